"""Recovery from a syntax error: report it, then repair the text or skip to the next statement.

A *row* is one `VALUES -> LEVEL;` of a table constraint. The *open* tokens are the keywords and
signs of the unfinished constructs, so an open `->` means that a row is unfinished. The error code
"habit" is for the syntax of other languages, such as MiniZinc, Python or C.
"""

from scspl.base.errors import Diagnostic
from scspl.language.parsing import syntax
from scspl.language.parsing.interactive import InteractiveParser
from scspl.language.parsing.lexer import END, STATEMENTS, Token
from scspl.language.parsing.messages import Situation, explain, replacement

_MISSING_SEMICOLON = "a `;` is missing here", "add it", "missing-semicolon"
_OPENING = ("(", "[", "{")
_ALSO_IN_EXPRESSIONS = ("for", "if")
"""These keywords begin statements, but also occur inside expressions."""


def recover(parser: InteractiveParser, token: Token) -> int:
    """Record the error at this token, and return the offset at which parsing continues."""
    text, previous, span = parser.text, parser.previous, (token.start, token.end)
    terminals = parser.lexer.terminals
    names = parser.expected()
    expected = {word for word, name in terminals.items() if name in names} | names
    line_start = text.rfind("\n", 0, token.start) + 1
    first = previous is None or previous.end <= line_start
    situation = Situation(text, token, previous, expected, parser.open_tokens(), first)

    def report(start: int, end: int, message: str, hint: str | None, code: str = "syntax") -> None:
        place = parser.source.place(start, end)
        if not any(error.place == place for error in parser.errors):
            parser.errors.append(Diagnostic(code, message, hint, place))

    # `after_break` means that a statement, a row or an item may start here.
    if token.text in ("//", "%", "/*") and (first or token.text == "/*" or situation.after_break):
        report(*span, f"`{token.text}` does not start a comment", "use `#`", "habit")
        closing = "*/" if token.text == "/*" else "\n"
        end = text.find(closing, token.end)
        return len(text) if end < 0 else end + len(closing)
    if word := replacement(situation):
        report(*span, f"`{token.text}` is not used here", f"write `{word}`", "habit")
        parser.insert(word, *span)
        return token.end
    if previous and ";" in expected and _semicolon_missing(parser, situation):
        report(previous.end, previous.end + 1, *_MISSING_SEMICOLON)
        parser.insert(";", previous.end, previous.end)
        return token.start
    if (gap := _earlier_missing_semicolon(parser, situation, line_start)) is not None:
        report(gap, gap + 1, *_MISSING_SEMICOLON)
    else:
        report(*explain(situation))
    return _skip(parser, token)


def _starts_statement(parser: InteractiveParser, token: Token) -> bool:
    """Whether the token is the keyword of a statement, and not a name with the same spelling."""
    following = parser.lexer.next(parser.text, token.end)
    return token.text in STATEMENTS and following.text not in ("->", ",", ")", "]", "==", "<")


def _semicolon_missing(parser: InteractiveParser, situation: Situation) -> bool:
    token = situation.token
    if situation.previous and situation.previous.text in (";", "{"):
        return False
    if token.type == END or (token.text == "}" and not situation.in_table):
        return True
    if _starts_statement(parser, token):
        return situation.first_on_line or token.text not in _ALSO_IN_EXPRESSIONS
    starts_row = token.type in ("NAME", "NUMBER", "STRING") or token.text in ("(", "{", "else")
    in_block = any(opened.text == "{" for opened in situation.open)
    rest = situation.text[token.start : token.start + 200].partition("\n")[0]
    return starts_row and in_block and (situation.first_on_line or "->" in rest)


def _earlier_missing_semicolon(
    parser: InteractiveParser, situation: Situation, line_start: int
) -> int | None:
    """The end of the previous line, if it lacks a `;` and was parsed together with this line."""
    text, previous = situation.text, situation.previous
    opener = parser.lexer.next(text, line_start)
    if situation.first_on_line or previous is None or not situation.open:
        return None
    is_second_row = situation.token.text == "->" and situation.open[-1].text == "->"
    is_statement = opener.text in STATEMENTS and opener.text != "if"
    is_statement = is_statement and not any(t.text in _OPENING for t in situation.open)
    began = situation.open[-1 if is_second_row else 0].start
    if not (is_second_row or is_statement) or began >= line_start:
        return None
    token = parser.lexer.next(text, began)
    while (following := parser.lexer.next(text, token.end)).start < line_start:
        token = following
    return None if token.text in (";", "{", "}") else token.end


def _skip(parser: InteractiveParser, unexpected: Token) -> int:
    """Replace the row or statement that holds the error with a `Broken` node. The node keeps the
    skipped names, so that the compiler does not report them as undeclared."""
    text = parser.text
    ends_table = unexpected.type == END or _starts_statement(parser, unexpected)
    start, is_row = parser.abandon(rows=not ends_table)  # Pop the unfinished row or statement.
    start = unexpected.start if start is None else start
    skipped: list[str] = []
    braces, at = 0, start
    while (token := parser.lexer.next(text, at)).type != END:
        if token.start >= unexpected.start:
            on_new_line = "\n" in text[at : token.start] and at > start
            is_next = on_new_line and _starts_statement(parser, token)
            in_loop = bool(skipped) and skipped[0] in _ALSO_IN_EXPRESSIONS and braces > 0
            may_continue = token.text in _ALSO_IN_EXPRESSIONS and text[at - 1] not in ";}"
            if is_next and not in_loop and not may_continue:
                break
            if token.text == "}" and braces == 0 and (is_row or at > start):
                break
            if token.text == ";" and braces == 0:
                at = token.start if is_row else token.end
                break
        braces = max(0, braces + {"{": 1, "}": -1}.get(token.text, 0))
        at = token.end
        if token.type in ("NAME", "FOR", "IF", "IN") or token.text == "=":
            skipped.append(token.text)
    parser.skipped(syntax.Broken(start, at, tuple(skipped)))
    if unexpected.type == END:  # Close the loops that are still open, to end with one error.
        while END not in parser.expected():
            parser.insert("}", at, at)
    return at
