"""A data file's map, which watches how the model uses it."""

from collections.abc import Container, Hashable, Iterable, Iterator
from functools import cached_property

from scspl.base.errors import Diagnostic, ScsplError, closest
from scspl.base.values import Map, Set, Value, key, mention
from scspl.data.sheet import Sheet, Spot

_MOST = 10


class Axis:
    """The keys of one key column, each with the cell where it first stands."""

    def __init__(self, keys: Iterable[Value], lines: Iterable[int], columns: Iterable[int]) -> None:
        self.known: dict[Hashable, tuple[Value, int, int]] = {}
        for entry in zip(keys, lines, columns, strict=False):
            self.known.setdefault(key(entry[0]), entry)
        self.asked: dict[Hashable, Value] = {}

    def spot(self, part: Value) -> Spot:
        return Spot(*self.known[key(part)][1:])

    def words(self) -> Iterator[str]:
        return (part for part, _, _ in self.known.values() if isinstance(part, str))

    @cached_property
    def folded(self) -> dict[str, str]:
        """The first spelling of each word."""
        return {word.casefold(): word for word in reversed(list(self.words()))}


class DataTable(Map):
    """A map that remembers which keys were asked for, so that a default hides no misspelling."""

    def __init__(
        self,
        sheet: Sheet,
        entries: Iterable[tuple[tuple[Value, ...], Value]],
        axes: list[Axis],
        default: Value,
    ) -> None:
        super().__init__(entries, len(axes), default)
        self.sheet, self.axes = sheet, axes
        self.misfit: Diagnostic | None = None
        """A warning for a model that takes keys from the file but never finds a value in it."""
        self._uses: set[str] = set()

    def keys(self, column: int) -> Set:
        self._uses.add("keys")
        return super().keys(column)

    def get(self, index: tuple[Value, ...]) -> Value:
        whole = (*self.prefix, *index)
        for axis, part in zip(self.axes, whole, strict=True):
            axis.asked[key(part)] = part
        if entry := self.entries.get(key(index)):
            self._uses.add("found")
            return entry[1]
        self._uses.add("missed")
        for axis, part in zip(self.axes, whole, strict=True):
            unknown = isinstance(part, str) and part not in axis.known
            if unknown and (other := axis.folded.get(part.casefold())):
                raise ScsplError.of([self._other_case(axis, other, part)])
        return self.default

    def review(self, declared: Container[str]) -> Iterator[Diagnostic]:
        """Once the model is compiled: the keys that look like slips."""
        if self.misfit and self._uses and "found" not in self._uses:
            yield self.misfit
        for axis in self.axes:
            twins = ((axis.folded[word.casefold()], word) for word in axis.words())
            for first, word in [pair for pair in twins if pair[0] != pair[1]][:_MOST]:
                message = f"the keys `{first}` and `{word}` differ only in letter case"
                yield self._suspect(axis.spot(word), message, "if they are one, spell them alike")
            if self.default is not None and "missed" in self._uses:
                yield from self._unused(axis, declared)
                yield from self._strangers(axis, declared)

    def _suspect(self, spot: Spot, message: str, hint: str | None) -> Diagnostic:
        return self.sheet.warning(spot, message, hint, "suspect-key")

    def _unused(self, axis: Axis, declared: Container[str]) -> Iterator[Diagnostic]:
        words = [part for part in axis.asked.values() if isinstance(part, str)]
        unused = [entry[0] for identity, entry in axis.known.items() if identity not in axis.asked]
        # Only the first few are examined, so the words that the model lacks go first.
        unused.sort(key=lambda part: (part in declared, not isinstance(part, str)))
        for part in unused[:_MOST]:
            near = closest(part, words) if isinstance(part, str) else None
            if near and near.casefold() == part.casefold():
                yield self._other_case(axis, part, near)
            elif near or part not in declared:
                message = (
                    f"the model never looks up the key `{mention(part)}`, "
                    "and uses the default for others"
                )
                hint = f"did you mean `{near}`?" if near else "check its spelling"
                yield self._suspect(axis.spot(part), message, hint)

    def _strangers(self, axis: Axis, declared: Container[str]) -> Iterator[Diagnostic]:
        words = [part for part in axis.asked.values() if isinstance(part, str)]
        for word in [w for w in words if w not in axis.known and w not in declared][:_MOST]:
            near = closest(word, axis.words())
            message = f"`{word}` is nowhere in this file, so the default is used for it"
            hint = f"did you mean `{near}`?" if near else None
            yield self._suspect(axis.spot(near) if near else Spot(1), message, hint)

    def _other_case(self, axis: Axis, found: str, wanted: str) -> Diagnostic:
        message = f"the key `{found}` differs from the model's `{wanted}` only in letter case"
        return self.sheet.diagnostic(
            axis.spot(found), "ambiguous-data", message, "spell them alike"
        )


def repeated(indices: Iterable[Value]) -> tuple[int, int] | None:
    """The positions of the first key that stands twice."""
    seen: dict[Hashable, int] = {}
    for at, index in enumerate(indices):
        if (first := seen.setdefault(key(index), at)) != at:
            return first, at
    return None
