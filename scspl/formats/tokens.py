"""Token streams for the readers of other tools' files.

A file is split into tokens all at once, for speed. A parameter `at` is the index of a token. Lines
and columns are computed only for diagnostics.
"""

import re
from abc import ABC, abstractmethod
from itertools import islice

import numpy as np

from scspl.base import limits
from scspl.base.errors import Place, ScsplError
from scspl.base.numbers import Number, is_finite, parse_number
from scspl.base.text import Source
from scspl.base.values import printable
from scspl.semirings.coding import Array

_WHOLE = re.compile(r"[-+]?[0-9]+")
_CHUNK = 1 << 18
_MOST_DIGITS = 18
_LONG_BITS = 4000
_LONG_NUMBERS = 20
"""A file's long numbers may together have this many times the digits of the `digits` limit."""


def shown(token: str) -> str:
    """Quote and shorten a token for a message."""
    return f"`{printable(token if len(token) <= 40 else token[:39] + '…')}`"


class TokenStream(ABC):
    """The tokens of a file, and the index `at` of the next token. A parameter `what` describes the
    expected token, for error messages."""

    bracketed = False
    """Whether lists have brackets and fields may have tags. If not, the methods `tag`, `open` and
    `close` read nothing."""

    def __init__(self, source: Source, count: int) -> None:
        self.source, self.count, self.at = source, count, 0

    @abstractmethod
    def token(self, at: int) -> str: ...

    @abstractmethod
    def _span(self, at: int) -> tuple[int, int]: ...

    def place(self, at: int | None = None) -> Place:
        """The place of a token; by default, of the last token that was read."""
        if not self.count:
            return Place(self.source.name, 1)
        at = self.at - 1 if at is None else at
        return self.source.place(*self._span(max(0, min(at, self.count - 1))))

    def on_one_line(self, first: int, last: int) -> bool:
        """Whether both tokens exist, with no line break between them."""
        if last >= self.count:
            return False
        return self.source.text.find("\n", self._span(first)[0], self._span(last)[0]) < 0

    def error(self, message: str, hint: str | None = None, at: int | None = None) -> ScsplError:
        return ScsplError("bad-format", message, hint, self.place(at))

    def unexpected(self, wanted: str, hint: str | None = None, at: int | None = None) -> ScsplError:
        found = shown(self.token(self.at - 1 if at is None else at))
        return self.error(f"expected {wanted}, but found {found}", hint, at)

    def limit(self, name: str, amount: int, what: str, at: int | None = None) -> None:
        """Check a size against the named limit. The error is at token `at` or the last token."""
        if amount > limits.get(name):
            raise limits.exceeded(name, what, amount).at(self.place(at))

    def skip(self, count: int, what: str) -> int:
        """Skip `count` tokens, which must exist, and return the index of the first."""
        if count > self.count - self.at:
            if not self.count:
                raise self.error("this file is empty")
            hint = "the file is truncated, or a count before this point is too large"
            raise self.error(f"the file ends where it should give {what}", hint, self.count)
        self.at += count
        return self.at - count

    def take(self, what: str) -> str:
        return self.token(self.skip(1, what))

    def whole(self, what: str, *, signed: bool = False) -> int:
        return self.whole_at(self.skip(1, what), what, signed=signed)

    def whole_at(self, at: int, what: str, *, signed: bool = False) -> int:
        token = self.token(at).strip('"')
        if not _WHOLE.fullmatch(token):
            raise self.unexpected(f"a whole number for {what}", at=at)
        try:
            number = int(parse_number(token) or 0)
        except ScsplError as error:
            raise error.at(self.place(at)) from None
        if number < 0 and not signed:
            raise self.error(f"{what} cannot be negative", at=at)
        return number

    def has_more(self) -> bool:
        """Whether an optional parameter follows."""
        return self.on_one_line(self.at - 1, self.at)

    def tag(self, tag: str) -> None:
        return

    def open(self, what: str) -> None:
        return

    def close(self, what: str) -> None:
        return

    def finish(self, hint: str | None = None) -> None:
        """Raise an error unless the whole file has been read."""
        if self.at < self.count:
            raise self.unexpected("the end of the file", hint, self.at)


