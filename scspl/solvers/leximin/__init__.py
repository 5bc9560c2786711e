"""Solves `leximin` as a series of weighted problems, for solvers that work on machine numbers."""
