"""Arc consistency for binary constraints, and a `Propagator` for each other kind of constraint."""
