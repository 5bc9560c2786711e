"""Global cost functions on how often each value occurs: alldifferent, `gcc` and `same`."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from scspl.base.numbers import INF, Number
from scspl.core import AllDifferent, Constraint, Table, Variable
from scspl.formats.functions import totals
from scspl.formats.functions.call import FunctionCall, PendingConstraint
from scspl.formats.functions.totals import HARD, Penalty, Weights, between, counting
from scspl.formats.network import position_named
from scspl.semirings.coding import Array


class Cardinality(NamedTuple):
    """The bounds on how often a value may occur."""

    value: int
    low: int
    high: int
    costs: tuple[Number, ...] = ()
    """The cost of each missing and of each surplus occurrence, if the file gives them per value."""


def read_cardinalities(call: FunctionCall, *, weighted: bool = False) -> list[Cardinality]:
    bounds: dict[int, Cardinality] = {}
    for _ in call.items("bounds"):
        call.tokens.open("an item of this list")
        if (value := call.value()) in bounds:
            raise call.tokens.error(f"the value {value} already has bounds", "keep one pair")
        low, high = totals.read_bounds(call)
        costs = (call.cost(), call.cost()) if weighted else ()
        bounds[value] = Cardinality(value, low, high, costs)
        call.tokens.close("an item of this list")
    return list(bounds.values())


def _values(call: FunctionCall) -> range:
    """The indices of all values in the scope's domains."""
    values = range(max(variable.size for variable in call.scope))
    call.network.check_entries(len(values) * sum(variable.size for variable in call.scope))
    return values


def soft_all_different(call: FunctionCall) -> list[PendingConstraint]:
    """A cost for each variable that must change (metric `var`), or for each equal pair."""
    hard = call.keyword == "salldiffkp"
    metrics = ("hard", "hardeq", "hardge") if hard else ("var", "dec", "decbi")
    metric = call.choice("metric", *metrics)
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
        call.network.count_entries(most + sum(sizes))
        keys = {size: np.arange(size) for size in sizes}
        levels = call.network.palette((0, *(call.level(k * cost) for k in range(1, most + 1))))
        measure: Literal["pairs", "variables"] = "pairs" if pairs else "variables"
        return AllDifferent(scope, [keys[v.size] for v in scope], levels, measure, call.origin)

    return [call.network.build_shared((pairs, cost), scope, call.origin, build)]


def all_different(call: FunctionCall) -> list[PendingConstraint]:
    """No value occurs twice, apart from the excepted values. Values are compared by name."""
    excepted = call.numbers("exceptedvalues", call.value) if call.tokens.has_more() else []
    free = {_name(call, value) for value in excepted}
    call.skip_solver_state(lists_in_one_line=1)
    if len(call.scope) < 2:
        return [Table.constant(0, call.origin)]
    numbers: dict[object, int] = {}
    keys: dict[object, Array] = {}
    for variable in call.scope:
        if (shared := variable if free else id(variable.values)) not in keys:
            call.network.count_entries(variable.size)
            names = (_name_at(variable, at) for at in range(variable.size))
            identities = (variable if name in free else name for name in names)
            keys[shared] = np.array([numbers.setdefault(key, len(numbers)) for key in identities])
    rows = [keys[v if free else id(v.values)] for v in call.scope]
    return [AllDifferent(call.scope, rows, call.network.palette((0, INF)), "pairs", call.origin)]


def cardinality(call: FunctionCall) -> list[PendingConstraint]:
    """Each listed value must occur within its bounds. Values are compared by name."""
    bounds = read_cardinalities(call)
    # Some releases of toulbar2 dump a form outside the format, in which 3 means `v3`.
    tokens = call.tokens
    dumped = tokens.bracketed and tokens.has_more() and "deltaCosts" in tokens.token(tokens.at)
    call.skip_solver_state(lists_in_one_line=1)
    constraints: list[PendingConstraint] = []
    for value, low, high, _ in bounds:
        name = f"v{value}"
        if not dumped or all(position_named(v, name) is None for v in call.scope):
            name = _name(call, value)
        weights = {v: {at: 1} for v in call.scope if (at := position_named(v, name)) is not None}
        constraints.append(between(call, weights, low, high, HARD))
    return constraints


def _name_at(variable: Variable, position: int) -> str:
    value = variable.domain[position]
    return value if isinstance(value, str) else f"v{value}"


def _name(call: FunctionCall, position: int) -> str:
    """The name of the value at this index, in the first domain that is large enough."""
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
    """A penalty for each value that does not occur equally often in both halves of the scope."""
    penalty = Penalty.read(call, "hard", "lin", "quad", "var" if call.keyword == "wsame" else "dec")
    (left, right), values = call.halves(), _values(call)
    constraints: list[PendingConstraint] = [
        between(call, _surplus(left, right, v), 0, 0, penalty) for v in values
    ]
    if call.keyword == "wsamegcc":
        bounds = [bound for bound in read_cardinalities(call) if bound.value in values]
        constraints += _within(call, left, bounds, penalty) + _within(call, right, bounds, penalty)
    return constraints


def soft_same(call: FunctionCall) -> list[PendingConstraint]:
    """A cost for each variable that must change to make one list a permutation of the other."""
    penalty = Penalty(call.cost("cost"))
    sizes = [None if call.tokens.bracketed else call.number(signed=False) for _ in range(2)]
    left = [call.variable() for _ in call.items("vars1", sizes[0])]
    right = [call.variable() for _ in call.items("vars2", sizes[1])]
    if len(left) != len(right) or len({*left, *right}) < 2 * len(left):
        raise call.error("`ssame` compares two lists of equal length, with no variable twice")
    return [totals.of_total(call, _surplus(left, right, value), penalty) for value in _values(call)]
