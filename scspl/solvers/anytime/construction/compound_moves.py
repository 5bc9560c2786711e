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
"""How many positions are tried for a city."""
_TRIES = 8
"""How many moves on lists are tried for an item."""
_LIST_CHANGES = ("swap", "with partner", "with neighbour", "with partner", "random", "with partner")
"""An item swaps with a neighbour, moves at random, or is reinserted greedily with another item."""


class TourMoves:
    def __init__(self, solution: PartialSolution) -> None:
        self.solution = solution
        self.by_decision = {
            solution.node_ids[decision]: (tour, at)
            for tour in solution.graph.tours
            for at, decision in enumerate(tour.decisions)
        }

    def moves(self, decision: int) -> Iterator[Move]:
        """A random sample of the moves that change the decision."""
        solution, (tour, at) = self.solution, self.by_decision[decision]
        decision_ids = [solution.node_ids[member] for member in tour.decisions]
        values = list(map(solution.value, decision_ids))
        order = _order(tour, values)
        for target in solution.random.sample(range(len(order)), min(len(order), _POSITIONS)):
            # With successors, the decision changes if its city or the following city moves.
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
            triples = zip(decision_ids, values, tour.values(changed), strict=True)
            if move := [(moved, new) for moved, old, new in triples if new != old]:
                yield move


def _order(tour: DecisionTour, values: list[int]) -> list[int]:
    if tour.successors is None:
        return values
    cities = {value: city for city, value in enumerate(tour.successors.tolist())}
    order = [0]
    while len(order) < len(values):
        order.append(cities[values[order[-1]]])
    return order


class ListMoves:
    """Each decision describes one item or one list, which is its owner. The owner is given as the
    item's index, or as `model.count + n` for the list n."""

    def __init__(self, solution: PartialSolution) -> None:
        self.solution = solution
        self.by_decision = {
            solution.node_ids[decision]: (estimates, owner)
            for estimates in solution.graph.list_estimates
            for decision, owner in estimates.model.owners.items()
        }

    def moves(self, decision: int) -> Iterator[Move]:
        """A random sample of moves for the decision's item, or for an item of its list. Then the
        moves that change the idle time of that item, or of the first item of the list."""
        solution, (estimates, owner) = self.solution, self.by_decision[decision]
        model, node_ids, random = estimates.model, solution.node_ids, solution.random
        values = {d: solution.value(node_ids[d]) for d in model.decisions}
        lists = model.lists(values)
        # For each time that can wait, its release. That is 0 if the time does not wait.
        waits = {model.times[at].decision: values[d] for at, d in model.releases.items()}
        insertion, before = Insertion(estimates, lists), _predecessors(lists).items()
        for attempt in range(_TRIES):
            item, list_id = owner, owner - model.count
            if list_id >= 0:
                inside = lists[list_id] and attempt % 4 != 3
                item = random.choice(lists[list_id] if inside else range(model.count))
            changed = insertion.copy()
            _change(changed, item, list_id, solution)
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
                for wanted in solution.jumps(node_ids[time], values[time]):
                    if wanted not in solution.allowed[node_ids[time]]:
                        continue
                    if move := self._move(model, values, lists, waits | {time: wanted}):
                        yield move

    def _move(
        self, model: ListModel, values: Mapping[Decision, int], lists: Lists,
        waits: Mapping[Decision, int],
    ) -> Move:  # fmt: skip
        """The changes from `values` to those of these lists."""
        self.solution.work.done += 3 * len(values) + 40 * model.list_count
        node_ids, new = self.solution.node_ids, model.values(lists, waits)
        return [(node_ids[d], value) for d, value in new.items() if value != values[d]]


def _predecessors(lists: Lists) -> dict[int, int]:
    """Each item's predecessor. For the first item of the list n, this is `-1 - n`."""
    return {b: a for at, items in enumerate(lists) for a, b in pairwise([-1 - at, *items])}


def _change(insertion: Insertion, item: int, list_id: int, solution: PartialSolution) -> None:
    """Move or swap the item at random. `list_id` is the list to repair; negative if none."""
    random, model, lists = solution.random, insertion.model, insertion.lists
    kind, partner = random.choice(_LIST_CHANGES), model.partners.others[item]
    other = random.choice(insertion.estimates.neighbours[item, : random.choice([6, 60])].tolist())
    if kind == "swap":
        swapped = {item: other, other: item}
        insertion.replace([[swapped.get(stop, stop) for stop in items] for items in lists])
        return
    moved = [item]
    if kind == "with partner" and partner >= 0:
        moved.append(partner)
    elif kind == "with neighbour" and other != item:
        moved.append(other)
    insertion.remove(moved)
    if kind == "random":  # To a random position, or out of the lists.
        list_id = list_id if list_id >= 0 and random.randrange(2) else random.randrange(len(lists))
        if not (model.allowed_lists[item, 0] and random.randrange(2)):
            insertion.put(item, list_id, random.randint(0, len(insertion.lists[list_id])))
        return
    random.shuffle(moved)
    moved.sort(key=model.partners.sides.__getitem__)
    for removed in moved:
        insertion.insert(removed, random)
