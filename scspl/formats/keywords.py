"""The cost functions that `.wcsp` and `.cfn` files give by a keyword and parameters."""

from collections.abc import Callable, Sequence

import numpy as np

from scspl.base.errors import ScsplError
from scspl.base.numbers import INF, Number
from scspl.core import AllDifferent, Constraint, Linear, Origin, Table, Variable
from scspl.formats.network import Network
from scspl.formats.words import Words, shown

ARITHMETIC = (">=", ">", "<=", "<", "=", "disj", "sdisj")
ALL_DIFFERENT = ("salldiff", "salldiffdp")

_SMALL_TABLE = 1 << 12


def read_keyword(words: Words) -> str:
    keyword = words.take("a function's keyword").strip('"')
    if keyword not in ARITHMETIC + ALL_DIFFERENT:
        raise ScsplError(
            "unsupported-function",
            f"the global cost function {shown(keyword)} is not supported",
            f"write it as a table, or with {', '.join(ARITHMETIC + ALL_DIFFERENT)}",
            words.place(),
        )
    return keyword


def read_metric(words: Words) -> str:
    metric = words.take("the metric of a soft alldifferent").strip('"')
    if metric not in ("var", "dec", "decbi"):
        raise words.unexpected("the metric `var`, `dec` or `decbi`")
    return metric


def all_different(
    network: Network,
    scope: Sequence[Variable],
    metric: str,
    cost: Number,
    origin: Origin,
    cap: Number = INF,
) -> Constraint:
    """So much for each variable that must change (`var`), or for each equal pair."""
    if len(scope) < 2 or not cost:
        return Table.constant(0, origin)

    def build() -> Constraint:
        most = len(scope) - 1 if metric == "var" else len(scope) * (len(scope) - 1) // 2
        if cost >= cap:
            most = 1
        elif cap != INF:
            most = min(most, int(-(-cap // cost)))
        sizes = {variable.size for variable in scope}
        network.derive(most + sum(sizes))
        levels = (0, *(k * cost if k * cost < cap else INF for k in range(1, most + 1)))
        keys = {size: np.arange(size) for size in sizes}
        return AllDifferent(
            scope,
            [keys[variable.size] for variable in scope],
            network.palette(levels),
            "variables" if metric == "var" else "pairs",
            origin,
        )

    return network.once((metric, cost), scope, origin, build)


class Arithmetic:
    """Reads the parameters of the binary functions of x and y. Each is a step function of y - x."""

    def __init__(
        self, network: Network, read_cost: Callable[[], Number], unit: int = 1, cap: Number = INF
    ) -> None:
        self.network, self.read_cost, self.unit, self.cap = network, read_cost, unit, cap

    def read(self, keyword: str, scope: Sequence[Variable], origin: Origin) -> list[Constraint]:
        if len(scope) != 2:
            message = f"`{keyword}` takes two variables, and this scope has {len(scope)}"
            raise self.network.words.error(message)
        x, y = scope
        first, second = self._parameter(keyword), self._parameter(keyword)
        if keyword == "disj":
            return [self._apart(x, y, first, second, self.read_cost(), origin)]
        if keyword == "sdisj":
            ends = self._parameter(keyword), self._parameter(keyword)
            x_cost, y_cost = self.read_cost(), self.read_cost()
            return [
                self._apart(x, y, first, second, INF, origin, ends),
                self._up_to(x, ends[0], x_cost, origin),
                self._up_to(y, ends[1], y_cost, origin),
            ]
        if keyword in ("<", "<="):
            x, y, first = y, x, -first
        shift = first + (keyword in ("<", ">"))
        return [self._excess(x, y, shift, second, keyword == "=", origin)]

    def _parameter(self, keyword: str) -> int:
        return self.network.words.whole(f"a parameter of `{keyword}`", signed=True)

    def _excess(
        self, x: Variable, y: Variable, shift: int, most: int, both_ways: bool, origin: Origin
    ) -> Constraint:
        """Costs as much as y + shift exceeds x, or differs from it; more than `most` is barred."""

        def level(gap: int) -> Number:
            excess = abs(gap + shift) if both_ways else gap + shift
            cost = max(0, excess) * self.unit
            return cost if excess <= most and cost < self.cap else INF

        def build() -> Constraint:
            self.network.derive(2 * (x.size + y.size))
            # The level changes only where the excess is within `most` of 0, or just beyond.
            low = max(1 - x.size, -abs(most) - shift)
            gaps = range(low, min(y.size - 1, abs(most) + 1 - shift) + 1)
            steps = [gap for gap in gaps if gap > 1 - x.size and level(gap) != level(gap - 1)]
            levels = [level(gap) for gap in (1 - x.size, *steps)]
            return self._steps(x, y, (range(0, -x.size, -1), range(y.size)), steps, levels, origin)

        return self.network.once(("excess", shift, most, both_ways), (x, y), origin, build)

    def _apart(
        self,
        x: Variable,
        y: Variable,
        x_span: int,
        y_span: int,
        cost: Number,
        origin: Origin,
        ends: tuple[int, int] | None = None,
    ) -> Constraint:
        """Costs unless one starts after the other's span, or one has reached its end."""

        def build() -> Constraint:
            self.network.derive(x.size + y.size)
            x_end, y_end = ends or (x.size, y.size)
            # Steps are cut to the range of y - x, and `away` takes any total below them.
            start = min(max(1 - y_span, 1 - x.size), y.size)
            stop, away = min(max(x_span, start), y.size), -x.size - y.size
            weights = (
                [-value if value < x_end else away for value in range(x.size)],
                [value if value < y_end else away for value in range(y.size)],
            )
            if start == stop:
                return self._steps(x, y, weights, [], [0], origin)
            return self._steps(x, y, weights, [start, stop], [0, cost, 0], origin)

        return self.network.once(("apart", x_span, y_span, cost, ends), (x, y), origin, build)

    def _steps(
        self,
        x: Variable,
        y: Variable,
        weights: Sequence[Sequence[int]],
        steps: Sequence[int],
        levels: Sequence[Number],
        origin: Origin,
    ) -> Constraint:
        linear = Linear((x, y), weights, steps, self.network.palette(tuple(levels)), origin)
        return linear.table() if linear.size <= _SMALL_TABLE else linear

    def _up_to(self, variable: Variable, end: int, cost: Number, origin: Origin) -> Constraint:
        def build() -> Constraint:
            self.network.derive(variable.size)
            codes = np.sign(np.arange(variable.size) - min(max(end, -1), variable.size)) + 1
            return Table.compact([variable], (0, cost, INF), codes, origin)

        return self.network.once(("up to", end, cost), [variable], origin, build)
