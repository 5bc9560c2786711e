"""What `show` names: constraints, and the papers' operations on them."""

from typing import NamedTuple

from scspl.core import Constraint


class Selection(NamedTuple):
    """A combination, projected on some variables."""

    operands: "tuple[Constraint | Selection | Residual, ...]"
    variables: tuple[int, ...]


class Residual(NamedTuple):
    left: Selection
    right: Selection
