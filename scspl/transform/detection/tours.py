"""`circuit`, spelt as a permutation with something between each stop and the next.

What a leg costs depends on its two values and not on its place in the order. So the legs can be
told by value: each value gets a successor, and the successors make a circuit through a depot.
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
from scspl.core.expressions import arrays
from scspl.core.expressions.constants import Failure
from scspl.core.expressions.formula import Expression
from scspl.core.expressions.terms import Operand, Term, post_order, shape_of, substitute
from scspl.semirings.coding import Array
from scspl.transform.detection.clauses import Clause, HardClauses
from scspl.transform.detection.reformulation import Reformulation, Tour

_NOTHING = {"sum": 0, "count": False, "any": False, "all": True}
"""The operations whose arguments may be legs, each with what a missing one counts as."""
_STOPS = range(5, 1001)
"""Fewer are solved at once anyway, and more have too many arcs."""

Edge = tuple[Variable, ...]
"""Two stops."""


class _Legs(NamedTuple):
    """One function of two stops, at several places: constraints, or arguments of the `parent`."""

    parent: Term | None
    places: dict[Edge, Any]
    """The constraints; or, if there is a `parent`, the positions among its arguments."""


def find_circuits(hard: HardClauses, every_solution: bool) -> Reformulation:
    permutations = [(c, stops) for c in hard.clauses if (stops := _permutation(c))]
    constraints, variables, tours = hard.constraints(), list(hard.problem.variables), []
    for clause, stops in permutations:
        check_time()
        finder = _Finder(hard, clause, stops, constraints, variables)
        if tour := finder.tour(every_solution):
            constraints = finder.constraints
            tours.append(tour)
    return Reformulation(
        Problem(hard.problem.semiring, variables, constraints, checked=True), tours
    )


def _permutation(clause: Clause) -> dict[Variable, Term] | None:
    if not (term := clause.required) or term.operation != "alldifferent":
        return None
    stops = {a.arguments[0]: a for a in term.arguments if type(a) is Term and a.variable}
    alike = len({id(stop.values) for stop in stops}) == 1
    whole = alike and len(stops) == len(term.arguments) == next(iter(stops)).size
    return stops if whole and len(stops) in _STOPS else None


class _Finder:
    def __init__(
        self,
        hard: HardClauses,
        clause: Clause,
        stops: dict[Variable, Term],
        constraints: list[Constraint],
        variables: list[Variable],
    ) -> None:
        self.hard, self.like, self.stops, self.variables = hard, clause.source, stops, variables
        alone = sum(other.source is clause.source for other in hard.clauses) == 1
        self.constraints = [c for c in constraints if not (alone and c is clause.source)]

    def _make(self, operation: str, *arguments: Operand) -> Term:
        """Some argument must be a term."""
        return self.hard.factory.term(operation, arguments, self.like.term.span)

    def _require(self, condition: Term) -> None:
        self.constraints.append(self.hard.requirement(self.like, condition))

    def _new(self, count: int, size: int) -> list[Term]:
        values = Set(range(size))
        new = [Variable(f"auxiliary {len(self.variables) + at}", values) for at in range(count)]
        self.variables += new
        return [self.hard.factory.term("variable", [v], self.like.term.span) for v in new]

    def _is_edge(self, scope: Sequence[Variable] | None) -> bool:
        return scope is not None and len(scope) == 2 and all(v in self.stops for v in scope)

    def _groups(self) -> list[_Legs]:
        groups: dict[Hashable, _Legs] = {}
        seen: set[Term] = set()

        def note(parent: Term | None, shape: Hashable, edge: Edge, place: int | Constraint) -> None:
            copy = 0  # A leg that is there twice belongs to two groups.
            while edge in groups.setdefault((parent, shape, copy), _Legs(parent, {})).places:
                copy += 1
            groups[parent, shape, copy].places[edge] = place

        for own in self.constraints:
            if type(own) is Table and self._is_edge(own.scope):
                note(None, (own.levels, id(own.codes)), own.scope, own)
            elif (
                type(own) is not Expression
                or not own.total
                or self.stops.keys().isdisjoint(own.scope)
            ):
                continue
            elif self._is_edge(own.scope):
                note(None, (own.changes, shape_of(own.order)), own.scope, own)
            else:
                for term in post_order(own.term, seen):
                    for at, part in enumerate(term.arguments if term not in seen else ()):
                        if term.operation in _NOTHING and self._is_edge(
                            getattr(part, "few_variables", None)
                        ):
                            note(term, shape_of(post_order(part)), part.few_variables, at)
                    seen.add(term)
        return list(groups.values())

    def _order(self, legs: _Legs) -> list[Variable] | None:
        """The stops, if the legs lead through them all."""
        following = {edge[0]: edge[1] for edge in legs.places}
        firsts = following.keys() - following.values() or [next(iter(following))]
        order = [min(firsts, key=self.hard.problem.index.__getitem__)]
        while order[-1] in following and len(order) <= len(self.stops):
            order.append(following[order[-1]])
        order = order[: len(self.stops)]
        return order if len(set(order)) == len(self.stops) else None

    def _pins(self) -> dict[Variable, int]:
        pins = {}
        for clause in self.hard.clauses:
            term, truth = clause.literals[0] if len(clause.literals) == 1 else (None, False)
            if type(term) is Term and term.operation == ("==" if truth else "!="):
                stop, value = sorted(term.arguments, key=lambda a: type(a) is not Term)
                named = type(value) is not Term and stop.variable in self.stops
                if named and value in stop.variable.values:
                    pins[stop.variable] = stop.variable.position(value)
        return pins

    def tour(self, every_solution: bool) -> Tour | None:
        groups, pins, index = self._groups(), self._pins(), self.hard.problem.index
        first = next(((legs, own) for legs in groups if (own := self._order(legs))), None)
        if first is None or len(set(pins.values())) < len(pins):
            return None
        legs, order, anchor = *first, None
        if (order[-1], order[0]) in legs.places:
            if not pins and not every_solution and self._turns_freely(groups, order):
                anchor, pins = index[order[0]], {order[0]: 0}
                self._require(self._make("==", self.stops[order[0]], order[0].domain[0]))
            turn = next((at for at, stop in enumerate(order) if stop in pins), 0)
            order = [*order[turn:], *order[:turn]]
        fixed = {}
        for end in (0, -1):  # What is fixed at an end is no part of the circuit.
            while len(order) > 2 and order[end] in pins:
                stop = order.pop(end)
                fixed[stop] = pins[stop]
        values = [at for at in range(order[0].size) if at not in fixed.values()]
        first_new = len(self.variables)
        successors = self._new(len(values) + 1, len(values) + 1)
        self._replace(groups, order, values, successors)
        self._fix(fixed)
        # `_fix` also rewrites a constraint that pins several stops, so each pin is stated again.
        for stop, at in fixed.items():
            self._require(self._make("==", self.stops[stop], stop.domain[at]))
        used = {v for constraint in self.constraints for v in constraint.scope}
        self._require(self._make("circuit", *successors))
        self._channel(order, set(order) if every_solution else used, values, successors)
        numbers = range(first_new, first_new + len(successors))
        return Tour([index[stop] for stop in order], values, numbers, anchor)

    def _turns_freely(self, groups: list[_Legs], order: list[Variable]) -> bool:
        """Whether the stops stand only in legs that go all the way round."""
        ring = set(pairwise([*order, order[0]]))
        whole = [legs for legs in groups if legs.places.keys() == ring]
        constraints = {place for legs in whole if not legs.parent for place in legs.places.values()}
        inside: dict[Term, set[int]] = defaultdict(set)
        for legs in whole:
            if legs.parent:
                inside[legs.parent].update(legs.places.values())
        stack: list[Operand] = []
        for own in self.constraints:
            if own not in constraints and not self.stops.keys().isdisjoint(own.scope):
                if type(own) is not Expression:
                    return False
                stack.append(own.term)
        seen = set()
        while stack:
            if type(term := stack.pop()) is Term and term not in seen:
                if term.variable in self.stops:
                    return False
                seen.add(term)
                stack += [
                    a for at, a in enumerate(term.arguments) if at not in inside.get(term, ())
                ]
        return True

    def _rows(
        self, legs: _Legs, edges: list[Edge], values: list[int], backwards: bool
    ) -> Iterator[tuple[list[Any], Array]]:
        """For each node, a palette and the codes for its successors. The last of the palette is
        for the depot, and for the node itself."""
        place, palette = legs.places[edges[0]], None
        if legs.parent is None:
            table = place.table()
            palette, codes = [*table.levels, self.hard.problem.semiring.one], table.codes
        else:
            leg, size = legs.parent.arguments[place], edges[0][0].size
            columns = dict(zip(leg.few_variables, grid([np.arange(size)] * 2), strict=True))
            own, codes = arrays.evaluate(post_order(leg), columns, self.like.context.ambient)
            palette, codes = (
                [*own, _NOTHING[legs.parent.operation]],
                np.broadcast_to(codes, (size, size)),
            )
        codes = (codes.T if backwards else codes)[np.ix_(values, values)].astype(np.intp)
        codes = np.pad(codes, ((0, 0), (0, 1)), constant_values=len(palette) - 1)
        np.fill_diagonal(codes, len(palette) - 1)
        return ((palette, row) for row in codes)

    def _replace(
        self, groups: list[_Legs], order: list[Variable], values: list[int], successors: list[Term]
    ) -> None:
        """The legs between the stops of `order` give way to one for each node."""
        gone: set[Constraint] = set()
        added: list[Constraint] = []
        changes: dict[Term, tuple[set[int], list[Term]]] = {}
        for legs in groups:
            forwards = list(pairwise(order))
            backwards = not legs.places.keys() >= set(forwards)
            edges: list[Edge] = [(b, a) if backwards else (a, b) for a, b in forwards]
            if not legs.places.keys() >= set(edges):
                continue
            rows = list(zip(self._rows(legs, edges, values, backwards), successors, strict=False))
            places = [legs.places[edge] for edge in edges]
            if legs.parent is None:
                gone.update(places)
                added += [Table.compact(s.arguments, *row, places[0].origin) for row, s in rows]
                continue
            entries = [[palette[code] for code in codes.tolist()] for (palette, codes), _ in rows]
            if not any(Failure in map(type, row) for row in entries):
                dropped, new = changes.setdefault(legs.parent, (set(), []))
                dropped.update(places)
                pairs = zip(entries, successors, strict=False)
                new += [self._make("index", List(row), self._make("sum", s, 1)) for row, s in pairs]
        replacements: dict[Term, Term] = {}
        for parent, (dropped, new) in changes.items():  # The inner ones come first.
            kept = [part for at, part in enumerate(parent.arguments) if at not in dropped]
            kept = [substitute(p, replacements) if type(p) is Term else p for p in kept]
            replacements[parent] = Term(parent.operation, [*kept, *new], parent.span)
        self.constraints = [
            own.with_term(substitute(own.term, replacements))
            if type(own) is Expression and own.total and replacements and len(own.scope) > 2
            else own
            for own in self.constraints
            if own not in gone
        ] + added

    def _fix(self, fixed: dict[Variable, int]) -> None:
        """A leg from a fixed stop is then a function of the other stop alone."""
        single = {v: Variable(v.name, Set([v.domain[at]])) for v, at in fixed.items()}
        self.variables += single.values()
        for number, own in enumerate(self.constraints):
            if len(own.scope) < 2 or fixed.keys().isdisjoint(own.scope):
                continue
            scope = [single.get(variable, variable) for variable in own.scope]
            if type(own) is Expression:
                self.constraints[number] = own.moved(scope, own.origin)
            elif type(own) is Table:
                cut = tuple(
                    slice(fixed[v], fixed[v] + 1) if v in fixed else slice(None) for v in own.scope
                )
                self.constraints[number] = Table(scope, own.levels, own.codes[cut], own.origin)

    def _channel(
        self, order: list[Variable], used: set[Variable], values: list[int], successors: list[Term]
    ) -> None:
        """Ties the stops that other constraints still name to the successors."""
        make, depot = self._make, len(values)

        def tie(stop: Variable, tests: Iterator[Term]) -> None:
            for at, test in zip(values, tests, strict=True):
                self._require(make("==", make("==", self.stops[stop], stop.domain[at]), test))

        nodes, between = range(depot), [stop for stop in order[1:-1] if stop in used]
        tie(order[0], (make("==", successors[depot], node) for node in nodes))
        tie(order[-1], (make("==", successors[node], depot) for node in nodes))
        if not between:
            return
        places = self._new(depot, depot)
        for node, successor in enumerate(successors):
            after = make("sum", places[node], 1) if node < depot else 0
            self._require(make("==", make("pick", successor, *places, depot), after))
        for stop in between:
            tie(stop, (make("==", place, order.index(stop)) for place in places))
