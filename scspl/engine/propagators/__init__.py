"""Filtering: bit-set arc consistency for pairs, and a `Propagator` for each other constraint."""
