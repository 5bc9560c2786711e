"""`Solver`: the interface that every solver implements, whether it is built in or a plug-in."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from enum import Enum, auto
from functools import partial
from typing import ClassVar, NamedTuple

from scspl.base.errors import ScsplError
from scspl.base.resumable import Steps
from scspl.core import Problem
from scspl.core.goal import Goal
from scspl.core.options import SEED, TIME_LIMIT, Option, OptionValues
from scspl.solvers.search import Search
from scspl.transform import Takes, lower, tabulated

COMMON_OPTIONS = {
    "time_limit": TIME_LIMIT,
    "seed": SEED,
    "cutoff": Option("level", "accept only solutions that are strictly better than this level"),
}


class Capabilities(NamedTuple):
    """The requests that a solver supports."""

    complete: bool = True
    """Given enough time, the solver proves its answer."""
    listing: bool = True
    """It supports `all` and `top`."""
    partial_orders: bool = True
    joins: bool = True
    """It supports `for` in a partial order, where the levels of extensions are added by +."""
    divisible: bool = False
    """Several processes can each run it on a part of the assignments."""
    semirings: str = "any"
    """A description for users. `Solver.refusal` has the actual test."""
    leximin: bool = False
    """It takes a `leximin` directly and not in stages, although `semirings` is not "any"."""


class Parallelism(Enum):
    """How a solver uses several processes."""

    INTERNAL = auto()
    """The solver runs once, and may itself give work to the search's `executor`."""
    REGIONS = auto()
    """Each worker runs the solver on parts of the search space."""
    SEEDS = auto()
    """Each worker runs the solver on the whole problem, with different random seeds."""


class Solver(ABC):
    """A solver holds no state: everything about a run is in its `Search`."""

    name: ClassVar[str]
    summary: ClassVar[str]
    capabilities: ClassVar[Capabilities] = Capabilities()
    options: ClassVar[Mapping[str, Option]] = {}
    """The solver's options, in addition to `time_limit`, `seed` and `cutoff`."""
    takes: ClassVar[Takes] = Takes.ANYTHING
    """The kinds of constraint that it supports. `lowered.run_lowered` decomposes the others."""

    def missing(self) -> str | None:
        """How to install what this solver needs; None if nothing is missing."""
        return None

    def wants_standard_form(self, problem: Problem, options: OptionValues) -> bool:
        """Whether to restate the problem in sums, products and max-min criteria, where
        `semirings.analysis` finds those. Otherwise the solver gets the levels of the model."""
        return False

    def prepared(self, problem: Problem, goal: Goal) -> Problem:
        """The problem that `refusal` and `run` get: the same levels over the same variables."""
        problem = tabulated(problem)
        lower(problem, self.takes)  # The result is cached for `refusal` and `run`.
        return problem

    def refusal(self, problem: Problem, goal: Goal) -> str | None:
        """Why the solver cannot do this, as a phrase such as "needs a total order", or None if it
        can. Subclasses add their reasons."""
        supports, semiring = self.capabilities, problem.semiring
        if goal.listing and not supports.listing:
            return "cannot list `all` or the `top` solutions"
        if not semiring.total and not supports.partial_orders:
            return f"needs a total order, but the order of `{semiring.name}` is partial"
        if not semiring.total and goal.interest is not None and not supports.joins:
            return "does not support `for` (a projection) in a partial order"
        return None

    @abstractmethod
    def run(self, search: Search, options: OptionValues) -> bool:
        """Offer solutions to the search. True if it is proved that nothing was missed."""

    def steps(self, search: Search, options: OptionValues) -> Steps:
        """The work of `run` for the scheduler. Unless this is overridden, it is a single step."""
        yield from ()
        return search.run_plug_in(partial(self.run, options=options))

    def parallelism(self, search: Search, options: OptionValues) -> Parallelism:
        return Parallelism.REGIONS if self.capabilities.divisible else Parallelism.INTERNAL


class ResumableSolver(Solver):
    """A solver that can be paused between its steps, and so can take turns with others."""

    @abstractmethod
    def steps(self, search: Search, options: OptionValues) -> Steps:
        """Offer solutions to the search. Yield often, and always after a `check`."""

    def run(self, search: Search, options: OptionValues) -> bool:
        return search.run(partial(self.steps, options=options))


def refused(solver: Solver, reason: str) -> ScsplError:
    """The error for a solver's `refusal`."""
    hint = "use the solver `auto` or `branch_and_bound`"
    return ScsplError("refused", f"`{solver.name}` cannot solve this: it {reason}", hint)
