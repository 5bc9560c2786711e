"""Moves for the repair of a first solution that change several decisions together.

On a tour: relocation, 2-opt and swap. On lists: an item moves, two items swap, or an item waits.
A time that may wait has a release, which is a decision that limits the time from below.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from scspl.solvers.anytime.construction.partial_solution import PartialSolution
from scspl.solvers.anytime.graph.nodes import Decision
from scspl.solvers.anytime.graph.tours import DecisionTour
from scspl.solvers.anytime.lists.earliest import Lists
from scspl.solvers.anytime.lists.insertion import Insertion
from scspl.solvers.anytime.lists.model import ListModel

Move = Sequence[tuple[int, int]]
"""Decisions with their new values."""

_POSITIONS = 100
"""How many positions are tried for a place."""
_TRIES = 8
"""How many moves on lists are tried for an item."""


class TourMoves:
    def __init__(self, solution: PartialSolution) -> None:
        self.solution = solution
        self._tours = {
            solution.numbers[decision]: (tour, at)
            for tour in solution.graph.tours
            for at, decision in enumerate(tour.decisions)
        }

    def __contains__(self, decision: int) -> bool:
        return decision in self._tours

    def moves(self, decision: int) -> Iterator[Move]:
        """A random sample of the moves that change the decision."""
        solution, (tour, at) = self.solution, self._tours[decision]
        numbers = [solution.numbers[member] for member in tour.decisions]
        values = list(map(solution.value, numbers))
        order = _order(tour, values)
        for target in solution.random.sample(range(len(order)), min(len(order), _POSITIONS)):
            # With successors, the decision changes if its place or the following place moves.
            origin = at
            if tour.successors is not None:
                origin = (order.index(at) + solution.random.randrange(2)) % len(order)
            changed = list(order)
            if (kind := solution.random.choice(("insert", "reverse", "swap"))) == "insert":
                changed.insert(target, changed.pop(origin))
            elif kind == "reverse":
                first, last = sorted((origin, target))
                changed[first : last + 1] = reversed(order[first : last + 1])
            else:
                changed[origin], changed[target] = changed[target], changed[origin]
            solution.work.done += 10 + len(order) // 2
            triples = zip(numbers, values, tour.values(changed), strict=True)
            if move := [(number, new) for number, old, new in triples if new != old]:
                yield move


def _order(tour: DecisionTour, values: list[int]) -> list[int]:
    if tour.successors is None:
        return values
    places = {value: place for place, value in enumerate(tour.successors.tolist())}
    order = [0]
    while len(order) < len(values):
        order.append(places[values[order[-1]]])
    return order


class ListMoves:
    """An item's decision has that item as its owner. A decision of list n has the owner
    `model.count + n`."""

    def __init__(self, solution: PartialSolution) -> None:
        self.solution = solution
        self._owners = {
            solution.numbers[decision]: (estimates, owner)
            for estimates in solution.graph.list_estimates
            for decision, owner in estimates.model.owners.items()
        }

    def __contains__(self, decision: int) -> bool:
        return decision in self._owners

    def moves(self, decision: int) -> Iterator[Move]:
        """A random sample of moves for the decision's item, or for an item of its list. Then the
        moves that change the idle time of that item, or of the first item of the list."""
        solution, (estimates, owner) = self.solution, self._owners[decision]
        model, numbers, random = estimates.model, solution.numbers, solution.random
        values = {d: solution.value(numbers[d]) for d in model.decisions}
        lists = model.lists(values)
        # For each time that can wait, its release. That is 0 if the time does not wait.
        waits = {model.times[at].decision: values[d] for at, d in model.releases.items()}
        insertion, before = Insertion(estimates, lists), _predecessors(lists).items()
        for attempt in range(_TRIES):
            item, number = owner, owner - model.count
            if number >= 0:
                inside = lists[number] and attempt % 4 != 3
                item = random.choice(lists[number] if inside else range(model.count))
            changed = insertion.copy()
            _change(changed, item, number, solution)
            # An item waits no longer if the item before it has changed.
            moved = before ^ _predecessors(changed.lists).items()
            items = {item for item, _ in moved}
            kept = {time: wait for time, wait in waits.items() if model.owners[time] not in items}
            if move := self._move(model, values, changed.lists, kept):
                yield move
        home = owner - model.count
        members = lists[home] if home >= 0 else next((row for row in lists if owner in row), [])
        for time in waits:
            if model.owners[time] in (owner, *members[:1]):
                for wanted in solution.jumps(numbers[time], values[time]):
                    if wanted not in solution.allowed[numbers[time]]:
                        continue
                    if move := self._move(model, values, lists, waits | {time: wanted}):
                        yield move

    def _move(
        self, model: ListModel, values: Mapping[Decision, int], lists: Lists,
        waits: Mapping[Decision, int],
    ) -> Move:  # fmt: skip
        """The changes from `values` to those of these lists."""
        self.solution.work.done += 3 * len(values) + 40 * model.list_count
        numbers, new = self.solution.numbers, model.values(lists, waits)
        return [(numbers[d], value) for d, value in new.items() if value != values[d]]


def _predecessors(lists: Lists) -> dict[int, int]:
    """Each item's predecessor. That of a list's first item is a negative number for the list."""
    return {b: a for at, items in enumerate(lists) for a, b in pairwise([-1 - at, *items])}


def _change(insertion: Insertion, item: int, number: int, solution: PartialSolution) -> None:
    """Move or swap the item at random. `number` is the list being repaired; negative if none."""
    random, model, lists = solution.random, insertion.model, insertion.lists
    # Kind 0 swaps the item with a neighbour, and 4 moves it to a random position or out of the
    # lists. The others reinsert it greedily: 2 with the neighbour, and odd kinds with its partner.
    kind, partner = random.randrange(6), model.partners.others[item]
    other = random.choice(insertion.estimates.neighbours[item, : random.choice([6, 60])].tolist())
    if kind == 0:
        swapped = {item: other, other: item}
        insertion.replace([[swapped.get(stop, stop) for stop in items] for items in lists])
        return
    moved = [item, partner] if partner >= 0 and kind % 2 else [item]
    moved += [other] * (kind == 2 and other not in moved)
    insertion.remove(moved)
    if kind == 4:
        number = number if number >= 0 and random.randrange(2) else random.randrange(len(lists))
        if not (model.allowed_lists[item, 0] and random.randrange(2)):
            insertion.put(item, number, random.randint(0, len(insertion.lists[number])))
        return
    random.shuffle(moved)
    moved.sort(key=model.partners.sides.__getitem__)
    for removed in moved:
        insertion.insert(removed, random)
