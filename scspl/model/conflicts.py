"""Finds a minimal conflict: a set of constraints that rules out anything better than a level.

For the level `forbidden` this is a minimal unsatisfiable subset (MUS). The method is deletion-based
extraction: drop constraints, and check with a solver that the rest still conflict. Large models
start from an unsatisfiable core, and use model rotation to save solver calls.
"""

from collections import Counter
from contextlib import ExitStack, suppress
from typing import Any

from scspl.base.budget import INTERRUPTED, Budget, Stopped, check_time
from scspl.base.errors import ScsplError, UnsupportedError
from scspl.core import Constraint, Origin, Problem
from scspl.core.constraint import Relabelling
from scspl.core.expressions.formula import Expression
from scspl.core.expressions.instances import loop_body
from scspl.core.expressions.lists import list_named_by
from scspl.core.results import Conflict, SolveResult
from scspl.model.crisp.conditions import every, requirements
from scspl.model.crisp.order import Order
from scspl.model.crisp.solving import stop_at_first_solution, witness
from scspl.model.rotation import rotate
from scspl.semirings import BOOLEAN, Form, Level, Semiring
from scspl.solvers.cores import CoreFinder
from scspl.transform.sequences import unrolled_size, without_sequences

Groups = dict[Origin, list[Constraint]]
"""For each constraint of the source text (an `Origin`), the constraints compiled from it."""

_MAX_WITHOUT_CORES = 40
"""If more constraints than this can forbid an assignment, unsatisfiable cores are used."""
_MAX_LOOP_INSTANCES, _REFINEMENT_SECONDS = 300, 5
"""A conflict names single items and legs of loops over sequences if the loops have at most this
many instances and the solves end within this time. Otherwise it names whole loops."""


def minimal_conflict(result: SolveResult, level: Level) -> Conflict:
    """Return a conflict for a result that proves that no solution is better than `level`. The
    level is `forbidden`, or any level of a max-min semiring."""
    problem = result.problem
    semiring, search = problem.semiring, _Deletion(problem)
    # With zero divisors, levels that are each allowed may combine to `forbidden`, so the
    # constraints cannot be made crisp one by one.
    one_by_one = semiring.form is Form.MAX_MIN or not semiring.zero_divisors
    crisp: Groups = {}
    try:
        if problem.sequences:
            search.with_sequences(level, one_by_one)
            return Conflict(level, tuple(search.kept), minimal=True)
        crisp, done = _crisp_groups(problem, level), False
        many = sum(map(bool, crisp.values())) > _MAX_WITHOUT_CORES
        is_difficult = many or "CP-SAT" in result.stats.get("methods", ())
        with ExitStack() as stack, suppress(UnsupportedError):
            cores = CoreFinder(problem, stack)
            done = is_difficult and cores.suits([*crisp.values()]) and search.by_cores(crisp, cores)
        if one_by_one and not done:
            search.by_halving(BOOLEAN, crisp)
        if not one_by_one:
            groups: Groups = {}
            for constraint in problem.constraints:
                groups.setdefault(constraint.origin, []).append(constraint)
            search.by_halving(semiring, groups)
    except Stopped as stop:
        if stop.reason == INTERRUPTED:
            raise KeyboardInterrupt from None
        kept = (origin for origin in search.kept if crisp.get(origin, True) or not one_by_one)
        return Conflict(level, tuple(kept), minimal=False)
    return Conflict(level, tuple(search.kept), minimal=True)


