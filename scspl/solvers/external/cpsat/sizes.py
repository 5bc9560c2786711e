"""Where one encoding gives way to another. None of these changes an answer."""

from typing import NamedTuple


class Sizes(NamedTuple):
    compared: int = 256
    """A variable with no more values gets a Boolean for each as soon as it is compared with one."""
    ordered: int = 16
    """With no more, it gets them for an inequality too."""
    tuples: int = 1000
    """The largest table that gets a Boolean for each tuple, which makes the relaxation tight."""
    secants: int = 256
    """A convex power of a number with no more values is bounded by a line for each."""
    distinct: int = 300_000
    """The most Booleans that one `alldifferent` gets for the values of its items."""
    values: int = 200_000
    """The most values of a term that are spelt out, where nothing else will do."""
    table: int = 2_000_000
    """The same for the tuples of a table."""


SIZES = Sizes()
