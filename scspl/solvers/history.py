"""Records how the best levels and the bound of a search change over time."""

from collections.abc import Callable

from scspl.core.results import Improvement, Progress
from scspl.semirings import Level
from scspl.solvers.search import Search

_MOST_RECORDS = 2000


class History:
    def __init__(
        self, report: Callable[[Progress], None] | None, to_model: Callable[[Level], Level]
    ) -> None:
        """`report` gets each new record. `to_model` converts the search's levels to the model's."""
        self._report, self._to_model = report, to_model
        self.records: list[Progress] = []
        self.improvements: list[Improvement] = []
        """One entry for each series of solutions that the same method found."""
        self._unrecorded = 0

    def progress(self, search: Search) -> Progress:
        seconds, best, bound = search.progress()
        return Progress(seconds, tuple(map(self._to_model, best)), self._to_model(bound))

    def update(self, search: Search) -> None:
        """Call after each new solution or bound. A large front is recorded only now and then."""
        self._unrecorded += 1
        skipped = 0 if search.goal.listing else len(search.archive) // search.tuning.recorded_front
        if self._unrecorded <= skipped:
            return
        solutions, self._unrecorded = self._unrecorded, 0
        now, last = self.progress(search), self.records[-1] if self.records else None
        if search.latest and now.best != (last.best if last else ()):
            method, level = search.archive.found_by, self._to_model(search.latest[1])
            if self.improvements and self.improvements[-1].method == method:
                solutions += self.improvements.pop().solutions
            self.improvements.append(Improvement(method, solutions, level, now.seconds))
        if last is None or (last.best, last.bound) != (now.best, now.bound):
            self.records.append(now)
            if len(self.records) > _MOST_RECORDS:
                del self.records[1:-1:2]
            if self._report:
                self._report(now)
