"""The operand of `show`: constraints, with combination, projection and residuation on them."""

from typing import NamedTuple

from scspl.core import Constraint


class Projection(NamedTuple):
    """The combination of the operands, projected on the variables with these indices."""

    operands: "tuple[Constraint | Projection | Residual, ...]"
    variables: tuple[int, ...]
    hidden: frozenset[str] = frozenset()
    """The lists that are projected away, although `variables` includes their group's variables."""


class Residual(NamedTuple):
    """The pointwise residual left ⊖ right."""

    left: Projection
    right: Projection
