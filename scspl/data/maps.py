"""The maps that data files are read into. A bad cell is an error only when the model uses it."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field, replace
from typing import Self, TypeAlias, TypeVar, final

from scspl.base.errors import Diagnostic, ScsplError
from scspl.base.values import Map, Set, Value, key
from scspl.data.sheet import CellAddress, Diagnose, Sheet

T = TypeVar("T")


@final
@dataclass(frozen=True, slots=True)
class NoValue:
    """The entry of a map for a cell that is empty, holds an error, or can be read in two ways."""

    cell: str
    message: str = field(compare=False)
    hint: str | None = field(compare=False)
    code: str = field(default="bad-data", compare=False)
    gap: bool = False
    """Whether the cell is known to be empty. `in` then gives false, and raises no error."""
    diagnose: Diagnose = field(default=Diagnostic, compare=False)

    @classmethod
    def ambiguous(cls, cell: str, message: str, hint: str) -> Self:
        return cls(cell, message, hint, "ambiguous-data")

    def located(self, diagnose: Diagnose) -> Self:
        return replace(self, diagnose=diagnose)

    def error(self) -> ScsplError:
        return ScsplError.of([self.diagnose(self.code, self.message, self.hint)])

    def __str__(self) -> str:
        return self.cell


Stored: TypeAlias = Value | NoValue
"""What a cell of a data file holds."""
Entry: TypeAlias = tuple[tuple[Value, ...], Stored]


class DataMap(Map):
    """A map whose entries may be `NoValue`. Reading such an entry raises its error."""

    entries: dict[Hashable, Entry]  # type: ignore[assignment]

    def checked(self, value: T | NoValue) -> T:
        if isinstance(value, NoValue):
            raise value.error()
        return value

    def get(self, index: tuple[Value, ...]) -> Value | None:
        return self.checked(super().get(index))

    def has(self, index: tuple[Value, ...]) -> bool:
        entry = self.entries.get(key(index))
        if entry is None or (type(entry[1]) is NoValue and entry[1].gap):
            return False
        self.checked(entry[1])
        return True

    def values(self) -> list[Value]:
        return list(map(self.checked, super().values()))


class KeyColumn:
    """The keys in one key column of a table, each with the address of its first occurrence."""

    def __init__(self, keys: Iterable[Value], lines: Iterable[int], columns: Iterable[int]) -> None:
        self.known: dict[Hashable, tuple[Value, int, int]] = {}
        for entry in zip(keys, lines, columns, strict=False):
            self.known.setdefault(key(entry[0]), entry)
        self.asked: dict[Hashable, Value] = {}
        """The keys that the model has looked up."""
        self.heading: tuple[str, CellAddress] | None = None
        """The column's header cell and its address, to report a key that was taken for a header."""
        self.keys_error: NoValue | None = None
        """An error to raise if the model lists the keys. Single keys can still be looked up."""

    def address(self, part: Value) -> CellAddress:
        return CellAddress(*self.known[key(part)][1:])


class DataTable(DataMap):
    """The map of a table. With a `default`, a misspelt key would raise no error, so the table
    records the keys that are looked up, and the module `misspellings` checks them."""

    def __init__(
        self, sheet: Sheet, entries: Iterable[Entry], axes: list[KeyColumn], default: Value | None
    ) -> None:
        super().__init__(entries, len(axes), default)  # type: ignore[arg-type]
        self.sheet, self.axes = sheet, axes

    def get(self, index: tuple[Value, ...]) -> Value | None:
        if self.default is not None:
            self._record((*self.prefix, *index))
        if (entry := self.entries.get(key(index))) is not None:
            return self.checked(entry[1])
        if self.sheet.left_out:
            self._refuse_totals(index)
        return super().get(index)

    def section(self, prefix: tuple[Value, ...]) -> Self:
        if self.default is not None:
            self._record((*self.prefix, *prefix))
        if not (section := super().section(prefix)).entries:
            self._refuse_totals(prefix)
        return section

    def _refuse_totals(self, index: tuple[Value, ...]) -> None:
        """Raise an error if a key names a row or column of totals, which the reader left out."""
        for part in index:
            if isinstance(part, str) and (found := self.sheet.left_out.get(part.casefold())):
                raise self.sheet.error(*found)

    def _record(self, index: tuple[Value, ...]) -> None:
        for axis, part in zip(self.axes, index, strict=False):
            axis.asked[key(part)] = part

    def keys(self, column: int) -> Set:
        self.checked(self.axes[len(self.prefix) + column].keys_error)
        return super().keys(column)

    def values(self) -> list[Value]:
        self.checked(self.axes[-1].keys_error)
        return super().values()


def repeated(indices: Iterable[Value]) -> tuple[int, int] | None:
    """The two positions of the first key that occurs twice; None if all keys are distinct."""
    seen: dict[Hashable, int] = {}
    for at, index in enumerate(indices):
        if (first := seen.setdefault(key(index), at)) != at:
            return first, at
    return None