class _Deletion:
    """The state of the deletion. Invariant: the constraints in `kept` conflict."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.kept = list(dict.fromkeys(constraint.origin for constraint in problem.stated))

    def with_sequences(self, level: Level, one_by_one: bool) -> None:
        """First find the loops over sequences that conflict, without unrolling them. If they are
        small, find the single items and legs (pairs of consecutive items) that conflict."""
        self._minimise(self.problem, level, one_by_one)
        kept = set(self.kept)
        loops = [c for c in self.problem.constraints if c.origin in kept or c.origin.implicit]
        part = self.problem.with_constraints(loops)
        if not 0 < unrolled_size(part) <= _MAX_LOOP_INSTANCES:
            return
        finer = _Deletion(part)
        try:
            with Budget(_REFINEMENT_SECONDS):
                finer._minimise(without_sequences(part), level, one_by_one)
            self.kept = finer.kept
        except Stopped as stop:
            if stop.reason == INTERRUPTED:
                raise

    def _minimise(self, problem: Problem, level: Level, one_by_one: bool) -> None:
        order, groups = Order(problem), dict[Origin, list[Constraint]]()
        for constraint in problem.stated:
            if not (one_by_one and _is_always_better(order, constraint, level)):
                groups.setdefault(constraint.origin, []).append(constraint)
        self.problem, self.kept = problem, list(groups)
        options: dict[str, Any] = {"progress": stop_at_first_solution}
        options |= {} if level == problem.semiring.zero else {"cutoff": level}
        # The condition of a `why not` is the last constraint. Most conflicts with it stay within
        # the lists that it names, and a solve of those few constraints is quick.
        named = _lists(problem.stated[-1]) if groups else set()
        near = [origin for origin, group in groups.items() if any(_lists(c) & named for c in group)]
        if 0 < len(near) < len(groups):
            constraints = [constraint for origin in near for constraint in groups[origin]]
            if witness(problem.semiring, problem, constraints, **options) is None:
                self.kept = near
        self.by_halving(problem.semiring, groups, **options)

    def by_halving(self, semiring: Semiring, groups: Groups, **options: Any) -> None:
        """Try to drop blocks of constraints, halving the block size down to single constraints."""
        size = len(self.kept)
        while size > 1:
            size, start = (size + 1) // 2, 0
            while start < len(self.kept):
                rest = [*self.kept[:start], *self.kept[start + size :]]
                empty = not any(groups[origin] for origin in self.kept[start : start + size])
                constraints = [] if empty else [c for origin in rest for c in groups[origin]]
                if empty or witness(semiring, self.problem, constraints, **options) is None:
                    self.kept = rest
                else:
                    start += size

    def by_cores(self, groups: Groups, cores: CoreFinder) -> bool:
        """Shrink an unsatisfiable core. Return False if the crisp groups are satisfiable."""
        origins = [origin for origin in self.kept if groups[origin]]
        if (core := cores.find([groups[origin] for origin in origins])) is None:
            return False
        self.kept, block_size = [origins[number] for number in core], 1
        needed = set(self.kept) if len(self.kept) == 1 else set()
        while untested := [o for o in _by_degree(self.kept, groups) if o not in needed]:
            candidates = untested[:block_size]
            rest = [origin for origin in self.kept if origin not in candidates]
            values = cores.solution([groups[origin] for origin in rest]) if rest else {}
            if values is None:
                self.kept, block_size = rest, 2 * block_size
                continue
            needed.update(candidates if len(candidates) == 1 else ())
            rotate({origin: groups[origin] for origin in self.kept}, values, needed)
            block_size = max(1, len(candidates) // 2)
        return True


def _lists(constraint: Constraint) -> set[str]:
    terms = constraint.order if type(constraint) is Expression else ()
    return {name for term in terms if (name := list_named_by(term))}


def _is_always_better(order: Order, constraint: Constraint, level: Level) -> bool:
    """Whether the constraint is clearly always better than `level`, and so is in no conflict."""
    piece = order.pieces.of(constraint)
    if type(constraint) is Expression and not constraint.changes:
        piece = loop_body(constraint.term)
    try:
        return order.beating(order.pieces.problem.semiring, [piece], level)[0] is True
    except (UnsupportedError, ScsplError):
        return False


def _by_degree(origins: list[Origin], groups: Groups) -> list[Origin]:
    """Sort the constraints by the least degree of their variables. Those at the edge of the
    constraint graph come first, because they can often be dropped together."""
    scopes = {origin: {v for c in groups[origin] for v in c.scope} for origin in origins}
    degrees = Counter(variable for scope in scopes.values() for variable in scope)
    return sorted(origins, key=lambda o: min(((degrees[v], v.name) for v in scopes[o]), default=()))


def _crisp_groups(problem: Problem, level: Level) -> Groups:
    """For each constraint, return crisp constraints that hold where it is better than `level`."""
    semiring, order = problem.semiring, Order(problem)
    state = requirements(order.pieces, BOOLEAN)
    change = Relabelling(lambda table_level: semiring.better(table_level, level))
    groups: Groups = {}
    for constraint in problem.constraints:
        check_time()
        group, side = groups.setdefault(constraint.origin, []), [order.pieces.of(constraint)]
        try:
            if level == semiring.zero:
                group += state(order.allowed(semiring, side), constraint.origin)
            else:
                group += state(every(order.beating(semiring, side, level)), constraint.origin)
        except UnsupportedError:
            group.append(constraint.relabelled(change))
    return groups
