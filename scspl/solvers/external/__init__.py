"""Solvers that pass the problem to another library, which runs in a separate process."""
