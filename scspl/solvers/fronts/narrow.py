"""Interleaves dynamic programming with the other methods for a front, on a *narrow* problem: one
whose decision diagram is small."""

from scspl.base import limits
from scspl.base.resumable import Steps
from scspl.core import Problem
from scspl.core.goal import Goal
from scspl.solvers.fronts.costs import has_front_costs
from scspl.solvers.fronts.diagram import DiagramPlan
from scspl.solvers.fronts.labelling import solve_by_labels
from scspl.solvers.scheduler import Task, doubling, interleave
from scspl.solvers.search import Method, Search
from scspl.solvers.tuning import Tuning

_ARC_BYTES = 1000
"""About the memory for one arc of a diagram, with its bounds."""


def narrow_plan(tables: Problem, goal: Goal, tuning: Tuning) -> DiagramPlan | None:
    """The plan of the diagram, if the problem is narrow but not tiny."""
    suits = tuning.fronts.most_arcs and has_front_costs(tables.semiring) and goal.interest is None
    if not suits or not tables.variables or tables.space <= tuning.plain_space:
        return None
    if any(constraint.levels is None for constraint in tables.constraints):
        return None
    most_arcs = min(tuning.fronts.most_arcs, limits.get("memory") // _ARC_BYTES)
    plan = DiagramPlan(tables, most_arcs)
    return plan if plan.arcs <= most_arcs else None


def solve_narrow(search: Search, plan: DiagramPlan, others: Method) -> Steps:
    """`others` may find a first solution or a proof sooner, and lists the ties for `all`."""
    tuning = search.tuning.fronts
    rest = search.retuned(fronts=tuning._replace(most_arcs=0))

    def labels() -> Steps:
        proved = yield from solve_by_labels(search.on(plan.problem), plan)
        return proved and not (search.goal.all and search.latest)

    turns = (
        turn * (len(search.archive) <= tuning.small_front)
        for turn in doubling(tuning.turn * tuning.others_share)
    )
    labelling = Task(search, labels(), doubling(tuning.turn))
    return interleave([labelling, Task(search, rest.attempt(others), turns)])
