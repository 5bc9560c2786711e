"""Parses a model into statements, token by token, and continues after a syntax error."""

from typing import NamedTuple

from lark import UnexpectedToken

from scspl.base import limits
from scspl.base.errors import Diagnostic
from scspl.base.text import Source
from scspl.language.parsing import interactive, lexer, syntax

MOST_ERRORS = 50

_STACK_PER_LEVEL = 5
"""The most symbols that one level of nesting leaves on the parser's stack, as `else if` does."""


class Parsed(NamedTuple):
    statements: tuple[syntax.Statement, ...]
    errors: list[Diagnostic]


def parse(source: Source, tokens: list[lexer.Token] | None = None, *, at: int = 0) -> Parsed:
    """The statements from the offset `at`, with a `Broken` one for each that has an error.

    If a list `tokens` is given, all tokens are appended to it, and the lexer's fast paths are off.
    """
    parser = interactive.InteractiveParser(source)
    text, stack, table = source.text, parser.state.state_stack, parser.table
    scan, feed, errors = parser.lexer.next, parser.state.feed_token, parser.errors
    deepest = limits.get("nesting") * _STACK_PER_LEVEL
    while len(errors) < MOST_ERRORS:
        usable = table[stack[-1]]
        token = scan(text, at, usable if tokens is None else usable.keys() - {"PLAIN"})
        try:
            result = feed(token, token.type == lexer.END)
        except UnexpectedToken:
            from scspl.language.parsing.recovery import recover

            at = recover(parser, token)
            continue
        if token.type == lexer.END:
            return Parsed(result, errors)
        if len(stack) > deepest:
            error = limits.exceeded("nesting", "this expression")
            errors += error.at(source.place(token.start, token.end)).diagnostics
            break
        if tokens is not None:
            tokens.append(token)
        parser.previous, at = token, token.end
    return Parsed((), errors)
