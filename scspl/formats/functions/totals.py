"""Global cost functions of one weighted sum, such as knapsack, among and clique.

Each becomes a `Linear` constraint, whose level is a step function of the sum.
"""

import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

from scspl.base.errors import ScsplError
from scspl.base.numbers import INF, Number
from scspl.core import Constraint, Linear, Table, Variable
from scspl.formats.functions.call import FunctionCall, PendingConstraint

Weights: TypeAlias = Mapping[Variable, Mapping[int, int]]
"""For each variable, the weight of each value by its index. A missing value has the weight 0."""

_POWERS = {"hard": 0, "lin": 1, "var": 1, "dec": 1, "quad": 2}
_GAPS: dict[str, Callable[[int], int]] = {
    "==": abs,
    "!=": lambda over: int(not over),
    "<=": lambda over: max(0, over),
    "<": lambda over: max(0, over + 1),
    ">=": lambda over: max(0, -over),
    ">": lambda over: max(0, 1 - over),
}


@dataclass(frozen=True)
class Penalty:
    """A violation measure: a violation of size `gap` > 0 costs `cost * gap ** power`."""

    cost: Number
    power: int = 1

    @classmethod
    def read(cls, call: FunctionCall, *metrics: str) -> Self:
        metric = call.choice("metric", *metrics or ("hard", "lin", "quad", "var"))
        return cls(call.cost("cost"), _POWERS[metric])

    def __call__(self, gap: int) -> Number:
        if gap <= 0:
            return 0
        return INF if self.cost == INF else self.cost * int(gap**self.power)


HARD = Penalty(INF)


def comparison(call: FunctionCall) -> Callable[[int], int]:
    """Read a comparator. Returns a function from left minus right to the size of the violation."""
    return _GAPS[call.choice("comparator", *_GAPS)]


def counting(scope: Iterable[Variable], values: Iterable[int], weight: int = 1) -> Weights:
    """Weights whose sum counts the variables that take one of the values."""
    return dict.fromkeys(scope, dict.fromkeys(values, weight))


def of_total(
    call: FunctionCall,
    weights: Weights,
    cost: Callable[[int], Number],
    steps: Sequence[int] | None = None,
) -> Constraint:
    """A constraint with the given cost for each sum of weights. If the ascending `steps` are given,
    the cost changes only at those sums."""
    call.network.count_entries(sum(variable.size for variable in weights))
    terms, shift = {}, 0
    for variable, by_value in weights.items():
        term = [by_value.get(value, 0) for value in range(variable.size)]
        if min(term) < max(term):
            terms[variable] = term
        else:
            shift += term[0]
    low, high = (shift + sum(map(end, terms.values())) for end in (min, max))
    if steps is None:
        call.network.count_entries(high - low)
        steps = range(low, high + 1)
    starts, levels = [], [call.level(cost(low))]
    for step in steps:
        if low < step <= high and (level := call.level(cost(step))) != levels[-1]:
            starts.append(step - shift)
            levels.append(level)
    if not starts:
        return Table.constant(levels[0], call.origin)
    return Linear(terms, terms.values(), starts, call.network.palette(tuple(levels)), call.origin)


def between(
    call: FunctionCall, weights: Weights, low: int, high: int, penalty: Penalty
) -> Constraint:
    """A constraint that penalises the distance of the sum of weights from `low..high`."""
    return of_total(call, weights, lambda total: penalty(max(low - total, total - high)))


def read_bounds(call: FunctionCall, low_tag: str = "", high_tag: str = "") -> tuple[int, int]:
    low, high = call.number(low_tag), call.number(high_tag)
    if low > high:
        raise call.tokens.error("this upper bound is below its lower bound")
    return low, high


def _accumulate(call: FunctionCall, triples: Iterable[tuple[Any, ...]]) -> Weights:
    weights: dict[Variable, Counter[int]] = {variable: Counter() for variable in call.scope}
    for variable, value, weight in triples:
        weights[variable][value] += weight
    return weights


