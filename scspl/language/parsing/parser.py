"""Drives Lark's LALR parser token by token, and carries on after a mistake."""

from functools import cache
from typing import Any, NamedTuple

from lark import UnexpectedToken
from lark.lexer import PatternStr

from scspl.base import limits
from scspl.base.errors import Diagnostic
from scspl.base.text import Source
from scspl.language.parsing import syntax
from scspl.language.parsing.builder import Builder
from scspl.language.parsing.grammar import load_parser
from scspl.language.parsing.lexer import END, Lexer, Token

STATEMENTS = (
    "semiring", "param", "domain", "var", "def", "abstraction", "constraint", "require", "prefer",
    "for", "solve", "show", "evaluate", "bound", "propagate", "check",
)  # fmt: skip
MOST_ERRORS = 50

_STACK_PER_LEVEL = 5
"""The most symbols that one level of nesting leaves on the parser's stack, as `else if` does."""


class Parsed(NamedTuple):
    statements: tuple[syntax.Statement, ...]
    errors: list[Diagnostic]


@cache
def lexer() -> Lexer:
    terminals = load_parser(Builder).terminals
    words = {t.pattern.value: t.name for t in terminals if isinstance(t.pattern, PatternStr)}
    return Lexer(words, {t.name: t.pattern.value for t in terminals})


def parse(source: Source, tokens: list[Token] | None = None) -> Parsed:
    """The statements, with `Broken` ones where there were errors. Fills `tokens` if given."""
    return Parser(source, tokens).run()


class Parser:
    def __init__(self, source: Source, tokens: list[Token] | None) -> None:
        self.source, self.text, self.lexer = source, source.text, lexer()
        self._lark: Any = load_parser(Builder).parse_interactive("")
        self._state: Any = self._lark.parser_state
        self._table = self._state.parse_conf.states
        self._tokens = tokens
        self.errors: list[Diagnostic] = []
        self.previous: Token | None = None

    def run(self) -> Parsed:
        text, stack, table = self.text, self._state.state_stack, self._table
        scan, feed, tokens = self.lexer.next, self._state.feed_token, self._tokens
        deepest, at = limits.get("nesting") * _STACK_PER_LEVEL, 0
        while len(self.errors) < MOST_ERRORS:
            usable = table[stack[-1]]
            token = scan(text, at, usable if tokens is None else usable.keys() - {"PLAIN"})
            try:
                result = feed(token, token.type == END)
            except UnexpectedToken:
                from scspl.language.parsing.recovery import recover

                at = recover(self, token)
                continue
            if token.type == END:
                return Parsed(result, self.errors)
            if len(stack) > deepest:
                error = limits.exceeded("nesting", "this expression")
                self.errors += error.at(self.source.place(token.start, token.end)).diagnostics
                break
            if tokens is not None:
                tokens.append(token)
            self.previous, at = token, token.end
        return Parsed((), self.errors)

    def expected(self) -> set[str]:
        """The terminals that could come next."""
        return set(self._lark.accepts())

    def insert(self, word: str, start: int, end: int) -> None:
        """Go on as if this keyword or sign had been written."""
        self.previous = Token(start, end, self.lexer.terminals[word], word)
        self._state.feed_token(self.previous)

    def open_tokens(self) -> list[Token]:
        """The keywords and brackets of the constructs that are not finished yet."""
        return [value for value in self._state.value_stack if type(value) is Token]

    def abandon(self, rows: bool) -> tuple[int | None, bool]:
        """Drop the unfinished row or statement: where it began, and whether it is a row."""
        states, values, start = self._state.state_stack, self._state.value_stack, None
        while True:
            usable = self._table[states[-1]]
            if "BROKEN" in usable and (rows or "PLAIN" not in usable):
                return start, "PLAIN" in usable
            states.pop()
            value = values.pop()
            value = value.children[0] if hasattr(value, "children") else value
            start = value.start

    def skipped(self, broken: syntax.Broken) -> None:
        self.previous = Token(broken.start, broken.end, "BROKEN", "", broken)
        self._state.feed_token(self.previous)
