"""`alldifferent`: no two values are equal."""

import itertools

from scspl.base.values import Value, key
from scspl.core.expressions import outcomes, value_arrays
from scspl.core.expressions.record import Make, Operator, Signature, T
from scspl.core.expressions.types import of_any_values


def holds(*values: Value) -> bool:
    return len(set(map(key, values))) == len(values)


def decompose(make: Make[T], *items: T) -> T:
    return make("all", *(make("!=", a, b) for a, b in itertools.combinations(items, 2)))


def _on_arrays(operands: list[value_arrays.Values]) -> value_arrays.Values | None:
    same = value_arrays.count_equal_pairs(operands)
    return None if same is None else value_arrays.of_mask(same == 0)


OPERATOR = Operator(
    "alldifferent",
    holds,
    of_any_values,
    gives_condition=True,
    # An item that a `where` leaves out is replaced by a symbol that equals no other value.
    function=Signature(0, None, aggregate=True, selects=True, filler=lambda at: f"\0absent {at}"),
    on_arrays=_on_arrays,
    on_outcomes=lambda operands: [False] if outcomes.count_repeats(operands) else [False, True],
    decompose=decompose,
    is_global=True,
)
