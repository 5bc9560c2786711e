"""`alldifferent`: no two values are equal."""

import itertools

from scspl.base.values import Value, key
from scspl.core.expressions.outcomes import count_repeats
from scspl.core.expressions.record import Make, Operator, Signature, T
from scspl.core.expressions.types import of_any_values
from scspl.core.expressions.value_arrays import Values, count_equal_pairs, of_mask


def holds(*values: Value) -> bool:
    return len(set(map(key, values))) == len(values)


def decompose(make: Make[T], *items: T) -> T:
    return make("all", *(make("!=", a, b) for a, b in itertools.combinations(items, 2)))


def _on_arrays(operands: list[Values]) -> Values | None:
    same = count_equal_pairs(operands)
    return None if same is None else of_mask(same == 0)


OPERATOR = Operator(
    "alldifferent",
    holds,
    of_any_values,
    gives_condition=True,
    # The filler is a symbol that equals no other value.
    function=Signature(0, None, aggregate=True, selects=True, filler=lambda at: f"\0absent {at}"),
    on_arrays=_on_arrays,
    on_outcomes=lambda operands: [False] if count_repeats(operands) else [False, True],
    decompose=decompose,
    is_global=True,
)
