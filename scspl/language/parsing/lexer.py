"""A contextual lexer for the terminals of the Lark grammar.

Models can hold very large tables, so there are two fast paths that bypass the parser. A `PLAIN`
token is a whole constant, name, or tuple or list of those. A `ROWS` token is many table rows that
consist of such values.
"""

import re
import unicodedata
from collections.abc import Container, Mapping
from functools import lru_cache
from itertools import islice, takewhile
from operator import attrgetter
from sys import intern
from typing import Any, NamedTuple

from scspl.base.errors import ScsplError
from scspl.base.numbers import INF, parse_number
from scspl.base.values import RESERVED, Value
from scspl.language.parsing import directive_forms, syntax

END = "$END"
STRAY = "STRAY"
"""The type of text that is no token of the language."""

STATEMENTS = (
    "semiring", "param", "domain", "var", "def", "abstraction", "constraint", "require", "prefer",
    "for", "if", "include", "output", *directive_forms.DIRECTIVES,
)  # fmt: skip

PASTED = {
    "−": "-", "–": "-", "→": "->", "⟶": "->", "≤": "<=", "⩽": "<=", "≥": ">=", "⩾": ">=",
    "≠": "!=", "∞": "inf", "×": "*", "÷": "/", "∧": "and", "∨": "or", "¬": "not", "∈": "in",
    "⇒": "implies", "…": "..",
}  # fmt: skip
"""Characters that word processors and slides substitute for the signs of the language."""

_ROWS_BEFORE_BATCH, _LONGEST_BATCH = 32, 20_000
"""After this many plain rows, a table is read in batches of at most `_LONGEST_BATCH` rows."""

_CONSTANTS = {"true": True, "false": False, "inf": INF}
_BRACKETS = {"(": "tuple", "[": "list"}
# Operators, comments and quotes of other languages, which get their own error messages.
_FOREIGN = r"//|/\*|/\\|\\/|&&|\|\||\*\*|<>|=>|=<|:=|<->|\.\.\.|\.[0-9]+|'[^'\n]*'|‘[^’\n]*’"
_ESCAPE = re.compile(r"\\(?:u\{([0-9a-fA-F]{1,6})\}|(.))")


class Token(NamedTuple):
    """A terminal of the grammar. A literal and the tokens of the fast paths carry their node."""

    start: int
    end: int
    type: str
    text: str
    """The normalised text: a pasted `≤` becomes `<=`."""
    node: syntax.Expression | syntax.Broken | list[syntax.Row | syntax.RowBatch] | None = None


