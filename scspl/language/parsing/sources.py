"""The texts of a model and its included files, joined so that an offset identifies a place."""

from bisect import bisect_right
from pathlib import Path
from typing import NamedTuple

from scspl.base.errors import Place
from scspl.base.text import Source


class SourceFile(NamedTuple):
    """One file. Its text begins at the offset `start`."""

    start: int
    source: Source
    folder: Path
    """The folder that the paths in this file are relative to."""
    includes: tuple[int, ...]
    """The offsets of the `include` statements that lead to this file, from the outermost."""


class Sources(Source):
    """All files of a model. The main file comes first, so its offsets are those in its own text."""

    def __init__(self, source: Source, folder: Path) -> None:
        super().__init__(source.name, source.text)
        self.parts = [SourceFile(0, source, folder, ())]

    def add(self, source: Source, folder: Path, at: int) -> int:
        """Append the file that is included at the offset `at`, and return its start offset."""
        start = len(self.text) + 2  # A place may lie just past the end of a text.
        self.text += "\n\n" + source.text
        self.parts.append(SourceFile(start, source, folder, (*self.part(at).includes, at)))
        return start

    def part(self, offset: int) -> SourceFile:
        return self.parts[bisect_right(self.parts, offset, key=lambda part: part.start) - 1]

    def line(self, offset: int) -> int:
        part = self.part(offset)
        return part.source.line(offset - part.start)

    def place(self, start: int, end: int | None = None) -> Place:
        part = self.part(start)
        return part.source.place(start - part.start, None if end is None else end - part.start)

    def folder(self, offset: int) -> Path:
        return self.part(offset).folder

    def file(self, offset: int) -> str | None:
        """The name of the included file that holds an offset; None for the main file."""
        part = self.part(offset)
        return part.source.name if part.includes else None

    def order(self, offset: int) -> tuple[int, ...]:
        """A sort key for offsets in reading order, with each file in the place of its `include`."""
        return (*self.part(offset).includes, offset)

    def precedes(self, first: int, second: int) -> bool:
        if len(self.parts) == 1:
            return first < second
        return self.order(first) < self.order(second)

    def where(self, offset: int, seen_from: int) -> str:
        """`line 3`, followed by the file's name if `seen_from` is in another file."""
        part = self.part(offset)
        file = "" if part is self.part(seen_from) else f" of {part.source.name or 'the model'}"
        return f"line {self.line(offset)}{file}"
