"""Moves on a tour for the repair of a first solution: relocation, 2-opt and swap."""

from collections.abc import Iterator, Sequence

from scspl.solvers.anytime.construction.partial_solution import PartialSolution
from scspl.solvers.anytime.graph.tours import DecisionTour

Move = Sequence[tuple[int, int]]
"""Decisions with their new values."""

_POSITIONS = 100
"""How many positions are tried for a place."""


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
