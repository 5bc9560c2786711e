"""`auto` without CP-SAT: split the problem, and choose a method for each part by width and size."""

import math
from functools import partial

from scspl import engine
from scspl.base import limits
from scspl.base.errors import ScsplError
from scspl.base.resumable import Steps, finish
from scspl.core import Linear, Problem
from scspl.core.goal import Goal
from scspl.core.graph import Elimination, components
from scspl.encoding.criteria import factors
from scspl.semirings import Form
from scspl.solvers.lowered import lowered, undecomposed
from scspl.solvers.notices import warn_of_no_engine, warn_of_slow_solvers
from scspl.solvers.reference.elimination import eliminate, plan
from scspl.solvers.reference.fronts import entry_bytes
from scspl.solvers.registry import find_solver
from scspl.solvers.scheduler import Task, doubling, interleave
from scspl.solvers.search import Method, Search
from scspl.transform import Takes, lower, tabulated

_ROUND = "round long decimals, as in `round(a, 4)`"


def is_too_long_to_unroll(search: Search) -> bool:
    """Whether unrolling the loops over sequence variables would give too many terms."""
    if not (groups := search.problem.sequences):
        return False
    from scspl.transform.sequences import has_sequence_terms, unrolled_size

    problem, pairs = search.problem, sum(group.items.size**2 for group in groups)
    most = search.tuning.most_unrolled_terms
    return has_sequence_terms(problem) and unrolled_size(problem) + pairs > most


def solve(search: Search) -> Steps:
    if is_too_long_to_unroll(search):
        return False
    if (tables := tabulated(search.problem)) is not search.problem:
        search = search.on(tables)
        search.tighten(tables.optimistic())
        yield
    return (yield from _quick_elimination_or(_by_parts, search))


def _by_parts(search: Search) -> Steps:
    if len(groups := independent_parts(search)) <= 1:
        return (yield from _by_search(search))
    from scspl.solvers.parts import solve_parts

    return (yield from solve_parts(search, groups, _solve_part))


def _solve_part(search: Search) -> Steps:
    return _quick_elimination_or(_by_search, search)


def _quick_elimination_or(other: Method, search: Search) -> Steps:
    problem, tuning = search.problem, search.tuning
    long = problem.semiring.form is Form.PRODUCT and len(problem.constraints) > tuning.long_product
    order = None if long and not search.goal.listing else _order(search, tuning.quick_tuples)
    if order is None:
        return (yield from other(search))
    if problem.semiring.total:  # One step, as no other method would be quicker.
        return finish(search.attempt(partial(eliminate, order=order)))
    return (yield from _in_turns(search, _try_elimination(search, order), other(search)))


def _in_turns(search: Search, elimination: Steps, other: Steps) -> Steps:
    """Elimination has no solution until it ends, and the size of its fronts cannot be foreseen.
    So unless it is sure to be quick, a search that finds solutions early takes turns with it."""
    turn, share = search.tuning.elimination_turn, search.tuning.search_share
    eliminating = Task(search, elimination, doubling(turn))
    return interleave([eliminating, Task(search, other, doubling(turn * share))])


