"""The ε-constraint method (Haimes, Lasdon and Wismer, 1971), for any number of criteria.

The method finds a Pareto front by optimising some criteria under upper limits on the others. The
limits that are still worth trying form a `SearchRegion`, which is a union of boxes. Each call of a
solver either finds solutions in a box, which shrinks the region, or proves that the box is empty.
The front is complete when no box is left.

A solver implements `search_box` and `enumerate_level`: see `native.epsilon` for the engine, and
`external.pareto` for CP-SAT and toulbar2.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from scspl.base.resumable import Resumable, Steps
from scspl.core.goal import Threshold
from scspl.encoding.costs import CostScale
from scspl.encoding.criteria import Point
from scspl.encoding.region import SearchRegion
from scspl.semirings import Level
from scspl.solvers.listing import list_ties
from scspl.solvers.search import Search


class EpsilonConstraint(ABC):
    """A box is given by its corner: for each of the `scales`, a total that solutions stay below.
    A limit above a scale's `top` also allows solutions that are forbidden in that criterion."""

    def __init__(self, search: Search, scales: Sequence[CostScale], first_box: Point) -> None:
        """`scales` has a scale for each criterion that the solver can limit."""
        self.search, self.scales, self.first_box = search, scales, first_box
        self.region = SearchRegion(first_box)

    @abstractmethod
    def search_box(self, box: Point, seconds: float) -> Resumable[bool | None]:
        """Offer optimal solutions of the box and exclude them from the region, or drop the box.

        Returns True if the box was searched, None if the search needs more than about `seconds`
        of deterministic time, and False if the solver gives up.
        """

    @abstractmethod
    def enumerate_level(self, search: Search, level: Level) -> Steps:
        """Offer every assignment that has this level of the front."""

    def boxes(self) -> list[Point]:
        """The boxes that may still hold a new point of the front."""
        return list(map(tuple, self.region.corners.tolist()))

    def choose_box(self, boxes: Sequence[Point]) -> Point:
        return boxes[0]

    def start_round(self, seconds: float) -> Resumable[None]:
        """A solver may look for solutions in other ways before each round of boxes."""
        yield from ()

    def thresholds(self, box: Point) -> list[Threshold]:
        """The limits of the box, as levels."""
        pairs = zip(self.scales, box, strict=True)
        return [Threshold(scale.bound(limit), ties=limit > scale.top) for scale, limit in pairs]

    def run(self) -> Steps:
        """Search the boxes in rounds of growing length. A box that takes too long waits for the
        next round, so that one hard box does not delay the rest of the front."""
        seconds, count = self.search.tuning.first_query_seconds, self.search.tuning.front_boxes
        while self.boxes():
            yield from self.start_round(seconds)
            postponed: set[Point] = set()
            for _ in range(count):
                if not (boxes := [box for box in self.boxes() if box not in postponed]):
                    break
                box = self.choose_box(boxes)
                if (done := (yield from self.search_box(box, seconds))) is None:
                    postponed.add(box)
                elif not done:
                    return False
                yield
            seconds, count = seconds * (2 if postponed else 1), 2 * count
        return (yield from list_ties(self.search, self.enumerate_level))
