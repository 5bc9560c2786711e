"""The registry of operators: one `Operator` record for each operation that a term can have.

Each module here holds one family of operators. The global constraints are in `core.globals`.
"""

from collections.abc import Sequence

from scspl.base.values import List, Map, Set, Value
from scspl.core.expressions.constants import FORBIDDEN, NEUTRAL, Unit, resolve
from scspl.core.expressions.kinds import elements
from scspl.core.expressions.operators import (
    arithmetic,
    comparisons,
    containers,
    leaves,
    levels,
    lists,
    logic,
    lookups,
    rounded,
    sequences,
    times,
)
from scspl.core.expressions.operators.comparisons import COMPARISONS
from scspl.core.expressions.record import Operator
from scspl.core.globals import GLOBALS
from scspl.semirings import Semiring

__all__ = ["COMPARISONS", "FORBIDDEN", "NEUTRAL", "OPERATORS", "Unit", "apply", "resolve"]


def _spread(name: str, argument: Value) -> Value:
    """An aggregate of one argument, which may or may not turn out to be a collection."""
    collection = isinstance(argument, Set | List | Map | tuple)
    return OPERATORS[name].evaluate(*(elements(argument) if collection else [argument]))


_FAMILIES = (
    leaves, arithmetic, rounded, comparisons, logic, containers, lists, times, lookups, levels,
    sequences,
)  # fmt: skip
_RECORDS = [record for family in _FAMILIES for record in family.OPERATORS]
OPERATORS: dict[str, Operator] = {
    record.name: record for record in (*_RECORDS, *GLOBALS, Operator("spread", _spread))
}

_UNRESOLVED = frozenset({Unit, tuple})


def apply(name: str, arguments: Sequence[Value], semiring: Semiring | None) -> Value:
    """An operation on plain values. `semiring` says what `forbidden` and `neutral` are."""
    operator = OPERATORS[name]
    if not _UNRESOLVED.isdisjoint(map(type, arguments)) and not operator.keeps_units:
        arguments = [resolve(argument, semiring) for argument in arguments]
    return operator.evaluate(*arguments)
