"""The operators on the levels (values) of a semiring: +, ×, the residual and the order.

The compiler adds a first argument that the model does not write: the semiring, or for `better`
all the semirings of the model.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from scspl.base.errors import ScsplError
from scspl.base.values import Value, mention
from scspl.core.expressions.record import Operator, Signature
from scspl.core.expressions.types import ANYTHING, CONDITION, Type, of_values
from scspl.semirings import Semiring

if TYPE_CHECKING:
    from scspl.semirings.analysis import StandardForm


class Orders:
    """The semirings that `better` consults: all those of the model, the chosen one first."""

    def __init__(self, semirings: Sequence[Semiring] = ()) -> None:
        self.semirings = list(semirings)


def better(orders: Orders, a: Value, b: Value) -> bool:
    """Whether a is better than b in the first of the model's semirings that has both levels."""
    for semiring in orders.semirings:
        if semiring.coerce(a) is not None and semiring.coerce(b) is not None:
            return semiring.better(semiring.coerce(a), semiring.coerce(b))
    message = f"no semiring of the model has both `{mention(a)}` and `{mention(b)}` as levels"
    raise ScsplError("wrong-kind", message, "define a `chain` or `lattice` that orders them")


class LevelConversion:
    """Maps levels to a semiring's standard form, or with `at` to one criterion of that form. It is
    the first argument of the internal operator `convert`."""

    def __init__(self, form: "StandardForm", at: int | None, total: bool) -> None:
        """`total` says that the second argument is a level whenever it has a value."""
        self.form, self.at, self.result_type = form, at, ANYTHING[total]
        target = form.semiring if at is None else form.criteria[at]
        if target.size == 2:
            self.result_type = of_values(list(map(target.value, target.levels())), total)

    def convert(self, value: Value) -> Value:
        form, level = self.form, self.form.source.level(value)
        if self.at is None:
            return form.semiring.value(form.forward(level))
        return form.criteria[self.at].value(form.split(level)[self.at])


def _converted_type(arguments: Sequence[Any], types: list[Type], total: bool) -> Type:
    result: Type = arguments[0].result_type
    return result._replace(total=total and result.total)


def _of_semiring(name: str) -> Operator:
    def evaluate(semiring: Semiring, a: Value, b: Value) -> Value:
        levels = semiring.level(a, bound=True), semiring.level(b, bound=True)
        return semiring.value(getattr(semiring, name)(*levels))

    return Operator(name, evaluate, function=_BINARY)


_BINARY = Signature(2, 2, quick=True)
BETTER = Operator(
    "better", better, lambda *_: CONDITION[False], gives_condition=True, function=_BINARY
)
OPERATORS = (
    *map(_of_semiring, ("plus", "times", "residual")),
    Operator("convert", LevelConversion.convert, _converted_type, keeps_units=True),
    BETTER,
)
