"""A problem as a decision diagram: a layer for each variable, and a path for each assignment.

A node holds what the later layers need to know: the values of the variables that are in a
constraint with a later variable, and the running totals of linear constraints. A hard inequality
is a *resource* instead, which is not part of the node. Each arc has its use of every resource.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from scspl.base.budget import check_time, timed
from scspl.core import Constraint, Linear, Problem
from scspl.core.graph import neighbourhoods
from scspl.semirings.coding import Array
from scspl.semirings.dominance import nondominated
from scspl.solvers.fronts.costs import FrontCosts

_MOST_RESOURCES = 12
"""With more, hardly any partial solution dominates another."""
_MOST_MERGED_VALUES = 100_000
"""Arcs times variables of a merged layer, as each merge copies them all."""
_CANDIDATES = 8
"""The greedy order chooses among this many unplaced neighbours of each placed variable."""
_ORDERS: WeakKeyDictionary[Problem, dict[int, tuple[float, list[int]]]] = WeakKeyDictionary()


class Layer(NamedTuple):
    """The arcs that assign some variables, sorted by the nodes that they leave."""

    variables: list[int]
    sources: Array
    targets: Array
    values: Array
    """A row for each arc, a column for each of the variables."""
    points: Array
    """A row for each arc, with its approximate cost in each criterion."""
    uses: Array
    """A row for each arc, a column for each resource."""
    exact: list[Array]
    """For each criterion, the exact cost of each arc."""

    def take(self, arcs: Array) -> "Layer":
        sources, targets, values, points, uses = (array[arcs] for array in self[1:6])
        exact = [column[arcs] for column in self.exact]
        return Layer(self.variables, sources, targets, values, points, uses, exact)

    def successors(self, nodes: Array) -> tuple[Array, Array]:
        """Every arc that leaves one of these nodes, with the position of that node among them."""
        starts = self.starts
        counts = np.diff(starts)[nodes]
        positions = np.repeat(np.arange(len(nodes)), counts)
        offsets = starts[nodes] - (np.cumsum(counts) - counts)
        return positions, np.arange(len(positions)) + offsets[positions]

    @property
    def starts(self) -> Array:
        """The index of each node's first arc, followed by the number of arcs."""
        return np.append(0, np.cumsum(np.bincount(self.sources)))


