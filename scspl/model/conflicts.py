"""A minimal set of constraints that rule out anything better than a level."""

from collections.abc import Sequence

from scspl.core import Constraint, Origin, Problem
from scspl.core.budget import INTERRUPTED, Budget, Stopped
from scspl.core.constraint import Relabelling
from scspl.core.results import Conflict
from scspl.model.crisp import Order
from scspl.model.crisp.conditions import every, requirements
from scspl.model.crisp.pieces import Unstated
from scspl.model.crisp.solving import witness
from scspl.semirings import BOOLEAN, Form, Level


def minimal_conflict(problem: Problem, level: Level, budget: Budget) -> Conflict:
    """Nothing may be better than the level, which is `forbidden` unless the semiring is max-min."""
    semiring = problem.semiring
    if semiring.form is Form.MAX_MIN or not semiring.zero_divisors:
        semiring, groups = BOOLEAN, _forbidding(problem, level)
    else:
        groups = {}
        for constraint in problem.constraints:
            groups.setdefault(constraint.origin, []).append(constraint)

    def conflicting(origins: Sequence[Origin]) -> bool:
        constraints = [constraint for origin in origins for constraint in groups[origin]]
        return witness(semiring, problem, constraints, budget) is None

    # Drop ever smaller runs of constraints for as long as the conflict remains.
    kept, run = list(groups), len(groups)
    try:
        while run > 1:
            run, start = (run + 1) // 2, 0
            while start < len(kept):
                rest = [*kept[:start], *kept[start + run :]]
                idle = not any(groups[origin] for origin in kept[start : start + run])
                kept, start = (rest, start) if idle or conflicting(rest) else (kept, start + run)
    except Stopped as stop:
        if stop.reason == INTERRUPTED:
            raise KeyboardInterrupt from None
        return Conflict(level, tuple(origin for origin in kept if groups[origin]), minimal=False)
    return Conflict(level, tuple(kept), minimal=True)


def _forbidding(problem: Problem, level: Level) -> dict[Origin, list[Constraint]]:
    """For each constraint of the model, crisp ones which say that it alone beats the level."""
    semiring, order = problem.semiring, Order(problem)
    state = requirements(order.pieces, BOOLEAN)
    change = Relabelling(lambda own: semiring.better(own, level))
    groups: dict[Origin, list[Constraint]] = {}
    for constraint in problem.constraints:
        group, side = groups.setdefault(constraint.origin, []), [order.pieces.of(constraint)]
        try:
            if level == semiring.zero:
                group += state(order.allowed(semiring, side), constraint.origin)
            else:
                group += state(every(order.beating(semiring, side, level)), constraint.origin)
        except Unstated:
            group.append(constraint.relabelled(change))
    return groups
