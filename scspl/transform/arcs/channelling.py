"""The channelling constraints among the variables of an `ArcGraph`, and the mappings of solutions.

The graph describes a *group*, the lists of one `sequence` declaration, as routes. `graph.joint` has
the arcs of all lists, and a *fleet* is a subset of the lists with its own arcs. Each item also has
variables for its list number and position. These are channelled to the arcs only if a formula reads
them. Otherwise they are unconstrained, and `restore` computes them from the arcs.
"""

from collections.abc import Collection, Iterator, MutableMapping, Sequence
from itertools import accumulate, pairwise

from scspl.core import Variable
from scspl.core.expressions.terms import Operand, Term
from scspl.transform.arcs.constraints import Split
from scspl.transform.arcs.graph import ArcGraph, Arcs, Load

_ORDERING_LITERALS = 200_000
"""The most literals in the clauses that order one group's interchangeable lists. With more
items, only the first items take part, which leaves some symmetry but loses no solution."""


class Channelling:
    """The `ListEncoding` of one group. Values of variables are positions in their domains."""

    def __init__(self, graph: ArcGraph, used: Collection[Variable]) -> None:
        """`used` are the variables that the rewritten formulas read."""
        self.graph, self.make, group = graph, graph.make, graph.group
        # These come first, because they can ask the graph for more variables.
        self._item_links = [*self._link_items()]
        self.has_positions = bool(graph.items) or any(v in used for v in group.position_variables)
        # A list with its own arcs (`separate`) is identified by them. Any other list needs list
        # numbers if a formula reads one of its items by position (`indexed`).
        arc_sets = [*graph.fleets, graph.joint] if graph.has_legs else []
        separate = {min(arcs.numbers) for arcs in arc_sets if arcs and len(arcs.numbers) == 1}
        indexed = {number for number, _ in (*graph.items, *graph.ends) if not group.is_permutation}
        self.has_numbers = any(v in used for v in group.list_variables) or not indexed <= separate
        classes = graph.layout.interchangeable
        self._ordered = [lists for lists in classes if self.has_numbers or separate >= set(lists)]
        if self.has_positions and not group.is_permutation:
            graph.all_arcs()

    def conditions(self) -> Iterator[Operand]:
        graph = self.graph
        if (joint := graph.joint) is None:
            yield from self._link_permutation()
        else:
            yield from self._link_arcs(joint)
            if self.has_positions:
                yield from self._link_along_arcs(graph.positions, 1, [1] * graph.count)
            if graph.leaders:  # An item's leader is the first item of its list.
                yield from self._link_along_arcs(graph.leaders, 0, range(graph.count))
            if self.has_numbers:
                yield from self._link_numbers(joint)
            for load, totals in graph.loads:
                yield from self._link_load(load, totals)
        yield from self._item_links
        yield from self._order_lists()

    def _implies(self, test: Operand, consequence: Operand) -> Operand:
        return self.make("or", self.make("not", test), consequence)

    def _link_arcs(self, joint: Arcs) -> Iterator[Operand]:
        graph = self.graph
        for arcs in (joint, *graph.fleets):
            yield graph.on_arcs(arcs.routes, arcs.successors, arcs.firsts)
        if graph.fleets:
            split = Split(joint.routes.heads, graph.fleets[0].routes.heads)
            blocks = (b for arcs in (joint, *graph.fleets) for b in (arcs.successors, arcs.firsts))
            yield graph.on_arcs(split, *blocks)
        if graph.layout.first_item is not None:
            yield graph.is_end(graph.layout.first_item, graph.lists, last=False)

    def _link_permutation(self) -> Iterator[Operand]:
        """Without arcs: make the items or the positions all different, and channel the two."""
        graph, make = self.graph, self.make
        if graph.order:
            yield make("alldifferent", *graph.order)
            for position, variable in enumerate(graph.order if self.has_positions else (), 1):
                for item, term in enumerate(graph.positions):
                    yield make("==", make("==", variable, item), make("==", term, position))
        elif self.has_positions:
            yield make("alldifferent", *graph.positions)

    def _link_along_arcs(
        self, terms: Sequence[Term], step: int, starts: Sequence[int]
    ) -> Iterator[Operand]:
        """The terms increase by `step` along each arc. An item that is first, or in no list, has
        its value from `starts`."""
        graph, make = self.graph, self.make
        yield from graph.delay_constraints(graph.lists, terms, terms, step, exact=True)
        for item, (term, start) in enumerate(zip(terms, starts, strict=True)):
            # As two bounds, because `==` would give each value a Boolean.
            has_start = make("and", make("<=", term, start), make(">=", term, start))
            yield self._implies(graph.is_end(item, graph.lists, last=False), has_start)
            yield make("or", graph.is_present(item, graph.all_arcs()), has_start)

    def _link_numbers(self, joint: Arcs) -> Iterator[Operand]:
        """Channel the items' list numbers to the arcs: all items of a route have one number."""
        graph, make, items = self.graph, self.make, range(self.graph.count)
        for arcs in graph.fleets or [joint]:
            for item in items if arcs.optional else ():
                yield make("==", graph.has_number(item, arcs.numbers), graph.is_present(item, arcs))
            if len(arcs.numbers) > 1:
                terms = graph.list_terms
                yield from graph.delay_constraints(arcs.numbers, terms, terms, 0, exact=True)
                # No two routes have the same number.
                yield from (make("<=", graph.used_lists([n]), 1) for n in sorted(arcs.numbers))

    def _link_load(self, load: Load, totals: Sequence[Term]) -> Iterator[Operand]:
        """`totals` has the load, such as the weight on a vehicle, after each item."""
        graph, make, least = self.graph, self.make, load.least
        yield from graph.delay_constraints(graph.lists, totals, totals, load.legs, exact=False)
        for item, (total, first) in enumerate(zip(totals, load.first.tolist(), strict=True)):
            if first > total.type.low:
                is_first = graph.is_end(item, graph.lists, last=False)
                yield self._implies(is_first, make(">=", total, first))
        if load.capacity and not graph.group.optional:
            # This follows from the other conditions, but not in the linear relaxation.
            fewest = -(-sum(least.tolist()) // load.capacity)
            yield make(">=", graph.used_lists(graph.lists), fewest)

    def _link_items(self) -> Iterator[Operand]:
        """Define the variables for the item at an end of a list, or at a given position."""
        graph, make = self.graph, self.make
        for item in range(graph.count):
            for (number, last), variable in graph.ends.items():
                yield make("==", make("==", variable, item), graph.is_end(item, [number], last))
            for (number, position), variable in graph.items.items():
                is_there = make("==", graph.positions[item], position)
                test = make("and", graph.is_in(item, [number]), is_there)
                yield make("==", make("==", variable, item), test)

    def _order_lists(self) -> Iterator[Operand]:
        """Break symmetry: order interchangeable lists by their lowest items, empty lists last."""
        graph = self.graph
        items = range(min(graph.count, int((2 * _ORDERING_LITERALS / len(graph.lists)) ** 0.5)))
        for earlier, later in (pair for lists in self._ordered for pair in pairwise(lists)):
            before = [graph.is_in(item, [earlier]) for item in items]
            for item in items:
                yield self.make("or", self.make("not", graph.is_in(item, [later])), *before[:item])

    def restore(self, values: MutableMapping[Variable, int]) -> None:
        """Set the list numbers and positions from a solution of CP-SAT's model."""
        graph, group = self.graph, self.graph.group

        def read(terms: Sequence[Term]) -> list[int]:
            return [values[term.arguments[0]] for term in terms]

        lists: list[list[int]] = [[] for _ in group.names]
        if graph.joint:
            numbers = [value - group.optional for value in read(graph.list_terms)]
            for arcs in graph.fleets or [graph.joint]:
                routes = arcs.routes.routes(read(arcs.successors), read(arcs.firsts))
                for number, route in zip(sorted(arcs.numbers), routes, strict=False):
                    lists[numbers[route[0]] if self.has_numbers else number] = route
        elif graph.order:
            lists = [read(graph.order)]
        else:
            lists = group.decode([values[variable] for variable in group.variables])
        values.update(zip(group.variables, group.encode(lists), strict=True))

    def extend(self, values: MutableMapping[Variable, int]) -> None:
        """Extend the list numbers and positions to a solution of the arc model, after breaking
        symmetries. Only an item at a position that depends on variables gets no value."""
        graph, group, count = self.graph, self.graph.group, self.graph.count
        if not all(variable in values for variable in group.variables):
            return
        lists = group.decode([values[variable] for variable in group.variables])
        for numbers in self._ordered:
            ordered = sorted((lists[n] for n in numbers), key=lambda r: min(r, default=count))
            for number, items in zip(numbers, ordered, strict=True):
                lists[number] = items
        if graph.layout.first_item is not None:
            at = lists[0].index(graph.layout.first_item)
            lists[0] = lists[0][at:] + lists[0][:at]
        values.update(zip(group.variables, group.encode(lists), strict=True))
        values.update((term.arguments[0], value) for term, value in self._new_values(lists))

    def _new_values(self, lists: Sequence[list[int]]) -> Iterator[tuple[Term, int]]:
        """The values of the graph's new variables for these lists. `count` stands for no item."""
        graph, count = self.graph, self.graph.count
        for arcs in [graph.joint, *graph.fleets] if graph.joint else ():
            routes = [lists[number] for number in arcs.numbers if lists[number]]
            following = {a: b for route in routes for a, b in pairwise([*route, count])}
            firsts = {route[0] for route in routes}
            for item, heads in enumerate(arcs.routes.heads):
                yield arcs.firsts[item], int(item in firsts)
                if (head := following.get(item, item)) in heads:
                    yield arcs.successors[item], heads.index(head)
        leaders = {item: route[0] for route in lists for item in route}
        yield from ((term, leaders.get(item, item)) for item, term in enumerate(graph.leaders))
        yield from zip(graph.order, lists[0], strict=False)
        for (number, last), variable in graph.ends.items():
            yield variable, lists[number][-last] if lists[number] else count
        for (number, position), variable in graph.items.items():
            if type(position) is int:
                yield variable, dict(enumerate(lists[number], 1)).get(position, count)
        for load, totals in graph.loads:
            reached: dict[int, int] = {}
            for route in filter(None, lists):
                steps = [load.first[route[0]], *load.legs[route[:-1], route[1:]]]
                reached.update(zip(route, accumulate(map(int, steps)), strict=True))
            for item, total in enumerate(totals):
                low, size = total.arguments[0].domain[0], total.arguments[0].size
                yield total, min(reached.get(item, low) - low, size - 1)
