"""Unfolds a wide formula into tables and linear sums, with new variables for its inner values.

`levels` takes a formula's outermost layers, and `operations` gives a value to each term below
them: a `View` if it has few tuples, and else a `Sum`, on which `arithmetic` works.
"""
