"""The variables that describe a group (the lists of one `sequence` declaration) for CP-SAT.

Each list is a route. A *leg* is a pair of consecutive items in a list, and the model has an arc for
each possible leg. A variable is created when a formula first needs it. So if no formula tells the
lists apart, there is only one set of arcs. `channelling` relates the variables to each other.
"""

from collections.abc import Collection, Hashable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from scspl.base.values import Set
from scspl.core import Variable
from scspl.core.expressions.factory import TermFactory
from scspl.core.expressions.terms import Operand, Term
from scspl.core.sequences import SequenceGroup
from scspl.semirings.coding import Array
from scspl.transform.arcs.constraints import ArcConstraint, Delays, Routes

END, ABSENT = 0, 1
"""Indices into `heads[item]`: the route ends, or the item is absent (only with `Arcs.optional`)."""


class Arcs(NamedTuple):
    """One set of arcs, which some lists share."""

    numbers: frozenset[int]
    """The numbers of the lists that share these arcs."""
    routes: Routes
    successors: Sequence[Term]
    """For each item, an index into `routes.heads[item]`, the heads of the arcs that leave it."""
    firsts: Sequence[Term]
    """1 for an item that starts one of the lists, and otherwise 0."""
    optional: bool
    """An item can be in none of these lists."""


class Load(NamedTuple):
    """Non-negative integers whose total along a route is at most `capacity`."""

    first: Array
    """For each item, the total after it if it starts a route."""
    legs: Array
    """For each pair of items, what the second adds if it follows the first."""
    last: Array
    """For each item, what is added if it ends a route."""
    capacity: int

    @property
    def least(self) -> Array:
        """For each item, a lower bound on what it adds."""
        return np.asarray(np.minimum(self.legs.min(axis=0), self.first))

    @property
    def key(self) -> Hashable:
        """Equal for loads that differ only in their capacity."""
        legs = self.legs[:1] if self.legs.strides[0] == 0 else self.legs
        return self.first.tobytes(), legs.tobytes(), self.last.tobytes()

    def possible_legs(self) -> Array:
        return np.asarray(self.least[:, None] + self.legs <= self.capacity)


class GraphLayout(NamedTuple):
    """What is decided about a group before its formulas are rewritten."""

    possible_legs: Array | None
    """A Boolean matrix of the legs that some list can have. None if no loop goes over legs."""
    interchangeable: Sequence[Sequence[int]] = ()
    """Classes of interchangeable lists, whose symmetry is broken by ordering them."""
    fleets: Sequence[frozenset[int]] = ()
    """A partition of the lists into *fleets*, which get separate arcs. It may be empty."""
    first_item: int | None = None
    """The fixed first item of a permutation. A constraint or symmetry breaking fixes it."""


