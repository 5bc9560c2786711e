"""Formulas in MiniZinc, for `write_mzn`."""
