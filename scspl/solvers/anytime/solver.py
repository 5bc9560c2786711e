"""The `anytime` solver: the heuristics of `auto`, without its proving search."""

from collections.abc import Mapping

from scspl.base.errors import UnsupportedError
from scspl.base.resumable import Steps
from scspl.base.values import Value
from scspl.core import Problem
from scspl.core.goal import Goal
from scspl.core.options import OptionValues
from scspl.solvers.interface import Capabilities, ResumableSolver, refused
from scspl.solvers.search import Search


class Anytime(ResumableSolver):
    name = "anytime"
    summary = "simulated annealing and large-neighbourhood search: good solutions for large models"
    capabilities = Capabilities(
        complete=False,
        listing=False,
        joins=False,
        semirings="sums, max-min, probabilistic, leximin; lex and product of these",
        leximin=True,
    )

    def wants_standard_form(self, problem: Problem, options: OptionValues) -> bool:
        return True

    def prepared(self, problem: Problem, goal: Goal) -> Problem:
        return problem

    def refusal(self, problem: Problem, goal: Goal) -> str | None:
        from scspl.solvers.anytime.graph.criteria import NEEDS_NUMERIC_LEVELS, criteria_of

        if reason := super().refusal(problem, goal):
            return reason
        if criteria_of(problem.semiring) is None:
            return f"{NEEDS_NUMERIC_LEVELS}, and `{problem.semiring.name}` does not"
        return None

    def steps(self, search: Search, options: Mapping[str, Value]) -> Steps:
        from scspl.solvers.anytime.rounds import TimeSharing

        try:
            return (yield from TimeSharing(search, None).run(head_start=None))
        except UnsupportedError as error:
            raise refused(self, str(error)) from None
