"""The operators that compare values: `==`, `!=`, the orderings of numbers, and `distinctness`."""

import itertools
import math
import operator
import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from scspl.base import times
from scspl.base.numbers import Number, is_number, ratio
from scspl.base.values import Value, key
from scspl.core.expressions import kinds, value_arrays
from scspl.core.expressions.outcomes import Interval, Outcomes, as_interval, count_repeats
from scspl.core.expressions.record import ArgumentKind, Make, Operator, Precedence, Signature, T
from scspl.core.expressions.types import Type, of_any_values, of_numbers, type_of
from scspl.core.expressions.value_arrays import Scaled, Values, aligned, of_mask

COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "==": operator.eq, "!=": operator.ne, "<": operator.lt,
    "<=": operator.le, ">": operator.gt, ">=": operator.ge,
}  # fmt: skip
"""Python's operator for each sign. It works on numbers and on arrays of numbers."""


def _orderable(value: object) -> Number:
    if is_number(value):
        return value
    raise kinds.wrong_kind(
        value, "a number", _order_hint(value) if isinstance(value, str) else None
    )


def _order_hint(symbol: str) -> str:
    if times.seconds_of(symbol) is not None:
        return kinds.TIME_AS_NUMBER
    if re.match("[0-9]{4}-[0-9]{2}-[0-9]{2}", symbol):
        return (
            "a date is text; to compare two dates from the data, define "
            "`def not_after(a, b) = sorted([a, b])[1] == a;`; if a date is a variable, "
            "compare positions in its domain: `position(a, Day) <= position(b, Day)`"
        )
    return (
        "to order symbols, compare their positions in a set: `position(a, S) < "
        "position(b, S)`; for the levels of a `chain`, use `better`"
    )


def _compare_arrays(sign: str, operands: list[Values]) -> Values | None:
    if numbers := aligned(operands):
        return of_mask(COMPARISONS[sign](numbers[0].numerators, numbers[1].numerators))
    if sign in ("==", "!=") and (arrays := value_arrays.numbered(operands)):
        return of_mask(COMPARISONS[sign](*arrays))
    return None


def _compare_outcomes(sign: str, operands: list[Outcomes]) -> Outcomes:
    a, b = map(as_interval, operands)
    if a is None or b is None:
        return [False, True]
    low, high = a.low - b.high, a.high - b.low
    gaps = {low, high, *([0] if low <= 0 <= high else [])}
    return sorted({COMPARISONS[sign](gap, 0) for gap in gaps})


def _equality(sign: str, unchecked: Callable[[list[Any]], bool]) -> Operator:
    test = COMPARISONS[sign]
    return Operator(
        sign,
        lambda a, b: test(key(a), key(b)),
        of_any_values,
        gives_condition=True,
        precedence=Precedence.COMPARISON,
        unchecked=unchecked,
        on_arrays=partial(_compare_arrays, sign),
        on_outcomes=partial(_compare_outcomes, sign),
    )


def _ordering(sign: str) -> Operator:
    test = COMPARISONS[sign]
    return _equality(sign, lambda pair: test(pair[0], pair[1]))._replace(
        evaluate=lambda a, b: test(_orderable(a), _orderable(b)),
        infer=of_numbers,
        takes=ArgumentKind("a number", _orderable),
    )


def _distinctness(*values: Value) -> Number:
    pairs = math.comb(len(values), 2)
    same = sum(math.comb(count, 2) for count in Counter(map(key, values)).values())
    return ratio(pairs - same, pairs) if pairs else 1


def _distinctness_type(arguments: Sequence[object], types: list[Type], total: bool) -> Type:
    return Type(total, low=0, high=1, denominator=math.comb(len(types), 2) or 1)


def _distinctness_arrays(operands: list[Values]) -> Values | None:
    same, pairs = value_arrays.count_equal_pairs(operands), math.comb(len(operands), 2)
    return None if same is None else Scaled(pairs - same, pairs, pairs)


def _distinctness_outcomes(operands: list[Outcomes]) -> Outcomes:
    return Interval(0, 1 - ratio(count_repeats(operands), math.comb(len(operands), 2) or 1))


def _decompose_distinctness(make: Make[T], *items: T) -> T:
    if tests := [make("!=", a, b) for a, b in itertools.combinations(items, 2)]:
        return make("/", make("count", *tests), len(tests))
    # A single item is in no pair, but the result must still fail where the item fails.
    trials = [make("==", item, item) for item in items if not type_of(item).total]
    return make("if", make("all", *trials), 1, 1)


OPERATORS = (
    # `type` tells `true` from 1, which are equal in Python.
    _equality("==", lambda pair: pair[0] == pair[1] and type(pair[0]) is type(pair[1])),
    _equality("!=", lambda pair: pair[0] != pair[1] or type(pair[0]) is not type(pair[1])),
    *map(_ordering, ("<", "<=", ">", ">=")),
    Operator(
        "distinctness",
        _distinctness,
        _distinctness_type,
        function=Signature(0, None, aggregate=True),
        on_arrays=_distinctness_arrays,
        on_outcomes=_distinctness_outcomes,
        decompose=_decompose_distinctness,
    ),
)
