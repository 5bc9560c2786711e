"""What `show` names: constraints, and the papers' operations on them."""

from typing import NamedTuple

from scspl.core import Constraint


class Projection(NamedTuple):
    """A combination, projected on some variables."""

    operands: "tuple[Constraint | Projection | Residual, ...]"
    variables: tuple[int, ...]
    hidden: frozenset[str] = frozenset()
    """The lists that are projected away, although `variables` has those of their group."""


class Residual(NamedTuple):
    left: Projection
    right: Projection