def knapsack(call: FunctionCall) -> list[PendingConstraint]:
    """The sum of the weights must be at least the capacity."""
    capacity = call.number("capacity")
    groups: list[Weights] = []
    if call.keyword == "knapsack":
        weights = _boolean_weights(call)
    elif call.keyword == "knapsackv":
        triples = call.rows("weightedvalues", call.variable, call.value, call.number)
        weights = _accumulate(call, triples)
    elif call.tokens.bracketed:
        raise call.error(
            f"`{call.keyword}` is allowed only in `.wcsp` files", "write it as `knapsackv`"
        )
    elif call.keyword == "knapsackp":
        weights = _value_weights(call)
    else:
        weights, groups = _with_groups(call)
    call.skip_solver_state()
    enough = of_total(call, weights, lambda total: HARD(capacity - total), [capacity])
    return [enough, *(between(call, group, 0, 1, HARD) for group in groups)]


def _boolean_weights(call: FunctionCall) -> Weights:
    weights = [{1: call.number()} for _ in call.items("weights", len(call.scope))]
    return dict(zip(call.scope, weights, strict=True))


def _value_weights(call: FunctionCall) -> Weights:
    rows = ((v, *row) for v in call.scope for row in call.rows("", call.value, call.number))
    return _accumulate(call, rows)


def _with_groups(call: FunctionCall) -> tuple[Weights, list[Weights]]:
    """Read `knapsackc`. toulbar2 reads its weights as for `knapsackp`, but its manual gives them as
    for `knapsack`. The first form is used if it ends exactly at the end of the line."""

    def groups() -> list[Weights]:
        lists = [call.rows("", call.variable, call.value) for _ in call.items("")]
        return [_accumulate(call, [(*pair, 1) for pair in pairs]) for pairs in lists]

    start = call.tokens.at
    try:
        found = _value_weights(call), groups()
        if not call.tokens.has_more() and call.tokens.on_one_line(start, call.tokens.at - 1):
            return found
    except ScsplError:
        pass
    call.tokens.at = start
    return _boolean_weights(call), groups()


def clique(call: FunctionCall) -> list[PendingConstraint]:
    """At most one variable takes one of the values that are listed for it."""
    if call.number("rhs") != 1:
        raise call.tokens.unexpected("1, the only right-hand side of a `clique`")
    lists = [call.numbers("", call.value) for _ in call.items("values", len(call.scope))]
    weights = {v: dict.fromkeys(values, 1) for v, values in zip(call.scope, lists, strict=True)}
    return [between(call, weights, 0, 1, HARD)]


def _values_as_weights(call: FunctionCall, scope: Sequence[Variable], sign: int = 1) -> Weights:
    call.network.count_entries(sum(variable.size for variable in scope))
    return {v: dict(zip(range(v.size), itertools.count(0, sign))) for v in scope}


def soft_sum(call: FunctionCall) -> list[PendingConstraint]:
    """Compares the sum with a number, or with the last variable."""
    penalty, gap = Penalty.read(call), comparison(call)
    if call.keyword == "wsum":
        weights, right = _values_as_weights(call, call.scope), call.number("to")
    else:
        *summed, last = call.scope
        weights = {**_values_as_weights(call, summed), **_values_as_weights(call, [last], -1)}
        right = 0
    return [of_total(call, weights, lambda total: penalty(gap(total - right)))]


def among(call: FunctionCall) -> list[PendingConstraint]:
    """The number of variables that take one of the values should lie within bounds."""
    if call.keyword == "wamong":
        penalty, values = Penalty.read(call), call.numbers("values", call.value)
        low, high = read_bounds(call, "min", "max")
    else:
        penalty, (low, high) = Penalty.read(call, "var"), read_bounds(call, "min", "max")
        values = call.numbers("values", call.value)
    return [between(call, counting(call.scope, values), low, high, penalty)]


def variable_among(call: FunctionCall) -> list[PendingConstraint]:
    """The last variable counts the others that take one of the values."""
    penalty, values = Penalty.read(call, "hard"), call.numbers("values", call.value)
    *counted, last = call.scope
    weights = {**counting(counted, values), **_values_as_weights(call, [last], -1)}
    return [between(call, weights, 0, 0, penalty)]


def diverse(call: FunctionCall) -> list[PendingConstraint]:
    """The Hamming distance to a given assignment must be at least `distance`."""
    distance = call.number("distance")
    kept = [{call.value(): 1} for _ in call.items("values", len(call.scope))]
    weights = dict(zip(call.scope, kept, strict=True))
    return [between(call, weights, 0, len(kept) - distance, HARD)]
