"""Converts between offsets in the cleaned text and the editor's lines and columns."""

import re
from bisect import bisect_right
from functools import cached_property

from lsprotocol import types

from scspl.language.parsing.offsets import Offsets

_CODECS = {"utf-8": ("utf-8", 1), "utf-16": ("utf-16-le", 2), "utf-32": ("utf-32-le", 4)}


class Positions:
    """The editor counts columns in code units of `encoding`. Its lines end in CR, LF or CRLF."""

    def __init__(self, written: str, encoding: str) -> None:
        self._written = written
        self._codec, self._unit = _CODECS[encoding]
        self._last = (0, 0)
        """The last offset and its column, so that the positions on a line take linear time."""

    @cached_property
    def _offsets(self) -> Offsets:
        return Offsets(self._written)

    @cached_property
    def _starts(self) -> list[int]:
        return [0, *(match.end() for match in re.finditer("\r\n?|\n", self._written))]

    def offset(self, position: types.Position) -> int:
        if position.line >= len(self._starts):
            return len(self._offsets.text)
        start = self._starts[position.line]
        part = re.split("[\r\n]", self._written[start : start + position.character], maxsplit=1)[0]
        data = part.encode(self._codec, "replace")[: position.character * self._unit]
        return self._offsets.to_text(start + len(data.decode(self._codec, "ignore")))

    def range(self, start: int, end: int) -> types.Range:
        first, last = map(self._offsets.to_written, (start, end))
        return types.Range(self._position(first), self._position(last))

    def whole(self) -> types.Range:
        return types.Range(types.Position(0, 0), self._position(len(self._written)))

    def _position(self, at: int) -> types.Position:
        at = min(at, len(self._written))
        line = bisect_right(self._starts, at) - 1
        known, column = self._last
        if abs(at - known) >= at - self._starts[line] or not self._on_line(known, line):
            known, column = self._starts[line], 0
        between = self._written[min(at, known) : max(at, known)]
        units = len(between.encode(self._codec, "replace")) // self._unit
        self._last = at, column + (units if at >= known else -units)
        return types.Position(line, self._last[1])

    def _on_line(self, at: int, line: int) -> bool:
        return bisect_right(self._starts, at) - 1 == line
