"""Splits a model into tokens and gives each a role, such as keyword, label or function.

Most words of the language are not reserved, so the role depends on the context. No parser is used,
because highlighting and completion must work on text that is unfinished or wrong.
"""

import re
from collections.abc import Iterator

from scspl.language.parsing.directive_forms import DIRECTIVES
from scspl.tooling import words

_MARKS = "\u0300-\u036f\u0591-\u05bd\u064b-\u065f\u0900-\u0dff\u0e31-\u0e3a\u0e47-\u0e4e·"
WORD = rf"[^\W\d][\w{_MARKS}]*"
_TOKEN = re.compile(
    rf"""(?P<space>[\s\ufeff\u200b]+) | (?P<comment>\#[^\r\n]*) | (?P<word>{WORD})
    | (?P<number>[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?)
    | (?P<string>"(?:[^"\\\r\n]|\\.)*+"?|[“„][^“”\r\n]*[”“]?) | (?P<constant>∞)
    | (?P<operator>->|\.\.|[=!<>]=|[-+*/^<>=−–→⟶≤⩽≥⩾≠×÷∧∨¬∈⇒…])
    | (?P<punctuation>[][(){{}},;:.]) | (?P<error>.)""",
    re.VERBOSE,
)
_FOLLOWING = re.compile(r"\s*(.?)")
_VALUE_ROLES = {
    "name", "field", "number", "string", "constant", "unit", "type", "semiring", "map", "solver",
}  # fmt: skip
_RESERVED = {
    **dict.fromkeys((*words.CONTROL, "via", "lattice"), "keyword"),
    **dict.fromkeys(words.OPERATORS, "word operator"),
    **dict.fromkeys(words.CONSTANTS, "constant"),
}
_CLAUSES = {
    word: [name for name, form in DIRECTIVES.items() if f"[{word}" in form.usage]
    for word in words.CLAUSES
}
"""For each clause word, the directives that take it."""


class RoleScanner:
    """A scanner that tracks the current statement, clause and open brackets."""

    def __init__(self) -> None:
        self.statement: str | None = None
        """The first word of the current statement; None between statements."""
        self.keyword: str | None = None
        """The token just read, if it was a keyword."""
        self.clause: str | None = None
        """The word that began the statement's latest clause."""
        self.brackets: list[str] = []
        """The brackets that are open in the statement. A block's brace is recorded as `block`."""
        self.after_value = False
        self._previous = ""

    def scan(self, text: str) -> Iterator[tuple[int, str, str]]:
        """The offset, the role and the text of every token, including spaces and comments."""
        for match in _TOKEN.finditer(text):
            role, token = str(match.lastgroup), match[0]
            if role == "word":
                following = _FOLLOWING.match(text, match.end())
                role = self.role(token, following[1] if following else "")
            if role not in ("space", "comment"):
                self._advance(role, token)
            yield match.start(), role, token

    def role(self, word: str, following: str) -> str:
        """The role that the word would have here, given the character that follows it."""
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
        in_definition = self.statement in ("semiring", "abstraction") and self.brackets == ["block"]
        return in_definition and self._previous in ("{", ";")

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

    def _advance(self, role: str, token: str) -> None:
        """Update the state after a token. The braces of `for` and `if` are not kept as open."""
        brackets = self.brackets
        if role == "statement":
            self.statement = token
        elif token == "{" and self.statement is None and self.keyword == "else":
            pass  # Statements follow, as in the first branch.
        elif token == "{" and (self.after_value or self.keyword == "lattice"):
            if self.statement in ("for", "if") and not brackets:
                self.statement = None
            else:
                brackets.append("lattice" if self.keyword == "lattice" else "block")
        elif token in ("(", "[", "{"):
            brackets.append(token)
        elif token in (")", "]", "}"):
            closed = brackets.pop() if brackets else "block"
            last = closed == "block" or (closed == "lattice" and self.statement != "abstraction")
            if last and token == "}" and not brackets:
                self.statement = None
        elif token == ";":
            while brackets and brackets[-1] not in ("block", "lattice"):
                brackets.pop()  # An unclosed bracket must not affect later statements.
            if not brackets:
                self.statement = None
        opens = token in (*_CLAUSES, "for", "where", "via") and role == "keyword" and not brackets
        self.clause = token if opens or role == "statement" else self.clause
        self.keyword = token if role in ("statement", "keyword") else None
        self.after_value = role in _VALUE_ROLES or token in (")", "]", "}")
        self._previous = token