class Lexer:
    def __init__(self, words: Mapping[str, str], patterns: Mapping[str, str]) -> None:
        """`words` maps keywords and signs to terminals. `patterns` has the other terminals."""
        self.terminals = words
        signs = sorted((w for w in words if not w.isidentifier()), key=len, reverse=True)
        name, number, string = patterns["NAME"], patterns["NUMBER"], patterns["STRING"]
        self._skip = re.compile(rf"(?:\s+|{patterns['COMMENT']})*+")
        self._token = re.compile(
            rf"(?P<NAME>{name})|(?P<NUMBER>{number})|(?P<STRING>{string}|[“„][^“”\n]*[”“])"
            rf"|(?P<{STRAY}>{_FOREIGN})|(?P<sign>{'|'.join(map(re.escape, signs))})|(?P<other>.)"
        )
        atom = rf'-?{number}(?:/[1-9][0-9]*)?|[A-Za-z_]\w*|"[^"\\\n]*"'
        self._atom = re.compile(atom, re.ASCII)
        plain = rf"(?:{atom}|\((?:{atom})(?:, ?(?:{atom}))+\))"
        self._item = re.compile(plain, re.ASCII)
        items = rf"\[\s*{plain}(?:,\s*{plain}(?=[,\s\]]))*+\s*\]"
        self._plain = re.compile(rf"(?:{plain}|{items})(?=\s*(?:[,;)\]}}]|->))", re.ASCII)
        self._row = re.compile(rf"({plain}) *-> *({plain});{self._skip.pattern}", re.ASCII)

    def skip(self, text: str, at: int) -> int:
        """The offset after any white space and comments at `at`."""
        return self._skip.match(text, at).end()  # type: ignore[union-attr]

    def next(self, text: str, at: int, usable: Container[str] = ()) -> Token:
        """The first token from the offset `at`, given the terminals that the parser accepts."""
        at = self._skip.match(text, at).end()  # type: ignore[union-attr]
        if "PLAIN" in usable:
            if "ROWS" in usable and (rows := self.rows(text, at, _ROWS_BEFORE_BATCH)):
                is_long = len(rows) == _ROWS_BEFORE_BATCH
                batch = self._batch(text, rows[-1].end + 1) if is_long else None
                parts: list[syntax.Row | syntax.RowBatch] = [*rows, *([batch] if batch else [])]
                return Token(at, parts[-1].end, "ROWS", "", parts)
            match = self._plain.match(text, at)
            if match and (node := self._plain_node(text, at, match.end())):
                return Token(at, match.end(), "PLAIN", "", node)
        if not (match := self._token.match(text, at)):
            return Token(at, at, END, "")
        kind, word, end = match.lastgroup, match[0], match.end()
        if kind == "other" and word in PASTED:
            word = PASTED[word]
            kind = "NAME" if word.isalpha() else "sign"
        elif kind == "NAME" and not text[at : end + 1].isascii():
            end = at
            while end < len(text) and (f"a{text[end]}" if end > at else text[at]).isidentifier():
                end += 1  # Marks and other letters that `\w` does not know.
            word, kind = (text[at:end], kind) if end > at else (text[at], "other")
            end = max(end, at + 1)
        if kind == "sign":
            return Token(at, end, self.terminals[word], word)
        if kind == "NAME":
            if word in _CONSTANTS:
                node = syntax.Constant(at, end, _CONSTANTS[word])
                return Token(at, end, self.terminals[word], word, node)
            keyword = word in RESERVED or self.terminals.get(word, "") in usable
            if word == "from" and "NAME" in usable:  # `evaluate from = a` sets a variable.
                keyword &= not text.startswith(("=", "["), self.skip(text, end))
            return Token(at, end, self.terminals[word] if keyword else "NAME", word)
        if kind in ("NUMBER", "STRING"):
            try:
                value = parse_number(word) if kind == "NUMBER" else _unquote(word)
            except ScsplError:
                value = None
            if value is not None:
                return Token(at, end, kind, word, syntax.Constant(at, end, value))
        return Token(at, end, STRAY, word)

    def rows(self, text: str, at: int, most: int) -> list[syntax.Row]:
        """Up to `most` plain table rows, from the offset `at`."""
        rows: list[syntax.Row] = []
        node = self._plain_node
        while len(rows) < most and (match := self._row.match(text, at)):
            pattern, level = node(text, at, match.end(1)), node(text, *match.span(2))
            if not (pattern and level):
                break
            rows.append(_new(syntax.Row, (at, level.end, pattern, level)))
            at = match.end()
        return rows

    def _batch(self, text: str, at: int) -> syntax.RowBatch | None:
        """Read the following rows into one batch, while each has as many values as the first."""
        start, atoms = self.skip(text, at), self._atom.findall
        if not (first := self._row.match(text, start)):
            return None
        found = self._rows_of(len(atoms(first[1]))).finditer(text, start)
        rows = list(islice(takewhile(attrgetter("lastindex"), found), _LONGEST_BATCH))
        if not rows:
            return None
        cells = zip(*map(re.Match.groups, rows), strict=True)
        *columns, levels = (list(map(intern, column)) for column in cells)
        words: dict[str, Any] = {}
        names = []
        for word in set(levels).union(*columns):
            parts = [_atom(atom, start, start) for atom in atoms(word)]
            if not all(parts):
                return None
            words[word] = parts[0]
            if word[0] == "(":
                words[word] = _new(syntax.Collection, (start, start, "tuple", (*parts,)))
            names += [part for part in parts if type(part) is syntax.Name]
        end = rows[-1].end(len(columns) + 1)
        return syntax.RowBatch(start, end, columns, levels, words, (*names,))

    def _rows_of(self, count: int) -> re.Pattern[str]:
        """A pattern for a row of `count` values, with a group for each value and for the level. It
        matches the empty text where there is no such row."""
        values = ", ?".join([rf"((?!_\b|else\b)(?:{self._atom.pattern}))"] * count)
        values = rf"\({values}\)" if count > 1 else values
        return re.compile(rf"{values} *-> *({self._item.pattern});{self._skip.pattern}|", re.ASCII)

    def _plain_node(self, text: str, start: int, end: int) -> syntax.Expression | None:
        if (kind := _BRACKETS.get(text[start])) is None:
            return _atom(text[start:end], start, end)
        if kind == "list" and text.find("(", start, end) >= 0:
            matches = self._item.finditer(text, start, end)
            items = [self._plain_node(text, *match.span()) for match in matches]
        else:
            items = [_atom(m[0], *m.span()) for m in self._atom.finditer(text, start, end)]
        return _new(syntax.Collection, (start, end, kind, tuple(items))) if all(items) else None


_new: Any = tuple.__new__
"""Builds a syntax node in half the time that its constructor takes."""


def _atom(word: str, start: int, end: int) -> syntax.Expression | None:
    kind, value = _atom_content(word)
    return _new(kind, (start, end, value)) if kind else None


@lru_cache(maxsize=4096)
def _atom_content(word: str) -> tuple[type | None, Value | None]:
    """The class and the content of a word's node. The class is None if the parser must read it."""
    if word[0] == '"':
        return syntax.Constant, word[1:-1]
    if word in _CONSTANTS:
        return syntax.Constant, _CONSTANTS[word]
    if word[0] > "9":
        return None if word in RESERVED else syntax.Name, word
    short = len(word) < 100 and len(word.lower().partition("e")[2]) < 4  # It cannot exceed a limit.
    return (syntax.Constant, parse_number(word)) if short else (None, None)


def _unquote(word: str) -> str:
    def unescape(match: re.Match[str]) -> str:
        if match[1] and (code := int(match[1], 16)) <= 0x10FFFF and not 0xD800 <= code <= 0xDFFF:
            return chr(code)
        # Any other backslash stands for itself, as in a Windows path.
        return {"n": "\n", "t": "\t", '"': '"', "\\": "\\"}.get(match[2] or "", match[0])

    return unicodedata.normalize("NFC", _ESCAPE.sub(unescape, word[1:-1]))
