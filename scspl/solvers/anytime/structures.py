"""The interface of specialised heuristics for one kind of problem, such as schedules."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

from scspl.base.resumable import Resumable
from scspl.core import Assignment
from scspl.solvers.anytime.clock import Turn, Work
from scspl.solvers.anytime.scalarisation import ScalarRun
from scspl.solvers.search import Search
from scspl.solvers.tuning.anytime import AnytimeTuning


class CostedAssignment(NamedTuple):
    costs: tuple[float, ...]
    """Lower is better. The costs only decide which assignment is scored exactly."""
    assignment: Assignment


class Point(NamedTuple):
    """A solution that may belong to a Pareto front."""

    costs: Sequence[float]
    """For each criterion."""
    assignment: Callable[[], Assignment]
    """Decodes the solution. It is called in the main thread, and only for exact scoring."""


class Improver(ABC):
    """One local search, with its own random numbers and buffers. It may run in a thread, so it must
    not use the `Search`, and its kernel should release the GIL."""

    best: CostedAssignment | None = None
    """The best solution of all runs so far. Another thread reads this field during a run."""
    moves = 0
    """The moves that were tried in all runs so far."""

    @abstractmethod
    def run(self, start: Assignment | None, turn: Turn) -> Work:
        """Search until `turn.left <= 0`. `start` is the best solution of any method. Yields the
        work of each slice, in the units of `AnytimeTuning.work_per_second`."""

    @abstractmethod
    def points(self) -> list[Point]:
        """For a `ScalarRun`: its best solution, and the non-dominated solutions that it met."""


class ProblemStructure(ABC):
    """A whole problem, recognised as a schedule or a packing, with the heuristics for that kind."""

    construction: str
    """The name of the method of `first_solution`, for the trace."""
    local_search: str
    """The name of the improvers' method, for the trace."""
    replaces_graph = True
    """False if its heuristics may miss every good solution. Then they only supply a start."""
    needs_engine = True
    """False if `improver` also has a local search in plain Python."""

    @abstractmethod
    def first_solution(self, search: Search) -> Resumable[Assignment | None]:
        """Runs in plain Python, and calls `search.check` as it works. None if it fails."""

    @abstractmethod
    def improver(
        self, seed: int, tuning: AnytimeTuning, slice_work: int, run: ScalarRun | None = None
    ) -> Improver:
        """With `needs_engine`, this is called only if the compiled engine is available. With `run`,
        the search is one run on a Pareto front, and the call may come from a thread."""
