"""Offsets between a text as it was written and the clean text that the parser reads."""

import re
import unicodedata
from bisect import bisect_right
from collections.abc import Iterator

from scspl.base.text import clean

_SUSPECT = re.compile(r"\r+\n?|[^\r\n\x80-\U0010ffff]?[\x80-\U0010ffff]+")


class Offsets:
    def __init__(self, written: str) -> None:
        self.written, self.text = written, clean(written)
        # The two texts run in step from each pair of these offsets to the next.
        self._in_written, self._in_text = [0], [0]
        for start, end in _clusters(written) if written != self.text else ():
            if (length := len(_cleaned(written[start:end]))) != end - start:
                self._in_text.append(self._in_text[-1] + start - self._in_written[-1] + length)
                self._in_written.append(end)

    def to_written(self, offset: int) -> int:
        return _across(offset, self._in_text, self._in_written)

    def to_text(self, offset: int) -> int:
        return min(_across(offset, self._in_written, self._in_text), len(self.text))

    def spelling(self, start: int, end: int) -> str:
        """`text[start:end]` as it was written."""
        return self.written[self.to_written(start) : self.to_written(end)]


def _across(offset: int, here: list[int], there: list[int]) -> int:
    at = bisect_right(here, offset) - 1
    found = there[at] + offset - here[at]
    return min(found, there[at + 1]) if at + 1 < len(there) else found


def _cleaned(part: str) -> str:
    return clean(part + " ")[:-1]  # The space, since `clean` treats the end of a text apart.


def _clusters(written: str) -> Iterator[tuple[int, int]]:
    """The shortest stretches that `clean` changes without regard to their neighbours."""
    for match in _SUSPECT.finditer(written):
        start, end = match.span()
        if written[start] != "\r" and _cleaned(match[0]) != match[0]:
            for at in range(start + 1, end):
                if not _attaches(written, start, at):
                    yield start, at
                    start = at
        yield start, end


def _attaches(written: str, start: int, at: int) -> bool:
    alone = _cleaned(written[at])
    if not alone or unicodedata.combining(alone[0]):
        return True
    return _cleaned(written[start : at + 1]) != _cleaned(written[start:at]) + alone
