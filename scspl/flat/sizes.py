"""The sizes at which flattening switches from one encoding to another."""

from typing import NamedTuple


class FlatteningSizes(NamedTuple):
    """The defaults suit CP-SAT. No size changes the solutions of a flat model."""

    compared: int = 256
    """A function of one variable with at most this many values is encoded value by value."""
    ordered: int = 16
    """The same for an inequality, if the variable does not have a literal for each value yet."""
    tuples: int = 1000
    """The largest table that gets a Boolean for each tuple, which makes the relaxation tight."""
    secants: int = 256
    """A convex power of a number with at most this many values is bounded by its secants."""
    distinct: int = 300_000
    """The most Booleans that one `alldifferent` gets for the values of its items."""
    values: int = 200_000
    """The most values of a term that are listed, where there is no other encoding."""
    table: int = 2_000_000
    """The most tuples of a table, where there is no other encoding."""
    function: int = 200_000
    """The most tuples of a Python function that are evaluated one by one."""
    conflicts: int = 4
    """Fewer forbidden values in a table's row are written as conflicts and not as supports,
    because CP-SAT's presolve merges conflicts into cliques."""
    subterm: int = 0
    """A non-linear term whose variables have at most this many tuples becomes one table."""
    operation: int = 0
    """A non-linear operation whose operands have at most this many tuples becomes a table."""
    divisors: int = 0
    """`x / y` has a linear case for each value of y, if y has at most this many values."""