def _order(search: Search, tuples: int) -> Elimination | None:
    """An elimination order whose work is about `tuples` operations on machine integers or less."""
    problem, tuning = search.problem, search.tuning
    slack = tuning.tuples_per_variable * len(problem.variables)
    # `problem.coding` reads every level, so first check cheaply that any order is small enough.
    if (order := plan(problem, search.goal, tuples)) is None or order.total > tuples + slack:
        return None
    slowdown = problem.coding.slowdown * (1 if problem.semiring.total else tuning.front_slowdown)
    most = max(tuples // slowdown, min(tuples, tuning.trivial_tuples))
    most = min(most, limits.get("memory") // entry_bytes(problem))
    if most < order.largest:
        order = plan(problem, search.goal, most)
    return order if order and order.total <= most + slack else None


def _try_elimination(search: Search, order: Elimination) -> Steps:
    """Run bucket elimination, but give up if its fronts exceed the `memory` limit."""
    try:
        return (yield from eliminate(search, order))
    except ScsplError as error:
        if error.diagnostics[0].code != "limit" or search.semiring.total:
            raise
        return False


def independent_parts(search: Search, big_only: bool = False) -> list[list[int]]:
    """The connected components, smallest first, or none if the goal cannot be split. Tiny parts are
    merged. With `big_only`, small parts join a large part, because each part needs a process."""
    if search.goal.listing or search.goal.interest is not None:
        return []
    problem, groups, most = search.problem, [], search.tuning.tiny_part
    tiny: list[int] = []
    for part in components(len(problem.variables), problem.scopes):
        few = len(part) <= search.tuning.few_variables
        if few and (big_only or math.prod(problem.sizes[at] for at in part) <= most):
            tiny += part
        else:
            groups.append(part)
    groups.sort(key=len)
    if big_only and groups:
        return [sorted([*tiny, *groups[0]]), *groups[1:]]
    return ([sorted(tiny)] if tiny else []) + groups


def _by_search(search: Search) -> Steps:
    from scspl.solvers.fronts.nested import with_flat_criteria
    from scspl.solvers.native.solver import method

    problem = search.problem
    if engine.available() and (child := with_flat_criteria(search)):
        return (yield from child.attempt(_by_search))
    if compiled := method(problem, search.goal):
        if engine.available():
            return (yield from compiled(search))
        warn_of_no_engine(search)
    elif engine.available():
        if Takes.STRUCTURES.left_in(problem):  # The engine may take the decomposed formulas.
            child = lowered(search, Takes.STRUCTURES)
            if method(child.problem, child.goal):
                return (yield from child.attempt(_solve_part))
        if search.tuning.explains_plain:
            reason, fix = _engine_obstacle(problem, search.goal)
            warn_of_slow_solvers(search, "the compiled engine", reason, fix)

    def by_elimination() -> Steps:
        done = yield from _eliminate_if_affordable(search)
        return done or (yield from _by_running_totals(search))

    def by_plain_search() -> Steps:
        if search.semiring.form is Form.MAX_MIN and not search.goal.listing:
            return (yield from find_solver("cuts").steps(search, {"at": "best"}))
        return (yield from find_solver("branch_and_bound").steps(search, {}))

    return (yield from _in_turns(search, by_elimination(), by_plain_search()))


def _eliminate_if_affordable(search: Search) -> Steps:
    order = _order(search, search.tuning.affordable_tuples)
    return order is not None and (yield from _try_elimination(search, order))


def _by_running_totals(search: Search) -> Steps:
    """Decompose wide sums into chains of partial sums, and then use bucket elimination."""
    sums = [c for c in search.problem.constraints if isinstance(c, Linear)]
    if not sums or any(sum(c.shape) * c.reach > search.tuning.chain_rows for c in sums):
        return False
    child = lowered(search, Takes.ALLDIFFERENT | Takes.FORMULAS)
    return (yield from child.attempt(_eliminate_if_affordable))


def _engine_obstacle(problem: Problem, goal: Goal) -> tuple[str, str]:
    """Why the engine cannot take the problem, and what the model's author could change."""
    semiring = problem.semiring
    if goal.interest is not None and not semiring.total:
        return "does not support `for` in a partial order", "remove `for`, and use an `output`"
    if not all(factor.form.is_numeric for factor in factors(semiring)):
        return (
            f"has no method for `{semiring.name}`",
            "use a sum, a capped sum, probabilities, max-min, `subsets`, a lattice, or one `lex` "
            "or `product` of those; for a plug-in semiring, declare its `form`",
        )
    problem = lower(problem, Takes.STRUCTURES)
    if left := Takes.STRUCTURES.left_in(problem):
        fix = "use smaller domains, or write that part with sums, comparisons or global constraints"
        return undecomposed(left), fix
    for constraint in problem.constraints:
        if isinstance(constraint, Linear) and constraint.reach >= 2**60:
            return f"cannot hold the sum in `{constraint.name}` in its 64-bit integers", _ROUND
    fix = f"{_ROUND}, and write `require` or a `lex` in place of a huge penalty"
    return "cannot hold these costs in its 64-bit integers", fix
