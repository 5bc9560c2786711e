"""Bucket elimination (Dechter, 1999). Time and memory are exponential in the induced width."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from scspl.base import limits
from scspl.base.errors import ScsplError
from scspl.base.resumable import Steps, finish
from scspl.core import Problem, events
from scspl.core.factors import Factor, FactorEncoder, working
from scspl.core.goal import Goal
from scspl.core.graph import Elimination, min_fill
from scspl.core.options import OptionValues
from scspl.semirings import Form
from scspl.solvers.interface import ResumableSolver
from scspl.solvers.lowered import run_lowered
from scspl.solvers.reference.descent import Bucket, BucketSearch
from scspl.solvers.reference.fronts import MEMBER, entry_bytes
from scspl.solvers.reference.messages import front_summary, summary
from scspl.solvers.reference.orders import ELIMINATING, first_variables
from scspl.solvers.search import Search
from scspl.transform import Takes, lower

_TRACED_ROWS = 36
"""A trace shows the messages that have at most this many rows."""
_MAX_COUNT = 1e15
"""Counts of solutions saturate here, so that floats hold them exactly."""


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
    _refuse_too_many(tree, order)
    return (yield from tree.run() if search.goal.top is None else tree.rank())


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
    plain = all(MEMBER not in factor.scope for factor in factors)
    for row in np.ndindex(*shape) if math.prod(shape) <= _TRACED_ROWS else ():
        palette, codes = coding.palette(message.array[*row, ...].reshape(-1))
        levels = tuple(problem.semiring.maximal(palette[code] for code in codes.tolist()))
        calculation = working(coding, factors, dict(zip(scope, row, strict=True))) if plain else ()
        values = tuple(problem.variables[v].domain[at] for v, at in zip(scope, row, strict=True))
        yield events.Entry(values, levels, calculation if len(levels) == 1 else ())


def _refuse_too_many(tree: BucketSearch, order: Elimination) -> None:
    """Count the solutions first, and raise an error if their list exceeds the `rows` limit."""
    search, most = tree.search, limits.get("rows")
    goal, semiring = search.goal, search.semiring
    large = order.largest > search.tuning.counted_bucket
    if not semiring.total or large or search.problem.space <= most:
        return
    # `top` lists any allowed assignment. Those can be counted only without zero divisors.
    countable = search.archive.cutoff.level == semiring.zero and not semiring.zero_divisors
    if (goal.all or (countable and (goal.top or 0) > most)) and _rows(tree, order) > most:
        raise limits.exceeded("rows", "listing every solution")


def _rows(tree: BucketSearch, order: Elimination) -> int:
    """A lower bound on the number of solutions to list, exact if × is cancellative or idempotent.
    In each bucket, `good` marks the tuples that a listed solution may use, and `ways` counts their
    extensions to the variables of interest (`tree.kept`) that were eliminated earlier."""
    search, coding, (_, (best,)) = tree.search, tree.coding, finish(tree.root())
    if not search.admits(best):
        return 0
    counts: dict[int, Factor] = {}
    kept = (at for at in order.order if at in tree.kept)
    for variable, scope, levels, message in tree.tables(kept):
        if not search.goal.all:
            good = levels != coding.zero
        elif search.semiring.form is Form.MAX_MIN:
            good = coding.leq(coding.encode([best]).reshape(()), levels)
        else:
            good = levels == message.spread(scope)
        ways = good * np.ones([search.problem.sizes[at] for at in scope])
        for child in tree.kept.intersection(tree.buckets[variable].messages):
            ways = np.minimum(ways * counts[child].spread(scope), _MAX_COUNT)
        counts[variable] = Factor(message.scope, np.asarray(ways.sum(scope.index(variable))))
    roots = tree.kept.intersection(tree.buckets[None].messages)
    return math.prod(int(counts[root].array) for root in roots)
