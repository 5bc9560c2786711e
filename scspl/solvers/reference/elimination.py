"""Bucket elimination (Dechter, 1999). Time and memory are exponential in the induced width."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from scspl.base import limits
from scspl.base.errors import ScsplError
from scspl.base.resumable import Steps
from scspl.core import Problem, events
from scspl.core.factors import Factor, FactorEncoder, working
from scspl.core.goal import Goal
from scspl.core.graph import Elimination, min_fill
from scspl.core.options import OptionValues
from scspl.solvers.interface import ResumableSolver
from scspl.solvers.lowered import run_lowered
from scspl.solvers.reference.counting import refuse_too_many
from scspl.solvers.reference.descent import Bucket, BucketSearch
from scspl.solvers.reference.fronts import MEMBER, entry_bytes
from scspl.solvers.reference.messages import front_summary, summary
from scspl.solvers.reference.orders import ELIMINATING, first_variables
from scspl.solvers.reference.ranking import rank
from scspl.solvers.search import Search
from scspl.transform import Takes, lower

_TRACED_ROWS = 36
"""A trace shows the messages that have at most this many rows."""


def plan(problem: Problem, goal: Goal, most: int, first: Sequence[int] = ()) -> Elimination | None:
    """An order whose buckets have at most `most` tuples each, if min-fill finds one."""
    if any(constraint.size > most for constraint in problem.constraints):
        return None
    last = goal.interest if goal.listing or not problem.semiring.total else None
    return min_fill(problem.sizes, problem.scopes, last or (), most, first=first)


class BucketElimination(ResumableSolver):
    name = "elimination"
    summary = "bucket elimination in min-fill order, for a small induced width"
    options = ELIMINATING

    def _plan(self, problem: Problem, goal: Goal, first: Sequence[int] = ()) -> Elimination | None:
        room = limits.get("memory") // entry_bytes(problem)
        if any(constraint.size > limits.get("table") for constraint in problem.constraints):
            return None
        order = plan(problem, goal, room, first)
        return order if order and order.total <= room else None

    def prepared(self, problem: Problem, goal: Goal) -> Problem:
        problem = super().prepared(problem, goal)
        lower(problem, self._takes(problem, goal))
        return problem

    def _takes(self, problem: Problem, goal: Goal) -> Takes:
        """Keep the wide constraints if their tables fit in memory, or else decompose them."""
        fits = Takes.TABLES.left_in(problem) is None or self._plan(problem, goal)
        return Takes.ANYTHING if fits else Takes.TABLES

    def refusal(self, problem: Problem, goal: Goal) -> str | None:
        tables = lower(problem, self._takes(problem, goal))
        if self._plan(tables, goal) is None:
            gigabytes = limits.get("memory") / 1e9
            return f"would need more than {gigabytes:g} GB of memory (see `--limit memory=N`)"
        return None

    def steps(self, search: Search, options: OptionValues) -> Steps:
        def work(search: Search) -> Steps:
            order = self._plan(search.problem, search.goal, first)
            if order is None:
                message = "elimination in this order would need too much memory"
                raise ScsplError("refused", message, "remove `order`, or raise `--limit memory=N`")
            return eliminate(search, order)

        first = first_variables(search.problem, options)
        return run_lowered(search, self._takes(search.problem, search.goal), work)


def eliminate(search: Search, order: Elimination) -> Steps:
    """Eliminate every variable, and then build the solutions without backtracking."""
    search.announce("bucket elimination")
    search.facts["width"] = max(order.width, search.facts.get("width", 0))
    problem = search.problem
    position = {variable: at for at, variable in enumerate(order.order)}
    buckets = {variable: Bucket([], {}) for variable in [*order.order, None]}

    def bucket_of(scope: Sequence[int]) -> Bucket:
        variables = (at for at in scope if at != MEMBER)
        return buckets[min(variables, key=position.__getitem__, default=None)]

    for factor in FactorEncoder(problem).factors():
        bucket_of(factor.scope).constraints.append(factor)
    interest = search.goal.interest
    kept = set(order.order if interest is None else interest)
    for variable in order.order:
        factors = [*buckets[variable].constraints, *buckets[variable].messages.values()]
        eliminating = summary if problem.semiring.total or variable not in kept else front_summary
        message = yield from eliminating(search, factors, variable)
        bucket_of(message.scope).messages[variable] = message
        trace_elimination(search, variable, factors, message)
    tree = BucketSearch(search, buckets, kept)
    refuse_too_many(tree, order)
    return (yield from tree.run() if search.goal.top is None else rank(tree))


def trace_elimination(
    search: Search, variable: int, factors: Sequence[Factor], message: Factor
) -> None:
    if search.listener:
        variables = search.problem.variables
        names = tuple(variables[at].name for at in message.scope if at != MEMBER)
        rows = tuple(_entries(search.problem, factors, message))
        search.listener(events.Eliminated(variables[variable].name, len(factors), names, rows))


def _entries(
    problem: Problem, factors: Sequence[Factor], message: Factor
) -> Iterator[events.Entry]:
    """The rows of a small message for a trace. Calculations are shown only without fronts."""
    scope, coding = [at for at in message.scope if at != MEMBER], problem.coding
    shape = [problem.sizes[at] for at in scope]
    no_fronts = all(MEMBER not in factor.scope for factor in factors)
    for row in np.ndindex(*shape) if math.prod(shape) <= _TRACED_ROWS else ():
        palette, codes = coding.palette(message.array[*row, ...].reshape(-1))
        levels = tuple(problem.semiring.maximal(palette[code] for code in codes.tolist()))
        calculation = (
            working(coding, factors, dict(zip(scope, row, strict=True))) if no_fronts else ()
        )
        values = tuple(problem.variables[v].domain[at] for v, at in zip(scope, row, strict=True))
        yield events.Entry(values, levels, calculation if len(levels) == 1 else ())
