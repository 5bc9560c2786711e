"""Minimises a sum of costs on the engine: presolving, and then several interleaved strategies."""
