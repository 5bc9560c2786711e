"""A γ that is sure to bound the problem at hand, whatever sampling may have missed."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from scspl.abstraction.insertion import Abstraction
from scspl.core import Problem
from scspl.core.palette import Palette
from scspl.semirings import Level

_WORK = 400_000
"""The most products that verification may take."""


class Concretisation(NamedTuple):
    gamma: Callable[[Level], Level]
    """At least as good as every assignment whose abstract level is at most the argument."""
    doubt: str | None
    """Why this is not simply the abstraction's own γ."""


def concretisation(abstraction: Abstraction, problem: Problem) -> Concretisation:
    """An error if the abstraction is known to break a law."""
    abstraction.abstract(problem.with_constraints(()))
    if abstraction.require_valid(problem):
        return Concretisation(abstraction.gamma, None)
    source, target = abstraction.source, abstraction.target
    ceilings = _ceilings(abstraction, problem)
    if ceilings is None:
        doubt = (
            f"the laws of `{abstraction.name}` were only sampled, "
            "and could not be verified on this problem"
        )
        return Concretisation(lambda level: source.top, doubt)

    @cache
    def gamma(level: Level) -> Level:
        below = (best for image, best in ceilings.items() if target.leq(image, level))
        return source.sum([abstraction.gamma(level), *below])

    for image, best in ceilings.items():
        if not source.leq(best, abstraction.gamma(image)):
            doubt = (
                f"`{abstraction.name}` breaks a law on levels that this problem reaches: "
                f"γ({target.format(image)}) is not as good as {source.format(best)}"
            )
            return Concretisation(gamma, doubt)
    return Concretisation(gamma, None)


def _ceilings(abstraction: Abstraction, problem: Problem) -> dict[Level, Level] | None:
    """For each abstract level of a combination of one level from each constraint, the join of
    the concrete levels of those combinations. By distributivity, joining on the way loses nothing.
    """
    source, target = abstraction.source, abstraction.target
    ceilings, work = {target.one: source.one}, 0
    idle: set[Palette] = set()
    for constraint in problem.constraints:
        if constraint.levels is None:
            return None
        if constraint.levels in idle:
            continue
        options: dict[Level, Level] = {}
        for level in constraint.levels:
            image = abstraction.alpha(level)
            options[image] = source.plus(options.get(image, level), level)
        if (work := work + len(options) * len(ceilings)) > _WORK:
            return None
        after: dict[Level, Level] = {}
        for image, best in ceilings.items():
            for other, level in options.items():
                joint, product = target.times(image, other), source.times(best, level)
                after[joint] = source.plus(after.get(joint, product), product)
        idle = {*idle, constraint.levels} if after == ceilings else set()
        ceilings = after
    return ceilings
