"""The functions of how often each value is taken: alldifferent, cardinality and same."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from scspl.base.numbers import INF, Number
from scspl.core import AllDifferent, Constraint, Table, Variable
from scspl.formats.functions.call import FunctionCall, PendingConstraint
from scspl.formats.functions.totals import (
    HARD,
    Penalty,
    Weights,
    between,
    counting,
    of_total,
    read_bounds,
)
from scspl.formats.network import position_named
from scspl.semirings.coding import Array


class Cardinality(NamedTuple):
    """How often a value is to be taken."""

    value: int
    low: int
    high: int
    costs: tuple[Number, ...] = ()
    """For each one too few and each one too many, where the value has its own."""


def read_cardinalities(call: FunctionCall, *, weighted: bool = False) -> list[Cardinality]:
    bounds: dict[int, Cardinality] = {}
    for _ in call.items("bounds"):
        call.open_row()
        if (value := call.value()) in bounds:
            raise call.words.error(f"the value {value} already has bounds", "keep one pair")
        low, high = read_bounds(call)
        bounds[value] = Cardinality(
            value, low, high, (call.cost(), call.cost()) if weighted else ()
        )
        call.close_row()
    return list(bounds.values())


def _values(call: FunctionCall) -> range:
    """Every position in the scope's domains, for a function that looks at each."""
    values = range(max(variable.size for variable in call.scope))
    call.network.afford(len(values) * sum(variable.size for variable in call.scope))
    return values


def soft_all_different(call: FunctionCall) -> list[PendingConstraint]:
    """So much for each variable that must change (`var`), or for each equal pair."""
    hard = call.keyword == "salldiffkp"
    metric = call.choice(
        "metric", *("hard", "hardeq", "hardge") if hard else ("var", "dec", "decbi")
    )
    cost, scope = call.cost("cost"), call.scope
    cost, pairs = INF if hard else cost, call.keyword == "salldiff" and metric != "var"
    if len(scope) < 2 or not cost:
        return [Table.constant(0, call.origin)]

    def build() -> Constraint:
        most = len(scope) * (len(scope) - 1) // 2 if pairs else len(scope) - 1
        if cost >= call.cap:
            most = 1
        elif call.cap != INF:
            most = min(most, int(-(-call.cap // cost)))
        sizes = {variable.size for variable in scope}
        call.network.derive(most + sum(sizes))
        keys = {size: np.arange(size) for size in sizes}
        costs = [k * cost for k in range(1, most + 1)]
        return _clashes(
            call, [keys[v.size] for v in scope], costs, "pairs" if pairs else "variables"
        )

    return [call.network.once((pairs, cost), scope, call.origin, build)]


def _clashes(
    call: FunctionCall,
    keys: list[Array],
    costs: Sequence[Number],
    measure: Literal["pairs", "variables"],
) -> Constraint:
    levels = call.network.palette((0, *map(call.level, costs)))
    return AllDifferent(call.scope, keys, levels, measure, call.origin)


def all_different(call: FunctionCall) -> list[PendingConstraint]:
    """No value is taken twice, but for the excepted ones. Values go by their names."""
    excepted = call.numbers("exceptedvalues", call.value) if call.goes_on() else []
    free = {_name(call, value) for value in excepted}
    call.skip_solver_state(lists_in_one_line=1)
    if len(call.scope) < 2:
        return [Table.constant(0, call.origin)]
    numbers: dict[object, int] = {}
    keys: dict[object, Array] = {}
    for variable in call.scope:
        if (shared := variable if free else id(variable.values)) not in keys:
            call.network.derive(variable.size)
            names = (_name_at(variable, at) for at in range(variable.size))
            own = (variable if name in free else name for name in names)
            keys[shared] = np.array([numbers.setdefault(key, len(numbers)) for key in own])
    return [_clashes(call, [keys[v if free else id(v.values)] for v in call.scope], [INF], "pairs")]


def cardinality(call: FunctionCall) -> list[PendingConstraint]:
    """Each listed value is taken within its bounds. Values go by their names."""
    bounds = read_cardinalities(call)
    # This spelling is no part of the format. Some releases of toulbar2 dump it, with 3 for `v3`.
    dumped = call.bracketed and call.goes_on() and "deltaCosts" in call.words.word(call.words.at)
    call.skip_solver_state(lists_in_one_line=1)
    pieces: list[PendingConstraint] = []
    for value, low, high, _ in bounds:
        name = f"v{value}"
        if not dumped or all(position_named(v, name) is None for v in call.scope):
            name = _name(call, value)
        weights = {v: {at: 1} for v in call.scope if (at := position_named(v, name)) is not None}
        pieces.append(between(call, weights, low, high, HARD))
    return pieces


def _name_at(variable: Variable, position: int) -> str:
    value = variable.domain[position]
    return value if isinstance(value, str) else f"v{value}"


def _name(call: FunctionCall, position: int) -> str:
    """Of the value at this position in the first domain that is long enough."""
    variable = next((v for v in call.scope if position < v.size), None)
    return _name_at(variable, position) if variable else ""


def value_by_value(call: FunctionCall) -> list[PendingConstraint]:
    """A penalty for each value that is taken too seldom or too often."""
    metrics = {"sgccdp": ["var"], "sgcckp": ["hard"]}.get(call.keyword, [])
    penalty = Penalty.read(call, *metrics)
    if "gcc" in call.keyword:
        bounds = read_cardinalities(call)
    else:
        bounds = [Cardinality(value, 0, 1) for value in _values(call)]
    return _within(call, call.scope, bounds, HARD if call.keyword == "sgcckp" else penalty)


def _within(
    call: FunctionCall, scope: Sequence[Variable], bounds: list[Cardinality], penalty: Penalty
) -> list[PendingConstraint]:
    return [between(call, counting(scope, [b.value]), b.low, b.high, penalty) for b in bounds]


def _surplus(left: Sequence[Variable], right: Sequence[Variable], value: int) -> Weights:
    return {**counting(left, [value]), **counting(right, [value], -1)}


def same(call: FunctionCall) -> list[PendingConstraint]:
    """A penalty for each value that the halves do not take equally often."""
    penalty = Penalty.read(call, "hard", "lin", "quad", "var" if call.keyword == "wsame" else "dec")
    (left, right), values = call.halves(), _values(call)
    pieces: list[PendingConstraint] = [
        between(call, _surplus(left, right, v), 0, 0, penalty) for v in values
    ]
    if call.keyword == "wsamegcc":
        bounds = [bound for bound in read_cardinalities(call) if bound.value in values]
        pieces += _within(call, left, bounds, penalty) + _within(call, right, bounds, penalty)
    return pieces


def soft_same(call: FunctionCall) -> list[PendingConstraint]:
    """So much for each variable that must change to make one list a permutation of the other."""
    penalty = Penalty(call.cost("cost"))
    sizes = [None if call.bracketed else call.number(signed=False) for _ in range(2)]
    left = [call.variable() for _ in call.items("vars1", sizes[0])]
    right = [call.variable() for _ in call.items("vars2", sizes[1])]
    if len(left) != len(right) or len({*left, *right}) < 2 * len(left):
        raise call.error("`ssame` compares two lists of equal length, with no variable twice")
    return [of_total(call, _surplus(left, right, value), penalty) for value in _values(call)]
