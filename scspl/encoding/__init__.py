"""Levels as whole numbers, for the solvers and formats that count in those."""
