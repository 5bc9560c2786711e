"""Solves max-min problems on the engine, as a series of crisp problems called cuts."""
