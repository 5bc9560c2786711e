"""Seeded problems, and a brute force that shares no code with the solvers."""
