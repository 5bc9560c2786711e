"""Heuristics for two-dimensional packing: reading the problem, a first packing, local search."""
