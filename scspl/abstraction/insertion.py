"""An abstraction: a pair of maps α and γ between the levels of two semirings.

Sampling may miss a broken law, so `safe_gamma` also verifies γ on the levels of a given problem.
"""

from collections.abc import Callable, Iterable
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

from scspl.base import limits
from scspl.base.arguments import checked
from scspl.base.errors import ScsplError
from scspl.core import Problem
from scspl.core.palette import Palette
from scspl.semirings import Level, Semiring
from scspl.transform import tabulated

if TYPE_CHECKING:
    from scspl.semirings.laws import Law

LevelMap = Callable[[Level], Level]
_DERIVED = 1 << 16
"""γ is derived only for a source with at most this many levels."""
_WORK = 400_000
"""The most products that verification may take."""


class Abstraction:
    """Maps α and γ. They are valid if they form a Galois insertion and × is locally correct.

    `proved` says that validity is known from theory. `homomorphic` says that α preserves + and ×,
    and that an abstractly better level is also concretely better. `landmarks` are values around
    which α or γ changes, for sampling. If `gamma` is missing, it is derived from a finite source.
    """

    @checked
    def __init__(
        self,
        name: str,
        source: Semiring,
        target: Semiring,
        alpha: Callable[[Level], object],
        gamma: Callable[[Level], object] | None = None,
        *,
        landmarks: Iterable[Level] = (),
        proved: bool = False,
        homomorphic: bool = False,
    ) -> None:
        source.require_valid()
        target.require_valid()
        self.name, self.source, self.target = name, source, target
        self.landmarks, self.proved, self.homomorphic = tuple(landmarks), proved, homomorphic
        if gamma is None:
            if source.size is None:
                cause = f"`{source.name}` has infinitely many levels"
                message = f"`gamma` cannot be derived, since {cause}"
                raise ScsplError("bad-abstraction", message, "write `gamma(g) = …;` as well")
            if source.size > max(_DERIVED, limits.get("levels")):
                raise limits.exceeded("levels", "deriving `gamma`", source.size)
        concretise = gamma or self._derived
        self.alpha: LevelMap = cache(lambda v: target.level(alpha(v), bound=True))
        self.gamma: LevelMap = cache(lambda v: source.level(concretise(v), bound=True))
        self._laws: dict[Problem | None, tuple[Law, ...]] = {}

    def _derived(self, level: Level) -> Level:
        """γ(level): the best concrete level whose image under α is at most `level`."""
        below = (x for x in self.source.levels() if self.target.leq(self.alpha(x), level))
        return self.source.sum(below)

    @checked
    def abstract(self, problem: Problem) -> Problem:
        """α(P)."""
        if problem.semiring != self.source:
            source, actual = self.source.name, problem.semiring.name
            message = f"`{self.name}` maps from `{source}`, but the model's semiring is `{actual}`"
            raise ScsplError("bad-abstraction", message)
        return tabulated(problem).relabelled(self.target, self.alpha)

    @checked
    def concretise(self, problem: Problem) -> Problem:
        """γ(P), for a problem over the target. Its levels may include a bipolar top."""
        return tabulated(problem).relabelled(self.source, self.gamma)

    @checked
    def laws(self, problem: Problem | None = None) -> "tuple[Law, ...]":
        """Check every law and optional property. The samples include the problem's levels."""
        from scspl.abstraction.laws import abstraction_laws

        problem = problem and tabulated(problem)
        if problem not in self._laws:
            self._laws[problem] = abstraction_laws(self, problem)
        return self._laws[problem]

    def require_valid(self, problem: Problem) -> bool:
        """Refuse a map that breaks a law. True if the laws are certain, False if only sampled."""
        if self.proved:
            return True
        laws = [law for law in self.laws(problem) if law.required]
        for law in laws:
            if not law.holds:
                cause = f'it breaks the law "{law.name}": {law.explanation}'
                message = f"`{self.name}` is not a valid abstraction, as {cause}"
                hint = "write `check` and the abstraction's name to see the result for every law"
                raise ScsplError("broken-abstraction", message, hint)
        return all(law.method != "sampled" for law in laws)

    def __repr__(self) -> str:
        return f"<abstraction {self.name}: {self.source.name} -> {self.target.name}>"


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
    unchanging: set[Palette] = set()
    for constraint in problem.constraints:
        if constraint.levels is None:
            return None
        if constraint.levels in unchanging:
            continue
        options: dict[Level, Level] = {}
        for level in constraint.levels:
            image = abstraction.alpha(level)
            options[image] = source.plus(options.get(image, level), level)
        if (work := work + len(options) * len(bounds)) > _WORK:
            return None
        after: dict[Level, Level] = {}
        for image, best in bounds.items():
            for other, level in options.items():
                joint, product = target.times(image, other), source.times(best, level)
                after[joint] = source.plus(after.get(joint, product), product)
        unchanging = {*unchanging, constraint.levels} if after == bounds else set()
        bounds = after
    return bounds
