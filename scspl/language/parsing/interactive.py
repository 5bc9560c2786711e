"""Wraps Lark's LALR parser so that it is fed token by token, and can recover from errors."""

from functools import cache
from typing import Any

from lark.lexer import PatternStr

from scspl.base.errors import Diagnostic
from scspl.base.text import Source
from scspl.language.parsing import syntax
from scspl.language.parsing.builder import Builder
from scspl.language.parsing.grammar import load_parser
from scspl.language.parsing.lexer import Lexer, Token


@cache
def lexer() -> Lexer:
    terminals = load_parser(Builder).terminals
    words = {t.pattern.value: t.name for t in terminals if isinstance(t.pattern, PatternStr)}
    return Lexer(words, {t.name: t.pattern.value for t in terminals})


class InteractiveParser:
    def __init__(self, source: Source) -> None:
        self.source, self.text, self.lexer = source, source.text, lexer()
        self._lark: Any = load_parser(Builder).parse_interactive("")
        self.state: Any = self._lark.parser_state
        self.table = self.state.parse_conf.states
        self.errors: list[Diagnostic] = []
        self.previous: Token | None = None

    def expected(self) -> set[str]:
        """The terminals that could come next."""
        return set(self._lark.accepts())

    def insert(self, word: str, start: int, end: int) -> None:
        """Continue as if this keyword or sign had been written."""
        self.previous = Token(start, end, self.lexer.terminals[word], word)
        self.state.feed_token(self.previous)

    def open_tokens(self) -> list[Token]:
        """The keywords and brackets of the constructs that are not finished yet."""
        return [value for value in self.state.value_stack if type(value) is Token]

    def abandon(self, rows: bool) -> tuple[int | None, bool]:
        """Pop the unfinished statement or, with `rows`, the unfinished table row. Returns its start
        offset, and whether it is a row. The terminal `BROKEN` is accepted where a statement or a
        row may start, and the terminal `PLAIN` (a value) then only where a row may start."""
        states, values, start = self.state.state_stack, self.state.value_stack, None
        while True:
            usable = self.table[states[-1]]
            if "BROKEN" in usable and (rows or "PLAIN" not in usable):
                return start, "PLAIN" in usable
            states.pop()
            value = values.pop()
            value = value.children[0] if hasattr(value, "children") else value
            start = value.start

    def skipped(self, broken: syntax.Broken) -> None:
        """Continue as if the skipped text had been a statement or a row."""
        self.previous = Token(broken.start, broken.end, "BROKEN", "", broken)
        self.state.feed_token(self.previous)
