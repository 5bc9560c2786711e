"""The interface of every semiring. C-semirings are from Bistarelli, Montanari and Rossi (1997), and
bipolar semirings from the residuation paper (docs/theory.md lists the papers)."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from operator import itemgetter
from typing import TYPE_CHECKING

import numpy as np

from scspl.base.budget import check_time, timed
from scspl.base.errors import ScsplError
from scspl.semirings.algebra import Algebra, Form, L, Level, components_of
from scspl.semirings.coding import Coding, Palettes, coding_for

if TYPE_CHECKING:
    from scspl.semirings.laws import Law

__all__ = ["Form", "Level", "Semiring"]

_FEW_LEVELS = 32
"""Up to this many levels are compared one by one, which is faster than using arrays."""
_COMPARISONS = 1 << 19
"""Pairs of levels that are compared between two checks of the time."""


class Semiring(Algebra[L]):
    """An `Algebra` that can check its laws, and represent its levels in arrays."""

    factors: tuple["Semiring", ...] = ()
    _form_checked = False

    def on_integers(self) -> "Semiring":
        """`integer(S)`: the semiring of the integer levels."""
        raise ScsplError("bad-semiring", f"`integer` cannot be applied to `{self.name}`")

    def coding(self, palettes: Palettes) -> Coding:
        """A lossless array form for levels drawn from these palettes; see `Coding`."""
        return coding_for(self, palettes)

    def maximal(self, levels: Iterable[L]) -> list[L]:
        """The distinct non-dominated levels, best first."""
        distinct, front = list(dict.fromkeys(levels)), list[L]()
        if not self.total and len(distinct) > _FEW_LEVELS:
            return self._maximal_of_many(distinct)
        for level in timed(distinct):
            if not any(self.leq(level, kept) for kept in front):
                front = [kept for kept in front if not self.leq(kept, level)] + [level]
        return sorted(front, key=self.sort_key)

    def _maximal_of_many(self, levels: Sequence[L]) -> list[L]:
        """The levels are sorted best first. Each block of remaining levels then removes those that
        it dominates. The work is about the number of levels times the size of the result."""
        keyed = [(self.sort_key(level), level) for level in timed(levels)]
        levels = [level for _, level in sorted(keyed, key=itemgetter(0))]
        coding = self.coding([levels] if all(map(self.usable, levels)) else None)
        codes, remaining, tried = coding.encode(levels), np.arange(len(levels)), 0
        while tried < len(remaining):
            check_time()
            size = max(1, _COMPARISONS // (len(remaining) * coding.slowdown))
            block = remaining[tried : tried + size]
            below = coding.leq(codes[remaining, None], codes[None, block])
            kept = ~(below & (remaining[:, None] != block)).any(axis=1)
            remaining, tried = remaining[kept], int(kept[: tried + len(block)].sum())
        return [levels[at] for at in remaining.tolist()]

    @cached_property
    def laws(self) -> tuple["Law", ...]:
        from scspl.semirings.laws import semiring_laws

        return semiring_laws(self, [factor.laws for factor in self.factors])

    def require_valid(self) -> None:
        """Raise an error if a law is broken, because solvers could then give wrong answers."""
        for law in () if self.proved else self.laws:
            if law.required and not law.holds:
                cause = f'it breaks the law "{law.name}": {law.explanation}'
                message = f"`{self.name}` is not a semiring, as {cause}"
                raise ScsplError("broken-semiring", message, self.fix_hint())
        if not self._form_checked:
            self.require_form()
            self._form_checked = True

    def require_form(self, levels: Sequence[L] = ()) -> None:
        """Refuse a plug-in whose samples, or these levels, contradict the form that it declares."""
        for at, factor in enumerate(self.factors):
            factor.require_form([components_of(level)[at] for level in levels])
        if not type(self).__module__.startswith("scspl."):
            from scspl.semirings.claims import require_declared_form

            require_declared_form(self, levels)

    def fix_hint(self) -> str:
        """The hint for the error message about a broken law."""
        return "name the semiring, and write `check NAME;` to see the result for every law"

    def _identity(self) -> object:
        return self.name

    def __eq__(self, other: object) -> bool:
        same_class = isinstance(other, Semiring) and type(other) is type(self)
        return same_class and self._identity() == other._identity()  # type: ignore[attr-defined]

    def __hash__(self) -> int:
        return hash(self._identity())

    def __repr__(self) -> str:
        return f"<semiring {self.name}>"
