"""Verifies γ on one problem's levels, and corrects it, because sampling may miss a broken law."""

from functools import cache
from typing import NamedTuple

from scspl.abstraction.insertion import Abstraction, LevelMap
from scspl.core import Problem
from scspl.core.palette import Palette
from scspl.semirings import Level

_WORK = 400_000
"""The most products that verification may take."""


class SafeGamma(NamedTuple):
    gamma: LevelMap
    """Bounds the level of every assignment whose abstract level is at most the argument."""
    caveat: str | None
    """Why `gamma` differs from the abstraction's γ, if it does."""


def safe_gamma(abstraction: Abstraction, problem: Problem) -> SafeGamma:
    """A γ that gives valid bounds on this problem. Raises if a law is known to be broken."""
    abstraction.abstract(problem.with_constraints(()))  # Checks the problem's semiring.
    if abstraction.require_valid(problem):
        return SafeGamma(abstraction.gamma, None)
    source, target = abstraction.source, abstraction.target
    bounds = _upper_bounds(abstraction, problem)
    if bounds is None:
        sampled = f"the laws of `{abstraction.name}` were only sampled"
        caveat = f"{sampled}, and could not be verified on this problem"
        return SafeGamma(lambda level: source.top, caveat)

    @cache
    def gamma(level: Level) -> Level:
        below = (best for image, best in bounds.items() if target.leq(image, level))
        return source.sum([abstraction.gamma(level), *below])

    for image, best in bounds.items():
        if not source.leq(best, abstraction.gamma(image)):
            caveat = (
                f"`{abstraction.name}` breaks a law on levels that occur in this problem: "
                f"γ({target.format(image)}) is not as good as {source.format(best)}"
            )
            return SafeGamma(gamma, caveat)
    return SafeGamma(gamma, None)


def _upper_bounds(abstraction: Abstraction, problem: Problem) -> dict[Level, Level] | None:
    """Consider all products of one level from each constraint. For each abstract product, return
    the + of the concrete products, by dynamic programming. None if that takes too much work."""
    source, target = abstraction.source, abstraction.target
    bounds, work = {target.one: source.one}, 0
    without_effect: set[Palette] = set()
    for constraint in problem.constraints:
        if constraint.levels is None:
            return None
        if constraint.levels in without_effect:
            continue
        best_by_image: dict[Level, Level] = {}
        for level in constraint.levels:
            image = abstraction.alpha(level)
            best_by_image[image] = source.plus(best_by_image.get(image, level), level)
        if (work := work + len(best_by_image) * len(bounds)) > _WORK:
            return None
        after: dict[Level, Level] = {}
        for image, best in bounds.items():
            for other, level in best_by_image.items():
                joint, product = target.times(image, other), source.times(best, level)
                after[joint] = source.plus(after.get(joint, product), product)
        without_effect = {*without_effect, constraint.levels} if after == bounds else set()
        bounds = after
    return bounds
