"""An abstraction: a pair of maps α and γ between the levels of two semirings."""

from collections.abc import Callable, Iterable
from functools import cache
from typing import TYPE_CHECKING

from scspl.base import limits
from scspl.base.arguments import checked
from scspl.base.errors import ScsplError
from scspl.core import Problem
from scspl.semirings import Level, Semiring
from scspl.transform import tabulated

if TYPE_CHECKING:
    from scspl.semirings.laws import Law

LevelMap = Callable[[Level], Level]
_DERIVED = 1 << 16
"""γ is derived only for a source with at most this many levels."""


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