class ArcGraph:
    """The variables of one group. Items and lists are identified by their indices, from 0. A
    parameter `numbers` holds indices of lists, and `self.lists` holds all those indices."""

    def __init__(self, arranged: Term, layout: GraphLayout, factory: TermFactory) -> None:
        """`arranged` is the group's implicit constraint. Its arguments are the group, a variable
        for each item's list (from 1, or 0 for none), and a variable for each item's position."""
        self.group: SequenceGroup = arranged.arguments[0]
        self.count, self.lists = self.group.items.size, frozenset(range(len(self.group.names)))
        self.list_terms: Sequence[Term] = arranged.arguments[1 : -self.count]
        self.positions: Sequence[Term] = arranged.arguments[-self.count :]
        self.layout, self.has_legs = layout, layout.possible_legs is not None
        self.span, self.factory = arranged.span, factory
        self.make = partial(factory.value, arranged.span)
        self.variables: list[Variable] = []
        """The new variables."""
        self._domains: dict[range, Set] = {}
        self.requests: set[frozenset[int]] = set()
        """The sets of lists for which some formula would be simpler with separate arcs."""
        self.joint: Arcs | None = self._arcs(self.lists) if self.has_legs else None
        """The arcs of all the lists together."""
        self.fleets = list(map(self._arcs, layout.fleets))
        self.leaders: Sequence[Term] = ()
        """For each item, the first item of its list; or the item itself, if it is in no list."""
        self.order: Sequence[Term] = ()
        """For a permutation without loops over legs, the item at each position."""
        self.ends: dict[tuple[int, bool], Term] = {}
        """The first or last item, by `(list, is_last)`. The value `count` means no item."""
        self.items: dict[tuple[int, Operand], Term] = {}
        """The item at `(list, position)`. The value `count` means no item."""
        self.loads: list[tuple[Load, Sequence[Term]]] = []
        """Each load, with the variables for its total after each item."""

    def _new(self, values: range) -> Term:
        # Structure detection compares domains by identity, so equal domains must be one object.
        domain = self._domains.setdefault(values, Set(values))
        self.variables.append(variable := Variable("", domain))
        return self.factory.term("variable", [variable], self.span)

    def _arcs(self, numbers: frozenset[int]) -> Arcs:
        optional, possible = self.group.optional or numbers != self.lists, self.layout.possible_legs
        rows = ~np.eye(self.count, dtype=bool) if possible is None else possible
        heads = [
            [self.count, *([item] if optional else []), *np.flatnonzero(row).tolist()]
            for item, row in enumerate(rows)
        ]
        successors = [self._new(range(len(row))) for row in heads]
        firsts = [self._new(range(2)) for _ in heads]
        return Arcs(numbers, Routes(heads, len(numbers)), successors, firsts, optional)

    def all_arcs(self) -> Arcs:
        """`joint`, which is created if it does not exist yet."""
        self.joint = self.joint or self._arcs(self.lists)
        return self.joint

    def _fleets_of(self, numbers: Collection[int]) -> list[Arcs]:
        """The fleets whose union is exactly these lists, or an empty list if there are none."""
        found = [fleet for fleet in self.fleets if fleet.numbers.issubset(numbers)]
        return found if sum(len(fleet.numbers) for fleet in found) == len(numbers) else []

    def request_arcs(self, numbers: Collection[int]) -> None:
        """Ask for separate arcs for these lists. `with_arcs` then builds the model again, with
        fleets that satisfy the requests."""
        if len(numbers) < len(self.lists):
            self.requests.add(frozenset(numbers))

    def arcs_of(self, numbers: Collection[int]) -> Iterator[tuple[Arcs, list[Operand]]]:
        """The arcs that these lists use. An arc counts only if the guard of its tail holds."""
        self.request_arcs(numbers)
        always: list[Operand] = [True] * self.count
        if len(numbers) == len(self.lists):
            yield self.all_arcs(), always
        elif fleets := self._fleets_of(numbers):
            yield from ((fleet, always) for fleet in fleets)
        else:
            yield self.all_arcs(), [self.is_in(item, numbers) for item in range(self.count)]

    def is_present(self, item: int, arcs: Arcs) -> Operand:
        return not arcs.optional or self.make("not", self.make("==", arcs.successors[item], ABSENT))

    def is_in(self, item: int, numbers: Collection[int]) -> Operand:
        """Whether one of these lists has the item."""
        make = self.make
        if len(numbers) == len(self.lists):
            if self.has_legs:
                return self.is_present(item, self.all_arcs())
            return not self.group.optional or make("not", make("==", self.list_terms[item], 0))
        if fleets := self._fleets_of(numbers):
            return make("or", *(self.is_present(item, fleet) for fleet in fleets))
        return self.has_number(item, numbers)

    def has_number(self, item: int, numbers: Collection[int]) -> Operand:
        """As `is_in`, but always from the item's list variable."""
        values = sorted(number + 1 for number in numbers)
        if len(values) == 1:
            return self.make("==", self.list_terms[item], values[0])
        return self.make("in", self.list_terms[item], Set(values))

    def is_end(self, item: int, numbers: Collection[int], last: bool) -> Operand:
        """Whether the item is the first, or the last, of one of these lists."""
        make = self.make

        def on(arcs: Arcs) -> Operand:
            variable, value = (arcs.successors[item], END) if last else (arcs.firsts[item], 1)
            return make("==", variable, value)

        if len(numbers) == len(self.lists):
            return on(self.all_arcs())
        if fleets := self._fleets_of(numbers):
            return make("or", *map(on, fleets))
        return make("and", self.is_in(item, numbers), on(self.all_arcs()))

    def used_lists(self, numbers: Collection[int]) -> Operand:
        """How many of these lists are not empty."""
        return self.make("count", *(self.is_end(i, numbers, False) for i in range(self.count)))

    def shares_list(self, item: int, other: int) -> Operand:
        """Whether two items are in the same list. `item` must be in some list."""
        if not self.has_legs:
            return self.make("==", *(self.list_terms[at] for at in sorted((item, other))))
        self.leaders = self.leaders or [self._new(range(self.count)) for _ in range(self.count)]
        first, second = (self.leaders[at] for at in sorted((item, other)))
        # As a difference, because `==` on two variables would give each value a Boolean.
        return self.make("==", self.make("sum", first, self.make("negate", second)), 0)

    def end_item(self, number: int, last: bool) -> Operand:
        """The number of a list's first or last item, or `count` if the list is empty."""
        if not last and self.layout.first_item is not None:
            return self.layout.first_item
        if not self.has_legs:
            if self.group.is_permutation:
                return self.item_at(number, self.count if last else 1)
            self.all_arcs()  # Create the arcs, to which the new variable is channelled.
        if (number, last) not in self.ends:
            self.ends[number, last] = self._new(range(self.count + 1))
        return self.ends[number, last]

    def item_at(self, number: int, position: Operand) -> Term:
        """As `end_item`, for any position."""
        by_position = self.group.is_permutation and not self.has_legs
        if by_position and type(position) is int and 1 <= position <= self.count:
            self.order = self.order or [self._new(range(self.count)) for _ in range(self.count)]
            return self.order[position - 1]
        if (number, position) not in self.items:
            self.items[number, position] = self._new(range(self.count + 1))
        return self.items[number, position]

    def add_load(self, load: Load) -> Sequence[Term]:
        """Create variables for a load (such as the weight on a vehicle) after each item."""
        lows = load.least.clip(max=load.capacity).tolist()
        self.loads.append((load, totals := [self._new(range(n, load.capacity + 1)) for n in lows]))
        return totals

    def on_arcs(self, constraint: ArcConstraint, *blocks: Sequence[Operand]) -> Term:
        """The term for a global constraint on arcs. Each block has one operand for each item."""
        arguments = [constraint, *(operand for block in blocks for operand in block)]
        return self.factory.term("on_arcs", arguments, self.span)

    def delay_constraints(
        self,
        numbers: Collection[int],
        sources: Sequence[Operand],
        targets: Sequence[Operand],
        delays: Array | int,
        exact: bool,
    ) -> Iterator[Term]:
        """Constraints that `targets[j] >= sources[i] + delays[i, j]` wherever item j follows item i
        in one of these lists. With `exact`, the two sides must be equal."""
        table = np.broadcast_to(np.asarray(delays, dtype=np.int64), (self.count, self.count))
        for arcs, guards in self.arcs_of(numbers):
            constraint = Delays(arcs.routes.heads, table, exact)
            yield self.on_arcs(constraint, arcs.successors, guards, sources, targets)
