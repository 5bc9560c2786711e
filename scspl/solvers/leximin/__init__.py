"""`leximin` as a series of weighted problems, for the solvers that work on machine numbers."""
