"""Helpers that many tests share: random problems and models, and a brute-force solver that shares
no code with the real solvers.

A *level* is an element of a semiring, such as a cost. `semiring.zero` means forbidden,
`semiring.one` is neutral, × combines levels, and + chooses the better level.
"""
