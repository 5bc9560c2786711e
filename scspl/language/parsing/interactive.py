"""Loads Lark's LALR parser, and wraps it so that it is fed token by token and can recover from
errors. Building the parser's tables is slow, so they are kept in the user's cache folder."""

import contextlib
import os
import sys
import zlib
from functools import cache
from pathlib import Path
from typing import Any

import lark
import platformdirs
from lark.lexer import PatternStr

import scspl.grammar
from scspl.base.errors import Diagnostic
from scspl.base.text import Source
from scspl.language.parsing import syntax
from scspl.language.parsing.builder import Builder
from scspl.language.parsing.lexer import Lexer, Token


def grammar_text() -> str:
    return (Path(scspl.grammar.__file__).parent / "scspl.lark").read_text(encoding="utf-8")


@cache
def load_parser(builder: type[lark.Transformer[Any, Any]]) -> lark.Lark:
    text = grammar_text()
    stamp = zlib.crc32(f"{text}{lark.__version__}{sys.version_info[:2]}".encode())

    def build(cached: Path | None) -> lark.Lark:
        return lark.Lark(
            text,
            parser="lalr",
            lexer="basic",
            keep_all_tokens=True,
            transformer=builder(),
            cache=str(cached) if cached else False,
        )

    # The cache is a pickle, so it must not be in Lark's default, the shared temporary folder.
    with contextlib.suppress(OSError, RuntimeError):
        cached = platformdirs.user_cache_path("scspl", appauthor=False) / f"grammar-{stamp:08x}"
        if cached.exists():
            lark.logger.setLevel("CRITICAL")  # Lark rebuilds a damaged cache, but logs a traceback.
            return build(cached)
        cached.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        scratch = cached.with_suffix(f".{os.getpid()}")
        parser = build(scratch)
        scratch.replace(cached)
        return parser
    return build(None)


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
        offset, and whether it is a row."""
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