class TextTokens(TokenStream):
    """Tokens as strings: group 1 of each match of `pattern`, which is empty only at the end."""

    def __init__(self, source: Source, pattern: re.Pattern[str], tokens: list[str] | None = None):
        self.pattern, self._long_digits = pattern, 0
        self.texts: list[str] = pattern.findall(source.text) if tokens is None else tokens
        while self.texts and not self.texts[-1]:
            self.texts.pop()
        super().__init__(source, len(self.texts))

    def token(self, at: int) -> str:
        return self.texts[at]

    def whole_at(self, at: int, what: str, *, signed: bool = False) -> int:
        token = self.texts[at]
        digits = token.removeprefix("-") if signed else token
        if digits.isdigit() and digits.isascii() and len(digits) <= _MOST_DIGITS:
            return int(token)
        return super().whole_at(at, what, signed=signed)

    def number(self, text: str, token: str, start: int, scale: int = 1) -> Number | None:
        """Parse `text`, times `scale`. An error points at the next `token` from index `start`."""
        if scale == 1 and len(text) <= _MOST_DIGITS and "e" not in text and "E" not in text:
            return parse_number(text)
        try:
            number = parse_number(text)
            if is_finite(number):
                number = number * scale if scale > 1 else number
                # With an exponent, a few characters can denote a huge number that is slow to use.
                bits = number.numerator.bit_length() + number.denominator.bit_length()
                self._long_digits += bits * 3 // 10 if bits > _LONG_BITS else 0
                if bits > _LONG_BITS and self._long_digits > _LONG_NUMBERS * limits.get("digits"):
                    raise limits.exceeded("digits", "storing so many long numbers")
        except ScsplError as error:
            raise error.at(self.place(self.texts.index(token, start))) from None
        return number

    def _span(self, at: int) -> tuple[int, int]:
        return next(islice(self.pattern.finditer(self.source.text), at, None)).span(1)


class IntegerTokens(TokenStream):
    """Tokens separated by white space. Nearly all are integers, which NumPy parses in bulk."""

    def __init__(self, source: Source) -> None:
        # One byte for each character, so that offsets hold for the text too.
        self._data = data = source.text.encode("ascii", "replace") + b" "
        space = re.compile(rb"[\0- ]")
        starts, numbers, first = [], [], 0
        while first < len(data):
            gap = space.search(data, min(first + _CHUNK, len(data) - 1))
            assert gap
            offsets, values = _scan(np.frombuffer(data, np.uint8, gap.end() - first, first))
            starts.append((offsets + first).astype(np.min_scalar_type(len(data))))
            numbers.append(values)
            first = gap.end()
        self._starts, self._space = np.concatenate(starts), space
        self.numbers: Array = np.concatenate(numbers)
        """The value of each token that has only digits and fits in 64 bits; otherwise -1."""
        super().__init__(source, len(self.numbers))

    def _span(self, at: int) -> tuple[int, int]:
        start = self._starts.item(at)
        gap = self._space.search(self._data, start)
        assert gap
        return start, gap.start()

    def token(self, at: int) -> str:
        return self.source.text[slice(*self._span(at))]

    def whole_at(self, at: int, what: str, *, signed: bool = False) -> int:
        number: int = self.numbers.item(at)
        return number if number >= 0 else super().whole_at(at, what, signed=signed)


def _scan(data: Array) -> tuple[Array, Array]:
    """The offsets and values of the tokens in bytes that end with a space. Each pass of the loop
    adds one digit to all tokens."""
    edges = np.flatnonzero(np.diff(data > ord(" "), prepend=False))
    starts = edges[0::2]
    lengths = edges[1::2] - starts
    digits = data - np.uint8(ord("0"))
    numbers = digits[starts].astype(np.int64)
    unparsed = (numbers > 9) | (lengths > _MOST_DIGITS)
    unfinished = np.flatnonzero((lengths > 1) & ~unparsed)
    for column in range(1, _MOST_DIGITS):
        if not len(unfinished):
            break
        digit = digits[starts[unfinished] + column]
        unparsed[unfinished[digit > 9]] = True
        numbers[unfinished] = numbers[unfinished] * 10 + digit
        unfinished = unfinished[lengths[unfinished] > column + 1]
    numbers[unparsed] = -1
    return starts, numbers
