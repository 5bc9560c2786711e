"""Turns a tour that is modelled by positions into a `circuit` on successor variables.

The model has all-different variables, the *stops*: one for each position of the tour. It has a cost
or constraint on each *leg*, a pair of consecutive stops. If all legs have the same function, its
result depends only on which value follows which. So each value becomes a node with a successor
variable, and an extra node, the depot, closes the cycle.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from scspl.base.budget import check_time
from scspl.base.values import List, Set
from scspl.core import Constraint, Problem, Table, Variable
from scspl.core.constraint import grid
from scspl.core.expressions import arrays, patterns
from scspl.core.expressions.constants import Failure
from scspl.core.expressions.formula import Expression
from scspl.core.expressions.terms import Operand, Term, post_order, shape_of, substitute
from scspl.core.globals import alldifferent
from scspl.semirings.coding import Array
from scspl.transform.detection.clauses import HardClauses
from scspl.transform.detection.reformulation import Reformulation, Tour

_STOP_COUNTS = range(5, 1001)
"""A smaller tour is solved at once anyway, and a larger one has too many arcs."""

_Edge = tuple[Variable, ...]
"""Two stops."""


class _Legs(NamedTuple):
    """The occurrences of one function of two stops."""

    parent: Term | None
    """The sum or other aggregate whose arguments they are; None if they are constraints."""
    places: dict[_Edge, Any]
    """The constraints; or, if there is a `parent`, the positions among its arguments."""


def find_circuits(hard: HardClauses, every_solution: bool) -> Reformulation:
    """Build the final problem from the clauses, with a circuit for each tour that is found."""
    problem, tours = hard.problem.with_constraints(hard.constraints()), []
    for clause, arguments in hard.required_globals(alldifferent.OPERATOR):
        if stops := _as_permutation(arguments):
            check_time()
            new = _TourRewriter(hard, clause.source, stops, problem)
            if tour := new.rewrite(every_solution):
                problem = Problem(problem.semiring, new.variables, new.constraints, checked=True)
                tours.append(tour)
    return Reformulation(problem, tours)


def _as_permutation(arguments: Sequence[Operand]) -> dict[Variable, Term] | None:
    """Match the arguments of an `alldifferent` that are n variables with the same n values."""
    stops = {v: term for term in arguments if type(term) is Term and (v := term.variable)}
    if len(stops) not in _STOP_COUNTS or len({id(stop.values) for stop in stops}) != 1:
        return None
    return stops if len(stops) == len(arguments) == next(iter(stops)).size else None


class _TourRewriter:
    """Rewrites copies of a problem's variables and constraints, for one permutation."""

    def __init__(
        self, hard: HardClauses, source: Expression, stops: dict[Variable, Term], problem: Problem
    ) -> None:
        """`source` is the constraint with the `alldifferent`."""
        self.hard, self.source, self.stops = hard, source, stops
        self.variables = list(problem.variables)
        # The circuit implies the `alldifferent`, so a constraint that says nothing else is dropped.
        is_implied = sum(clause.source is source for clause in hard.clauses) == 1
        self.constraints = [c for c in problem.constraints if not (is_implied and c is source)]

    def _make(self, operation: str, *arguments: Operand | Variable) -> Term:
        return self.hard.factory.term(operation, arguments, self.source.term.span)

    def _require(self, condition: Term) -> None:
        self.constraints.append(self.hard.conditions.constraint(self.source, condition))

    def _new_variables(self, count: int) -> list[Term]:
        """`count` variables, each with the values from 0 to `count - 1`."""
        values = Set(range(count))
        new = [Variable(f"auxiliary {len(self.variables) + at}", values) for at in range(count)]
        self.variables += new
        return [self._make("variable", variable) for variable in new]

    def _is_edge(self, scope: Sequence[Variable] | None) -> bool:
        return scope is not None and len(scope) == 2 and all(v in self.stops for v in scope)

    def _find_legs(self) -> list[_Legs]:
        """Group the constraints and aggregate operands on two stops by their function (`shape`)."""
        groups: dict[Hashable, _Legs] = {}
        seen: set[Term] = set()

        def add(parent: Term | None, shape: Hashable, edge: _Edge, place: int | Constraint) -> None:
            copy = 0  # A leg that occurs twice belongs to two groups.
            while edge in groups.setdefault((parent, shape, copy), _Legs(parent, {})).places:
                copy += 1
            groups[parent, shape, copy].places[edge] = place

        for constraint in self.constraints:
            scope = constraint.scope
            if type(constraint) is Table and self._is_edge(scope):
                add(None, (constraint.levels, id(constraint.codes)), scope, constraint)
            if type(constraint) is not Expression or not constraint.total:
                continue
            if self._is_edge(scope):
                add(None, (constraint.changes, shape_of(constraint.order)), scope, constraint)
            elif not self.stops.keys().isdisjoint(scope):
                for term in post_order(constraint.term, seen):
                    if term not in seen and patterns.neutral_operand(term) is not None:
                        for at, part in enumerate(term.arguments):
                            if type(part) is Term and self._is_edge(part.few_variables):
                                add(term, shape_of(post_order(part)), part.few_variables or (), at)
                    seen.add(term)
        return list(groups.values())

    def _stop_order(self, legs: _Legs) -> list[Variable] | None:
        """The stops in order, if the legs form a path or a cycle through all of them."""
        following = {edge[0]: edge[1] for edge in legs.places}
        firsts = following.keys() - following.values() or [next(iter(following))]
        order = [min(firsts, key=self.hard.problem.index.__getitem__)]
        while order[-1] in following and len(order) < len(self.stops):
            order.append(following[order[-1]])
        return order if len(set(order)) == len(self.stops) else None

    def _fixed_stops(self) -> dict[Variable, int]:
        """The stops that a clause `stop == constant` fixes, with the positions of their values."""
        fixed = {}
        for clause in self.hard.clauses:
            if len(clause.literals) == 1 and (found := patterns.as_assignment(*clause.literals[0])):
                stop, value = found
                if stop in self.stops and value in stop.values:
                    fixed[stop] = stop.position(value)
        return fixed

    def rewrite(self, every_solution: bool) -> Tour | None:
        """Replace the permutation by a circuit. Return None, and change nothing, if no group of
        legs passes through all the stops."""
        groups, fixed, index = self._find_legs(), self._fixed_stops(), self.hard.problem.index
        first = next(((legs, order) for legs in groups if (order := self._stop_order(legs))), None)
        if first is None or len(set(fixed.values())) < len(fixed):
            return None
        legs, stops, anchor = *first, None
        # Start a round trip at a fixed stop. If there is none and all rotations are equally good,
        # fix the first stop, which is then the `anchor`.
        if (stops[-1], stops[0]) in legs.places:
            if not fixed and not every_solution and self._has_rotational_symmetry(groups, stops):
                anchor, fixed = index[stops[0]], {stops[0]: 0}
                self._require(self._make("==", self.stops[stops[0]], stops[0].domain[0]))
            shift = next((at for at, stop in enumerate(stops) if stop in fixed), 0)
            stops = [*stops[shift:], *stops[:shift]]
        outside = {}
        for end in (0, -1):  # Fixed stops at either end stay outside the circuit.
            while len(stops) > 2 and stops[end] in fixed:
                stop = stops.pop(end)
                outside[stop] = fixed[stop]
        values = [at for at in range(stops[0].size) if at not in outside.values()]
        first_new = len(self.variables)
        successors = self._new_variables(len(values) + 1)
        self._replace_legs(groups, stops, values, successors)
        self._substitute_values(outside)
        # The substitution also changes a constraint that fixes several stops, so fix them again.
        for stop, at in outside.items():
            self._require(self._make("==", self.stops[stop], stop.domain[at]))
        used = {v for constraint in self.constraints for v in constraint.scope}
        self._require(self._make("circuit", *successors))
        self._channel(stops, set(stops) if every_solution else used, values, successors)
        numbers = range(first_new, first_new + len(successors))
        return Tour([index[stop] for stop in stops], values, numbers, anchor)

    def _has_rotational_symmetry(self, groups: list[_Legs], stops: list[Variable]) -> bool:
        """Whether the stops occur only in groups of legs that cover the whole round trip."""
        cycle = set(pairwise([*stops, stops[0]]))
        symmetric: dict[Term | None, set[int | Constraint]] = defaultdict(set)
        for legs in groups:
            if legs.places.keys() == cycle:
                symmetric[legs.parent].update(legs.places.values())
        stack: list[Operand] = []
        for constraint in self.constraints:
            if constraint in symmetric[None] or self.stops.keys().isdisjoint(constraint.scope):
                continue
            if type(constraint) is not Expression:
                return False
            stack.append(constraint.term)
        seen = set()
        while stack:
            if type(term := stack.pop()) is Term and term not in seen:
                if term.variable in self.stops:
                    return False
                seen.add(term)
                stack += [a for at, a in enumerate(term.arguments) if at not in symmetric[term]]
        return True

    def _arc_table(
        self, legs: _Legs, edge: _Edge, values: list[int], backwards: bool
    ) -> tuple[list[Any], Array]:
        """The legs' function as a palette and codes, indexed by a node and its successor. The arcs
        to the depot and to the node itself get the neutral value, which is last in the palette."""
        if legs.parent is None:
            table = legs.places[edge].table()
            palette, codes = [*table.levels, self.hard.problem.semiring.one], table.codes
        else:
            leg, size = legs.parent.arguments[legs.places[edge]], edge[0].size
            columns = dict(zip(leg.few_variables, grid([np.arange(size)] * 2), strict=True))
            results, codes = arrays.evaluate(post_order(leg), columns, self.source.context.ambient)
            palette = [*results, patterns.neutral_operand(legs.parent)]
            codes = np.broadcast_to(codes, (size, size))
        codes = (codes.T if backwards else codes)[np.ix_(values, values)].astype(np.intp)
        codes = np.pad(codes, ((0, 0), (0, 1)), constant_values=len(palette) - 1)
        np.fill_diagonal(codes, len(palette) - 1)
        return palette, codes

    def _replace_legs(
        self, groups: list[_Legs], stops: list[Variable], values: list[int], successors: list[Term]
    ) -> None:
        """Replace the legs between the stops by a function of each node's successor."""
        removed: set[Constraint] = set()
        added: list[Constraint] = []
        changes: dict[Term, tuple[set[int], list[Term]]] = {}
        for legs in groups:
            backwards = not legs.places.keys() >= set(pairwise(stops))
            edges: list[_Edge] = [(b, a) if backwards else (a, b) for a, b in pairwise(stops)]
            if not legs.places.keys() >= set(edges):
                continue
            palette, codes = self._arc_table(legs, edges[0], values, backwards)
            places = [legs.places[edge] for edge in edges]
            if legs.parent is None:
                removed.update(places)
                for row, successor in zip(codes, successors, strict=False):
                    added.append(Table.compact(successor.arguments, palette, row, places[0].origin))
                continue
            rows = [[palette[code] for code in row] for row in codes.tolist()]
            if not any(Failure in map(type, row) for row in rows):
                dropped, lookups = changes.setdefault(legs.parent, (set(), []))
                dropped.update(places)
                for row, successor in zip(rows, successors, strict=False):
                    lookups.append(self._make("index", List(row), self._make("sum", successor, 1)))
        replacements: dict[Term, Term] = {}
        for parent, (dropped, lookups) in changes.items():  # Inner parents come before outer ones.
            kept = [part for at, part in enumerate(parent.arguments) if at not in dropped]
            kept = [substitute(part, replacements) if type(part) is Term else part for part in kept]
            replacements[parent] = Term(parent.operator.name, [*kept, *lookups], parent.span)
        self.constraints = [c for c in self.constraints if c not in removed] + added
        for at, c in enumerate(self.constraints if replacements else ()):
            if type(c) is Expression and c.total and len(c.scope) > 2:
                self.constraints[at] = c.with_term(substitute(c.term, replacements))

    def _substitute_values(self, fixed: dict[Variable, int]) -> None:
        """Replace each fixed stop by a variable with one value, so that its legs become unary."""
        constants = {v: Variable(v.name, Set([v.domain[at]])) for v, at in fixed.items()}
        slices = {variable: slice(at, at + 1) for variable, at in fixed.items()}
        self.variables += constants.values()
        for number, old in enumerate(self.constraints):
            if len(old.scope) < 2 or fixed.keys().isdisjoint(old.scope):
                continue
            scope = [constants.get(variable, variable) for variable in old.scope]
            if type(old) is Expression:
                self.constraints[number] = old.moved(scope, old.origin)
            elif type(old) is Table:
                codes = old.codes[tuple(slices.get(v, slice(None)) for v in old.scope)]
                self.constraints[number] = Table(scope, old.levels, codes, old.origin)

    def _channel(
        self, stops: list[Variable], used: set[Variable], values: list[int], successors: list[Term]
    ) -> None:
        """Add channelling constraints from the successors to both ends and the `used` stops."""
        make, depot = self._make, len(values)

        def channel(stop: Variable, node_is_at_stop: Iterator[Term]) -> None:
            for at, test in zip(values, node_is_at_stop, strict=True):
                self._require(make("==", make("==", self.stops[stop], stop.domain[at]), test))

        channel(stops[0], (make("==", successors[depot], node) for node in range(depot)))
        channel(stops[-1], (make("==", successors[node], depot) for node in range(depot)))
        if not (inner_stops := [stop for stop in stops[1:-1] if stop in used]):
            return
        positions = self._new_variables(depot)
        for node, successor in enumerate(successors):
            next_position = make("sum", positions[node], 1) if node < depot else 0
            self._require(make("==", make("pick", successor, *positions, depot), next_position))
        for stop in inner_stops:
            channel(stop, (make("==", position, stops.index(stop)) for position in positions))
