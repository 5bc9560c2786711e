"""Solvers that hand the problem to another library, which runs in a process of its own."""
