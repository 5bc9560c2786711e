"""The operand of `show`: constraints, with combination, projection and residuation on them."""

from typing import NamedTuple

from scspl.core import Constraint


class Projection(NamedTuple):
    """The combination of the operands, projected on the variables with these indices."""

    operands: "tuple[Constraint | Projection | Residual, ...]"
    variables: tuple[int, ...]
    hidden: frozenset[str] = frozenset()
    """The names of sequence variables (lists) to project away too. Lists that share their items are
    encoded by the same integer variables, so `variables` cannot select only some of them."""


class Residual(NamedTuple):
    """The pointwise residual left ⊖ right."""

    left: Projection
    right: Projection
