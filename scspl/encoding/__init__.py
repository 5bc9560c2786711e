"""Encodes levels as integers, for the solvers and file formats that compute with integers."""
