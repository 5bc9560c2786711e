"""The words of a `.cfn` file: JSON in which quotes, commas, colons and tags are optional."""

import re

from scspl.base.numbers import INF, Number, is_finite, tidy
from scspl.base.text import Source, clean
from scspl.formats.tokens import TextTokens

OPENING, CLOSING = ("{", "["), ("}", "]")

_WORD = re.compile(
    r"""[\s,:]*+ (?: (?:\#|//) .* [\s,:]*+ )*+
        ( (?: [^\s,:\[\]{}"/]++ | /(?!/) )++ | "(?: [^"\\\n]++ | \\. )*+" | . | \Z )""",
    re.VERBOSE,
)
_DECIMAL = re.compile(r'"?([-+]?[0-9]{1,18})(?:\.([0-9]{1,18}))?"?')
_BRACKETS = frozenset(OPENING + CLOSING)


class CfnTokens(TextTokens):
    """Either bracket opens or closes any list. Words keep their quotes until they are used."""

    def __init__(self, source: Source) -> None:
        super().__init__(source, _WORD)
        self.tagged = False
        """Fields are named, as in JSON."""
        self._brackets = [at for at, word in enumerate(self.words) if word in _BRACKETS]
        self._next = 0

    def peek(self, ahead: int = 0) -> str:
        at = self.at + ahead
        return self.words[at] if at < self.count else ""

    def text(self, at: int) -> str:
        word = self.words[at]
        if word == '"':
            raise self.error("this quotation mark is never closed", at=at)
        if word[0] != '"':
            return word
        if "\\" not in word:
            return word[1:-1]
        import json

        try:
            return clean(json.loads(word, strict=False).encode("utf-8", "replace").decode())
        except ValueError:
            return word[1:-1]

    def name(self, what: str) -> str:
        if self.take(what) in _BRACKETS:
            raise self.unexpected(what)
        return self.text(self.at - 1)

    def has_tag(self, tag: str) -> bool:
        """Take the tag if it is next."""
        found = self.tagged and self.peek().strip('":') == tag
        self.at += found
        return found

    def tag(self, tag: str) -> None:
        if self.tagged and self.take(f"`{tag}`").strip('":') != tag:
            raise self.unexpected(f"`{tag}`", "the fields of a `.cfn` file have a fixed order")

    def open(self, what: str) -> None:
        if self.take(what) not in OPENING:
            raise self.unexpected(f"a bracket to open {what}")

    def close(self, what: str) -> None:
        if self.take(f"a bracket to close {what}") not in CLOSING:
            raise self.unexpected(f"a bracket to close {what}")

    def flat_list(self, what: str) -> range:
        """The numbers of the words between a pair of brackets."""
        self.open(what)
        first, brackets = self.at, self._brackets
        while self._next < len(brackets) and brackets[self._next] < first:
            self._next += 1
        self.at = brackets[self._next] if self._next < len(brackets) else self.count
        self.close(what)
        return range(first, self.at - 1)


def looks_numeric(word: str) -> bool:
    word = word.strip('"')
    return bool(word) and word[0] in "0123456789-+."


class CfnCosts(dict[str, Number]):
    """Each word's cost as a number of the bound's smallest unit; `inf` where it is forbidden."""

    def __init__(self, words: CfnTokens, places: int, maximise: bool) -> None:
        self.words, self.places, self.maximise = words, places, maximise
        self.unit: int = 10**places
        self.start = 0
        """The number of a word from which to look for one that is at fault."""

    def read(self) -> Number:
        self.start = self.words.at
        return self[self.words.take("a cost")]

    def __missing__(self, word: str) -> Number:
        if (match := _DECIMAL.fullmatch(word)) and len(match[2] or "") <= self.places < 100:
            cost: Number = int(match[1] + (match[2] or "").ljust(self.places, "0"))
        else:
            cost = self._unusual(word)
        self[word] = cost
        return cost

    def _unusual(self, word: str) -> Number:
        text = word.strip('"').lower().replace("infinity", "inf")
        units = self.words.number(text, word, self.start, self.unit)
        if units == INF or (units == -INF and self.maximise):
            return INF
        if not is_finite(units):
            at = self.words.words.index(word, self.start)
            raise self.words.unexpected("a decimal number or `inf`", at=at)
        return tidy(units)
