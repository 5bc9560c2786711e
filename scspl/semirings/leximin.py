"""`leximin(S)`: the worst level decides, then the second worst, and so on."""

import itertools
from collections.abc import Iterable, Sequence
from typing import Any

from scspl.base.arguments import checked
from scspl.base.errors import ScsplError
from scspl.base.values import List, Value
from scspl.semirings.composite import Levels
from scspl.semirings.semiring import Form, Level, Semiring

_LISTED_IN_FULL = 10


class Leximin(Semiring[Levels]):
    """A level is a tuple of levels of a max-min `base`, worst first, with none that is neutral.

    × merges two tuples. This avoids the base's drowning effect, in which only the worst counts.
    """

    total = True
    cancellative = True
    zero_divisors = False

    @checked
    def __init__(self, base: Semiring) -> None:
        if base.form is not Form.MAX_MIN:
            message = f"`leximin` needs a total order whose × is the worse level, not `{base.name}`"
            hint = "write `leximin(bottleneck)` for costs, or `leximin(fuzzy)` for degrees"
            raise ScsplError("bad-semiring", message, hint)
        self.base, self.name = base, f"leximin({base.name})"
        self.zero, self.one = (base.zero,), ()
        self.proved = base.proved
        self.idempotent = self.invertible = base.size == 2

    @property
    def size(self) -> int | None:
        return 2 if self.idempotent else None

    def levels(self) -> Sequence[Levels]:
        return [self.zero, self.one] if self.idempotent else super().levels()

    def of(self, parts: Iterable[Level]) -> Levels:
        """The combination of these levels of the base."""
        base = self.base
        kept = sorted((part for part in parts if part != base.one), key=base.sort_key, reverse=True)
        return self.zero if kept and kept[0] == base.zero else tuple(kept)

    def times(self, a: Levels, b: Levels) -> Levels:
        return self.of(a + b) if a and b else a or b

    def product(self, levels: Iterable[Levels]) -> Levels:
        return self.of(itertools.chain.from_iterable(levels))

    def plus(self, a: Levels, b: Levels) -> Levels:
        return b if self.leq(a, b) else a

    def leq(self, a: Levels, b: Levels) -> bool:
        for x, y in zip(a, b, strict=False):
            if x != y:
                return self.base.leq(x, y)
        return len(a) >= len(b)

    def sort_key(self, level: Levels) -> Any:
        return tuple(map(self.base.sort_key, level))

    def residual(self, a: Levels, b: Levels) -> Levels:
        """The multiset a - b, up to the first position at which b is worse than a."""
        lacking, at = [], 0
        for part in a:
            if at < len(b) and b[at] == part:
                at += 1
            elif at < len(b) and self.base.leq(b[at], part):
                break
            else:
                lacking.append(part)
        return tuple(lacking)

    def coerce(self, value: object) -> Levels | None:
        parts: Sequence[object] = [value]
        if isinstance(value, List | list | tuple) and self.base.coerce(value) is None:
            parts = value.items if isinstance(value, List) else value
        try:
            return self.of([self.base.level(part) for part in parts])
        except ScsplError:
            return None

    def value(self, level: Levels) -> Value:
        return List(map(self.base.value, level))

    def brief(self, level: Levels) -> str:
        """Abbreviate the repeats in a long list: `[2, 1 (×26)]`."""
        if len(level) <= _LISTED_IN_FULL:
            return super().brief(level)
        runs = ((self.base.brief(part), len(list(run))) for part, run in itertools.groupby(level))
        return f"[{', '.join(f'{text} (×{count})' if count > 1 else text for text, count in runs)}]"

    def samples(self) -> Sequence[Levels]:
        ends = self.base.zero, self.base.one
        inner = [level for level in self.base.samples() if level not in ends][:3]
        choose = itertools.combinations_with_replacement
        lists = (parts for n in (1, 2, 3) for parts in choose(inner, n))
        return [self.one, self.zero, *itertools.islice(map(self.of, lists), 13)]

    def on_integers(self) -> Semiring:
        return Leximin(self.base.on_integers())

    def require_valid(self) -> None:
        self.base.require_valid()

    def describe_levels(self) -> str:
        return f"{self.base.describe_levels()}, and lists of those"

    def _identity(self) -> object:
        return self.base


def has_leximin(semiring: Semiring) -> bool:
    """Whether the semiring is a `leximin`, or a `lex` with a `leximin` among its criteria."""
    criteria = semiring.factors if semiring.form is Form.LEXICOGRAPHIC else [semiring]
    return any(isinstance(criterion, Leximin) for criterion in criteria)
