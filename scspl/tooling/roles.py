"""Tells what a word is from where it stands, in text that may be unfinished or wrong."""

import re
from collections.abc import Iterator

from scspl.language.parsing.directive_forms import DIRECTIVES
from scspl.tooling import words

_MARKS = "\u0300-\u036f\u0591-\u05bd\u064b-\u065f\u0900-\u0dff\u0e31-\u0e3a\u0e47-\u0e4e·"
WORD = rf"[^\W\d][\w{_MARKS}]*"
_PIECE = re.compile(
    rf"""(?P<space>[\s\ufeff\u200b]+) | (?P<comment>\#[^\r\n]*) | (?P<word>{WORD})
    | (?P<number>[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?)
    | (?P<string>"(?:[^"\\\r\n]|\\.)*+"?|[“„][^“”\r\n]*[”“]?) | (?P<constant>∞)
    | (?P<operator>->|\.\.|[=!<>]=|[-+*/^<>=−–→⟶≤⩽≥⩾≠×÷∧∨¬∈⇒…])
    | (?P<punctuation>[][(){{}},;:.]) | (?P<error>.)""",
    re.VERBOSE,
)
_FOLLOWING = re.compile(r"\s*(.?)")
_VALUES = {
    "name",
    "field",
    "number",
    "string",
    "constant",
    "unit",
    "type",
    "semiring",
    "map",
    "solver",
}
_RESERVED = {
    **dict.fromkeys((*words.CONTROL, "via", "lattice"), "keyword"),
    **dict.fromkeys(words.OPERATORS, "word operator"),
    **dict.fromkeys(words.CONSTANTS, "constant"),
}
_CLAUSES = {
    word: [name for name, form in DIRECTIVES.items() if f"[{word}" in form.usage]
    for word in words.CLAUSES
}
"""For each keyword, the directives that have an optional clause which starts with it."""


class RoleScanner:
    """Follows the statements and brackets of a text."""

    def __init__(self) -> None:
        self.statement: str | None = None
        """The first word of the statement under way."""
        self.keyword: str | None = None
        """The token just read, if it was a keyword."""
        self.clause: str | None = None
        """The word that began the statement's latest clause."""
        self.brackets: list[str] = []
        """Those that the statement has open; `block` for a block's brace."""
        self.after_value = False
        self._previous = ""

    def scan(self, text: str) -> Iterator[tuple[int, str, str]]:
        """Every piece of the text, with its offset and its role."""
        for match in _PIECE.finditer(text):
            role, piece = str(match.lastgroup), match[0]
            if role == "word":
                following = _FOLLOWING.match(text, match.end())
                role = self.role(piece, following[1] if following else "")
            if role not in ("space", "comment"):
                self._advance(role, piece)
            yield match.start(), role, piece

    def role(self, word: str, following: str) -> str:
        """What the word would be here, given the character that follows it."""
        statement, keyword = self.statement, self.keyword
        if statement is None and word in words.STATEMENTS:
            return "statement"
        if word in _RESERVED:
            return _RESERVED[word]
        if self._previous == ".":
            return "field"
        if self._is_clause(word, following):
            return "keyword"
        if keyword == "using":
            return "solver"
        if keyword in ("constraint", "require", "prefer") and following == ":":
            return "label"
        if keyword in ("def", "output") or (self._starts_member and following == "("):
            return "definition"
        if keyword in ("domain", "abstraction") or (
            keyword == "semiring" and following in ("=", "{")
        ):
            return "type"
        is_keyword_argument = following == "=" and self.brackets[-1:] == ["("]
        if "block" not in self.brackets[:1] and not self.after_value and not is_keyword_argument:
            maps = statement in ("abstraction", "check") or keyword == "via"
            if word in words.SEMIRINGS and statement in ("semiring", "abstraction", "check"):
                return "semiring"
            if word in words.MAPS and maps:
                return "map"
        if word in words.FUNCTIONS and following == "(":
            return "function"
        return "unit" if word in words.UNITS or word == "_" else "name"

    @property
    def _starts_member(self) -> bool:
        own = self.statement in ("semiring", "abstraction") and self.brackets == ["block"]
        return own and self._previous in ("{", ";")

    def _is_clause(self, word: str, following: str) -> bool:
        if word == "from" and self.keyword == "evaluate":
            return following not in ("=", "[")
        if word in ("all", "top"):
            return self.keyword == "solve"
        if word == "levels":
            return self.statement == "semiring" and self._starts_member
        directives = _CLAUSES.get(word, ())
        ready = self.after_value or self.keyword in (self.statement, "all")
        return self.statement in directives and ready and not self.brackets

    def _advance(self, role: str, piece: str) -> None:
        brackets = self.brackets
        if role == "statement":
            self.statement = piece
        elif piece == "{" and self.statement is None and self.keyword == "else":
            pass  # Statements follow, as in the first branch.
        elif piece == "{" and (self.after_value or self.keyword == "lattice"):
            if self.statement in ("for", "if") and not brackets:
                self.statement = None
            else:
                brackets.append("lattice" if self.keyword == "lattice" else "block")
        elif piece in ("(", "[", "{"):
            brackets.append(piece)
        elif piece in (")", "]", "}"):
            closed = brackets.pop() if brackets else "block"
            last = closed == "block" or (closed == "lattice" and self.statement != "abstraction")
            if last and piece == "}" and not brackets:
                self.statement = None
        elif piece == ";":
            while brackets and brackets[-1] not in ("block", "lattice"):
                brackets.pop()  # Left open by mistake: the rest of the file should not suffer.
            if not brackets:
                self.statement = None
        opens = piece in (*_CLAUSES, "for", "where", "via") and role == "keyword" and not brackets
        self.clause = piece if opens or role == "statement" else self.clause
        self.keyword = piece if role in ("statement", "keyword") else None
        self.after_value = role in _VALUES or piece in (")", "]", "}")
        self._previous = piece
