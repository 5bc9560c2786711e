"""toulbar2's binary arithmetic cost functions. Each is a step function of y - x."""

from collections.abc import Sequence

import numpy as np

from scspl.base.numbers import INF, Number
from scspl.core import Constraint, Linear, Table, Variable
from scspl.formats.functions.call import FunctionCall, PendingConstraint

_SMALL_TABLE = 1 << 12


def excess(call: FunctionCall) -> list[PendingConstraint]:
    """The cost is the amount by which y + shift violates its comparison with x, up to `most`."""
    (x, y), shift, most = _pair(call), call.number(), call.number()
    if call.keyword in ("<", "<="):
        x, y, shift = y, x, -shift
    shift, both_ways = shift + (call.keyword in ("<", ">")), call.keyword == "="

    def level(gap: int) -> Number:
        over = abs(gap + shift) if both_ways else gap + shift
        return call.level(max(0, over) * call.unit) if over <= most else INF

    def build() -> Constraint:
        call.network.count_entries(2 * (x.size + y.size))
        # The level changes only where the excess is within `most` of 0, or just beyond.
        low = max(1 - x.size, -abs(most) - shift)
        gaps = range(low, min(y.size - 1, abs(most) + 1 - shift) + 1)
        steps = [gap for gap in gaps if gap > 1 - x.size and level(gap) != level(gap - 1)]
        levels = [level(gap) for gap in (1 - x.size, *steps)]
        return _steps(call, (x, y), (range(0, -x.size, -1), range(y.size)), steps, levels)

    key = "excess", shift, most, both_ways
    return [call.network.build_shared(key, (x, y), call.origin, build)]


def disjunction(call: FunctionCall) -> list[PendingConstraint]:
    """`disj`: a cost unless one of two tasks ends before the other starts."""
    _pair(call)
    return [_apart(call, call.number(), call.number(), call.level(call.cost(signed=True)))]


def special_disjunction(call: FunctionCall) -> list[PendingConstraint]:
    """`sdisj`: a hard disjunction. A task at its last start is exempt, but has a cost."""
    x, y = _pair(call)
    x_span, y_span, x_end, y_end = (call.number() for _ in range(4))
    x_level, y_level = (call.level(call.cost(signed=True)) for _ in range(2))
    apart = _apart(call, x_span, y_span, INF, (x_end, y_end))
    return [apart, _up_to(call, x, x_end, x_level), _up_to(call, y, y_end, y_level)]


def _pair(call: FunctionCall) -> Sequence[Variable]:
    if call.maximise:
        raise call.error(f"`{call.keyword}` has no meaning when maximising", "write it as a table")
    if (arity := len(call.scope)) != 2:
        raise call.error(f"`{call.keyword}` takes two variables, and this scope has {arity}")
    return call.scope


def _apart(
    call: FunctionCall, x_span: int, y_span: int, level: Number, ends: tuple[int, int] | None = None
) -> Constraint:
    """`level` applies if the tasks overlap, unless a start has reached its value in `ends`."""
    x, y = scope = call.scope

    def build() -> Constraint:
        call.network.count_entries(x.size + y.size)
        x_end, y_end = ends or (x.size, y.size)
        # The steps are clamped to the range of y - x. The weight `away` puts any total below them.
        start = min(max(1 - y_span, 1 - x.size), y.size)
        stop, away = min(max(x_span, start), y.size), -x.size - y.size
        weights = (
            [-value if value < x_end else away for value in range(x.size)],
            [value if value < y_end else away for value in range(y.size)],
        )
        if start == stop:
            return _steps(call, scope, weights, [], [0])
        return _steps(call, scope, weights, [start, stop], [0, level, 0])

    key = "apart", x_span, y_span, level, ends
    return call.network.build_shared(key, scope, call.origin, build)


def _steps(
    call: FunctionCall,
    scope: Sequence[Variable],
    weights: Sequence[Sequence[int]],
    steps: Sequence[int],
    levels: Sequence[Number],
) -> Constraint:
    linear = Linear(scope, weights, steps, call.network.palette(tuple(levels)), call.origin)
    return linear.table() if linear.size <= _SMALL_TABLE else linear


def _up_to(call: FunctionCall, variable: Variable, end: int, level: Number) -> Constraint:
    """A unary constraint: values below `end` cost 0, `end` has `level`, and others `inf`."""

    def build() -> Constraint:
        call.network.count_entries(variable.size)
        codes = np.sign(np.arange(variable.size) - min(max(end, -1), variable.size)) + 1
        return Table.compact([variable], (0, level, INF), codes, call.origin)

    return call.network.build_shared(("up to", end, level), [variable], call.origin, build)
