"""The tokens of a `.cfn` file, which is JSON with optional quotes, commas, colons and tags."""

import re

from scspl.base.numbers import INF, Number, is_finite, tidy
from scspl.base.text import Source, clean
from scspl.formats.tokens import TextTokens

OPENING, CLOSING = ("{", "["), ("}", "]")

_TOKEN = re.compile(
    r"""[\s,:]*+ (?: (?:\#|//) .* [\s,:]*+ )*+
        ( (?: [^\s,:\[\]{}"/]++ | /(?!/) )++ | "(?: [^"\\\n]++ | \\. )*+" | . | \Z )""",
    re.VERBOSE,
)
_DECIMAL = re.compile(r'"?([-+]?[0-9]{1,18})(?:\.([0-9]{1,18}))?"?')
_BRACKETS = frozenset(OPENING + CLOSING)


class CfnTokens(TextTokens):
    """In `.cfn`, `{` and `[` are interchangeable. Only `text` removes the quotes of a token."""

    bracketed = True

    def __init__(self, source: Source) -> None:
        super().__init__(source, _TOKEN)
        self.tagged = False
        """Whether the file names its fields with tags, as JSON does."""
        self._brackets = [at for at, token in enumerate(self.texts) if token in _BRACKETS]
        self._next = 0

    def peek(self, ahead: int = 0) -> str:
        at = self.at + ahead
        return self.texts[at] if at < self.count else ""

    def text(self, at: int) -> str:
        token = self.texts[at]
        if token == '"':
            raise self.error("this quotation mark is never closed", at=at)
        if token[0] != '"':
            return token
        if "\\" not in token:
            return token[1:-1]
        import json

        try:
            return clean(json.loads(token, strict=False).encode("utf-8", "replace").decode())
        except ValueError:
            return token[1:-1]

    def name(self, what: str) -> str:
        if self.take(what) in _BRACKETS:
            raise self.unexpected(what)
        return self.text(self.at - 1)

    def has_tag(self, tag: str) -> bool:
        """Whether the next token is this tag. If so, it is consumed."""
        found = self.tagged and self.peek().strip('":') == tag
        self.at += found
        return found

    def has_more(self) -> bool:
        return self.peek() not in CLOSING

    def tag(self, tag: str) -> None:
        """An empty `tag` means that the field has no tag. `params` may be spelt `parameters`."""
        if not tag or (tag == "params" and self.has_tag("parameters")):
            return
        if self.tagged and self.take(f"`{tag}`").strip('":') != tag:
            raise self.unexpected(f"`{tag}`", "the fields of a `.cfn` file have a fixed order")

    def open(self, what: str) -> None:
        if self.take(what) not in OPENING:
            raise self.unexpected(f"a bracket to open {what}")

    def close(self, what: str) -> None:
        if self.take(f"a bracket to close {what}") not in CLOSING:
            raise self.unexpected(f"a bracket to close {what}")

    def flat_list(self, what: str) -> range:
        """Consume a list without nested brackets, and return the indices of its tokens."""
        self.open(what)
        first, brackets = self.at, self._brackets
        while self._next < len(brackets) and brackets[self._next] < first:
            self._next += 1
        self.at = brackets[self._next] if self._next < len(brackets) else self.count
        self.close(what)
        return range(first, self.at - 1)


def looks_numeric(token: str) -> bool:
    token = token.strip('"')
    return bool(token) and token[0] in "0123456789-+."


class CfnCosts(dict[str, Number]):
    """A cache from token to cost, in units of the bound's last decimal. `inf` is forbidden."""

    def __init__(self, tokens: CfnTokens, places: int, maximise: bool) -> None:
        self.tokens, self.places, self.maximise = tokens, places, maximise
        self.unit: int = 10**places
        self.start = 0
        """The index from which an invalid token is searched for, to report its place."""

    def read(self) -> Number:
        self.start = self.tokens.at
        return self[self.tokens.take("a cost")]

    def __missing__(self, token: str) -> Number:
        if (match := _DECIMAL.fullmatch(token)) and len(match[2] or "") <= self.places < 100:
            cost: Number = int(match[1] + (match[2] or "").ljust(self.places, "0"))
        else:
            cost = self._parse_slowly(token)
        self[token] = cost
        return cost

    def _parse_slowly(self, token: str) -> Number:
        text = token.strip('"').lower().replace("infinity", "inf")
        units = self.tokens.number(text, token, self.start, self.unit)
        if units == INF or (units == -INF and self.maximise):
            return INF
        if not is_finite(units):
            at = self.tokens.texts.index(token, self.start)
            raise self.tokens.unexpected("a decimal number or `inf`", at=at)
        return tidy(units)
