"""Normalisation: moves a level from each constraint into a constraint without variables (Gadducci
and Santini, "Residuation for bipolar preferences in soft constraints", section 4.3)."""

from scspl.core import Constraint, Origin, Problem, Table
from scspl.core.constraint import Relabelling
from scspl.core.palette import Palette
from scspl.semirings import Level, Semiring, components_of
from scspl.transform import tabulated


def normalise(problem: Problem, amount: Level | None = None) -> Problem:
    """An equivalent problem with `amount` moved from each constraint into a new nullary constraint.

    By default each constraint's best level is moved, so that its levels become at most `neutral`.
    With k constraints and one amount b, the nullary constraint has the level b to the power k. A
    constraint from which the level cannot be removed exactly stays unchanged.
    """
    problem, semiring = tabulated(problem), problem.semiring
    amount = None if amount is None else semiring.level(amount)
    splits: dict[Palette | None, tuple[Level, Relabelling] | None] = {}
    taken: list[Level] = []
    constraints: list[Constraint] = []
    for constraint in problem.constraints:
        if constraint.levels not in splits:
            splits[constraint.levels] = _split(semiring, constraint.levels, amount)
        if split := splits[constraint.levels]:
            taken.append(split[0])
            constraint = constraint.relabelled(split[1])
        constraints.append(constraint)
    constant = Table.constant(semiring.product(taken), Origin("constant"))
    return problem.with_constraints([constant, *constraints])


def _split(
    semiring: Semiring, levels: tuple[Level, ...] | None, amount: Level | None
) -> tuple[Level, Relabelling] | None:
    """The level to move and the map to the remaining levels. None if nothing can move, or if a
    remaining level would be the infinite best level, which is not `usable` in a constraint."""
    if levels is None:
        return None
    best = semiring.ideal(levels) if amount is None else amount
    if best in (semiring.zero, semiring.one):
        return None
    rest = {level: _remove(semiring, level, best) for level in levels}
    for level, left in rest.items():
        if semiring.times(best, left) != level or not semiring.usable(left):
            return None
    return best, Relabelling(rest.__getitem__)


def _remove(semiring: Semiring, level: Level, amount: Level) -> Level:
    """level ⊖ amount, component by component, leaving what is forbidden as it is."""
    if level == semiring.zero:
        return level
    if semiring.factors:
        return tuple(map(_remove, semiring.factors, components_of(level), components_of(amount)))
    return semiring.residual(level, amount)


def has_gains(problem: Problem) -> bool:
    """Whether some constraint with variables may have a level better than `neutral`."""
    semiring = problem.semiring
    palettes = {c.levels for c in problem.constraints if c.scope}
    return semiring.bipolar and any(
        levels is None or not semiring.leq(semiring.sum(levels), semiring.one)
        for levels in palettes
    )
