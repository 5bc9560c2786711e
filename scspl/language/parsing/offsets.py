"""Maps offsets between a file's text and the normalised text that the parser reads.

`clean` normalises line ends and Unicode, which can change the length of the text. The formatter and
the language server need positions in the original.
"""

import re
import unicodedata
from bisect import bisect_right
from collections.abc import Iterator

from scspl.base.text import clean

_SUSPECT = re.compile(r"\r+\n?|[^\r\n\x80-\U0010ffff]?[\x80-\U0010ffff]+")


class Offsets:
    """`written` is the original text, and `text` is the normalised text."""

    def __init__(self, written: str) -> None:
        self.written, self.text = written, clean(written)
        # Pairs of corresponding offsets. Between two pairs, both texts advance equally.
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
    """Translate an offset, given the corresponding offsets in both texts."""
    at = bisect_right(here, offset) - 1
    found = there[at] + offset - here[at]
    return min(found, there[at + 1]) if at + 1 < len(there) else found


def _cleaned(part: str) -> str:
    return clean(part + " ")[:-1]  # The space is added because `clean` treats the end specially.


def _clusters(written: str) -> Iterator[tuple[int, int]]:
    """The shortest ranges of characters that `clean` changes independently of their neighbours."""
    for match in _SUSPECT.finditer(written):
        start, end = match.span()
        if written[start] != "\r" and _cleaned(match[0]) != match[0]:
            for at in range(start + 1, end):
                if not _attaches(written, start, at):
                    yield start, at
                    start = at
        yield start, end


def _attaches(written: str, start: int, at: int) -> bool:
    """Whether the character at `at` combines with the range before it under normalisation."""
    alone = _cleaned(written[at])
    if not alone or unicodedata.combining(alone[0]):
        return True
    return _cleaned(written[start : at + 1]) != _cleaned(written[start:at]) + alone