class DiagramPlan:
    """Chooses the resources, and an order of the variables that gives small layers."""

    def __init__(self, problem: Problem, most_arcs: int) -> None:
        self.problem = problem
        linear = {n: c for n, c in enumerate(problem.constraints) if isinstance(c, Linear)}
        linear = {n: c for n, c in linear.items() if c.reach < 2**52}
        zero, one = problem.semiring.zero, problem.semiring.one
        hard = [n for n, c in linear.items() if tuple(c.levels) in ((one, zero), (zero, one))]
        hard.sort(key=lambda n: -linear[n].reach)
        self.resources = {n: linear.pop(n) for n in hard[:_MOST_RESOURCES]}
        self.totals = linear
        """The linear constraints whose running totals are part of the nodes."""
        self.tables = {
            n: scope
            for n, scope in enumerate(problem.scopes)
            if n not in linear and n not in self.resources
        }
        """The scopes of the other constraints."""
        if most_arcs not in (cached := _ORDERS.setdefault(problem, {})):
            orders = list(range(len(problem.variables))), self._greedy_order(most_arcs)
            counts = [self._count_arcs(order, most_arcs) if order else math.inf for order in orders]
            cached[most_arcs] = min(counts), orders[counts.index(min(counts))]
        self.arcs, self.order = cached[most_arcs]
        """An upper bound on the number of arcs, which is `inf` above `most_arcs`; and the order."""

    def _greedy_order(self, most_arcs: int) -> list[int]:
        """Repeatedly choose the variable after which the open variables have the fewest tuples. A
        variable is *open* from its layer until the layer of its last neighbour. The result is empty
        if the open variables ever have too many tuples."""
        sizes = self.problem.sizes
        if any(math.prod(sizes[at] for at in s) > most_arcs for s in self.tables.values()):
            return []
        later = neighbourhoods(len(sizes), self.tables.values())
        unplaced = dict.fromkeys(sorted(range(len(sizes)), key=lambda at: len(later[at])))
        fresh, order, opened = iter(list(unplaced)), [], list[int]()
        while unplaced:
            check_time()
            growth = {
                at: math.log(sizes[at]) * bool(later[at])
                for other in reversed(opened)
                for at in itertools.islice(later[other], _CANDIDATES)
            }
            for other in opened:
                if len(later[other]) == 1:
                    growth[next(iter(later[other]))] -= math.log(sizes[other])
            if not growth:
                growth[next(at for at in fresh if at in unplaced)] = 0
            order.append(chosen := min(growth, key=growth.__getitem__))
            del unplaced[chosen]
            for other in (*opened, *later[chosen]):
                later[other].discard(chosen)
            opened = [at for at in (*opened, chosen) if later[at]]
            if math.prod(sizes[at] for at in opened) > most_arcs:
                return []
        return order

    def _count_arcs(self, order: Sequence[int], most_arcs: int) -> float:
        sizes, arcs, nodes = self.problem.sizes, 0, 1
        spans: dict[int, tuple[int, int]] = {}
        for step in self.steps(order):
            arcs += nodes * sizes[step.variable]
            if arcs > most_arcs:
                return math.inf
            for number, weights in step.weights.items():
                if number in self.totals:
                    span, unit = spans.get(number, (0, 0))
                    unit = math.gcd(unit, int(np.gcd.reduce(weights - weights.min())))
                    spans[number] = span + int(np.ptp(weights)), unit
            spans = {n: span for n, span in spans.items() if n not in step.completed}
            totals = math.prod(1 + span // (unit or 1) for span, unit in spans.values())
            open_tuples = math.prod(sizes[at] for at in step.open_variables)
            nodes = min(nodes * sizes[step.variable], open_tuples * totals)
        return arcs

    def steps(self, order: Sequence[int]) -> Iterator["_Step"]:
        position = {variable: at for at, variable in enumerate(order)}
        completed: list[list[int]] = [[] for _ in order]
        weights: list[dict[int, Array]] = [{} for _ in order]
        needed = [0] * len(order)
        for number, scope in enumerate(timed(self.problem.scopes)):
            last = max(map(position.__getitem__, scope), default=0)
            if linear := self.totals.get(number) or self.resources.get(number):
                for variable, term in zip(scope, linear.weights, strict=True):
                    weights[position[variable]][number] = term
            else:
                for variable in scope:
                    needed[variable] = max(needed[variable], last)
            if number not in self.resources:
                completed[last].append(number)
        opened: list[int] = []
        for at, variable in enumerate(timed(order)):
            opened = [other for other in (*opened, variable) if needed[other] > at]
            yield _Step(variable, weights[at], completed[at], opened)


class _Step(NamedTuple):
    variable: int
    weights: dict[int, Array]
    """For each linear constraint on the variable, by number, the weight of each value."""
    completed: list[int]
    """The constraints, other than resources, whose last variable this is."""
    open_variables: list[int]
    """The variables whose values are part of the nodes after this layer."""


class DecisionDiagram:
    """Every node lies on a path through all the layers. With no such path, `layers` is empty."""

    def __init__(self, plan: DiagramPlan, costs: FrontCosts) -> None:
        self.plan, self.costs, self.problem = plan, costs, plan.problem
        self._signs = {
            number: 1 if linear.levels[0] == plan.problem.semiring.one else -1
            for number, linear in plan.resources.items()
        }
        limits = ((c.steps[0], self._signs[number]) for number, c in plan.resources.items())
        self.capacities = np.array([s - 1 if sign > 0 else -s for s, sign in limits], dtype=float)
        self._rest = {
            number: [sum(int(f(term)) for term in linear.weights) for f in (np.min, np.max)]
            for number, linear in plan.totals.items()
        }
        """For each running total, the least and the most that the later layers add to it."""
        self._values: dict[int, Array] = {}
        """For each open variable, its value in each node of the latest layer."""
        self._totals: dict[int, Array] = {}
        self._nodes = 1
        layers = [self._layer(step) for step in plan.steps(plan.order)]
        self.layers = self._merged(_without_dead_ends(layers))

    def _layer(self, step: _Step) -> Layer:
        """An arc for each node and allowed value, with the costs of the constraints that the value
        completes. Arcs with equal open values and totals share a target."""
        size, costs = self.problem.sizes[step.variable], self.costs
        sources, chosen = np.divmod(np.arange(self._nodes * size), size)
        values = {at: column[sources] for at, column in self._values.items()}
        values[step.variable] = chosen
        totals = {number: column[sources] for number, column in self._totals.items()}
        allowed = np.ones(len(sources), dtype=bool)
        uses = np.zeros((len(sources), len(self._signs)))
        for column, (number, sign) in enumerate(self._signs.items()):
            if number in step.weights:
                uses[:, column] = sign * step.weights[number][chosen]
        for number, weights in step.weights.items():
            if number in self._rest:
                running = totals.get(number, 0) + weights[chosen]
                totals[number], possible = self._merged_totals(number, running, weights)
                allowed &= possible
        points = np.zeros((len(sources), len(costs.criteria)))
        exact = [criterion.neutral(len(sources)) for criterion in costs.criteria]
        for number in timed(step.completed):
            constraint: Constraint = self.problem.constraints[number]
            if number in self._rest:
                codes = np.searchsorted(self.plan.totals[number].steps, totals.pop(number), "right")
            else:
                codes = constraint.evaluate([values[at] for at in self.problem.scopes[number]])[1]
            codes = np.broadcast_to(codes, allowed.shape)
            allowed &= costs.allowed[constraint.palette][codes]
            points = costs.combine(points, costs.points[constraint.palette][codes])
            parts = [criterion.exact(number)[codes] for criterion in costs.criteria]
            exact = costs.combine_exact(exact, parts)
        arcs = np.flatnonzero(allowed)
        held = [values[at][arcs] for at in step.open_variables]
        held += [column[arcs] for column in totals.values()]
        targets, firsts = _number_rows(held, len(arcs))
        self._values = {at: values[at][arcs[firsts]] for at in step.open_variables}
        self._totals = {number: column[arcs[firsts]] for number, column in totals.items()}
        self._nodes = len(firsts)
        layer = Layer([step.variable], sources, sources, chosen[:, None], points, uses, exact)
        return self._without_dominated(layer.take(arcs)._replace(targets=targets))

    def _without_dominated(self, layer: Layer) -> Layer:
        """Of the arcs between the same two nodes, only those that no other dominates are needed."""
        columns = [*self.costs.comparable(layer.exact, layer.points), *layer.uses.T]
        pairs = layer.sources * (layer.targets.max(initial=0) + 1) + layer.targets
        return layer.take(nondominated(columns, pairs))

    def _merged(self, layers: Sequence[Layer]) -> list[Layer]:
        """Two layers become one where that removes nodes and adds no arcs. So 0/1 variables of
        which exactly one is 1 are as quick as one variable that chooses among them."""
        merged = list(layers[:1])
        for layer in timed(layers[1:]):
            last, degrees = merged[-1], np.diff(layer.starts)
            paths = degrees[last.targets].sum()
            small = paths * len(last.variables) <= _MOST_MERGED_VALUES
            if len(degrees) == 1 or not small or paths > len(last.sources) + len(layer.sources):
                merged.append(layer)
                continue
            firsts, seconds = layer.successors(last.targets)
            a, b = last.take(firsts), layer.take(seconds)
            exact = self.costs.combine_exact(a.exact, b.exact)
            values, points = np.hstack([a.values, b.values]), self.costs.combine(a.points, b.points)
            variables, uses = a.variables + b.variables, a.uses + b.uses
            both = Layer(variables, a.sources, b.targets, values, points, uses, exact)
            merged[-1] = self._without_dominated(both)
        return merged

    def _merged_totals(self, number: int, totals: Array, weights: Array) -> tuple[Array, Array]:
        """The running totals, where all that must end at the same level get the same value. Also
        returns which totals can still end at an allowed level."""
        linear, rest = self.plan.totals[number], self._rest[number]
        rest[:] = least, most = rest[0] - int(weights.min()), rest[1] - int(weights.max())
        steps = np.array(linear.steps, dtype=np.int64)
        codes = steps.searchsorted(totals + least, "right")
        is_level_decided = codes == steps.searchsorted(totals + most, "right")
        representatives = np.append(steps[:1] - 1 - most if len(steps) else 0, steps - least)
        possible = ~is_level_decided | self.costs.allowed[linear.palette][codes]
        return np.where(is_level_decided, representatives[codes], totals), possible


def _number_rows(columns: Sequence[Array], count: int) -> tuple[Array, Array]:
    """For each row, a number that equal rows share; and for each number, its first row."""
    numbers, firsts = np.zeros(count, dtype=np.int64), np.arange(min(1, count))
    for column in timed(columns):
        distinct, codes = np.unique(column, return_inverse=True)
        keys = numbers * len(distinct) + codes
        _, firsts, numbers = np.unique(keys, return_index=True, return_inverse=True)
    return numbers, firsts


def _without_dead_ends(layers: Sequence[Layer]) -> list[Layer]:
    kept, live = [], np.zeros(1, dtype=np.int64)
    for layer in timed(reversed(layers)):
        layer = layer.take(np.flatnonzero(np.isin(layer.targets, live)))
        targets = live.searchsorted(layer.targets)
        live, sources = np.unique(layer.sources, return_inverse=True)
        kept.append(layer._replace(sources=sources, targets=targets))
    return kept[::-1] if len(live) else []
