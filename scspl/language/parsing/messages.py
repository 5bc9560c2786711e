"""The messages for syntax errors, with hints for users who know MiniZinc, Python or C."""

import re
import unicodedata
from typing import NamedTuple

from scspl.base.errors import ScsplError, did_you_mean
from scspl.base.numbers import parse_number
from scspl.base.values import RESERVED, printable
from scspl.language.parsing.directive_forms import DIRECTIVES
from scspl.language.parsing.lexer import END, STATEMENTS, STRAY, Token

_REPLACEMENTS = {
    "=": ("->", "=="), "==": ("=",), ":=": ("=",), "<>": ("!=",), "=<": ("<=",),
    "=>": ("->", "implies"), "->": ("implies",), "<->": ("==",), ":": ("->", "in"),
    "&&": ("and",), "/\\": ("and",), "&": ("and",), "||": ("or",), "\\/": ("or",), "|": ("or",),
    "!": ("not",), "%": ("mod",), "//": ("div",), "**": ("^",), "...": ("..",),
}  # fmt: skip

_OBJECTIVE = "write only `solve;`: the semiring and the levels of the constraints are the objective"
_PARAMETER = "declare a constant with `param n = 8;`"
_FOREIGN_WORDS = {
    "minimize": _OBJECTIVE, "minimise": _OBJECTIVE, "maximize": _OBJECTIVE,
    "maximise": _OBJECTIVE, "satisfy": _OBJECTIVE,
    "int": _PARAMETER, "float": _PARAMETER, "let": _PARAMETER, "const": _PARAMETER,
    "array": "declare an array of variables with `var q[1..n] in 1..n;`",
    "set": "declare a set with `domain Colour = {red, green};`",
    "enum": "declare a set with `domain Colour = {red, green};`",
    "forall": "write `for i in 1..n { … }`, or `all(… for i in 1..n)`",
    "import": 'every function is built in; for a file of your own, write `include "rules.scsp";`',
    "endif": "an `if` ends with its `else` part", "elif": "write `else if`",
    "elseif": "write `else if`",
}  # fmt: skip

_COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
_OPERATORS = {*_COMPARISONS, "+", "-", "*", "/", "^", "..", "div", "mod", "and", "or", "implies"}
_SHARED_SET = re.compile(
    r"(\w+(?:\s*,\s*\w+)+)\s+in\b"
    r"(\s*\{[^{}\n]*\}|.*?(?=\bwhere\b|[,{};\]\n]|\)\s*[^\s{]|$))"
)
_CLOSERS = {"(": ")", "[": "]", "{": "}"}


class Situation(NamedTuple):
    """The state of the parser at a token that it cannot accept."""

    text: str
    token: Token
    previous: Token | None
    expected: set[str]
    """Keywords and signs as written, and NAME and NUMBER."""
    open: list[Token]
    """The keywords and brackets of the unfinished constructs."""
    first_on_line: bool

    @property
    def after_break(self) -> bool:
        """Whether a statement, a row or an item may start here."""
        before = self.previous.text if self.previous else ";"
        return before in (";", "{", ",") or "var" in self.expected

    @property
    def in_table(self) -> bool:
        return any(token.text == "->" for token in self.open)


def replacement(situation: Situation) -> str | None:
    """The sign that the user evidently meant, such as `and` for `&&`, if it is acceptable here."""
    token = situation.token
    if token.text == "->" and situation.in_table:
        return None
    following = situation.text[token.end : token.end + 20].lstrip()[:1]
    if token.text == "%" and following in (";", ")", ","):  # A percentage, not `mod`.
        return None
    return next((w for w in _REPLACEMENTS.get(token.text, ()) if w in situation.expected), None)


def explain(situation: Situation) -> tuple[int, int, str, str | None, str]:
    """The span, message, hint and code of the error. "habit" is for another language's syntax."""
    text, token, previous, expected, opened, _ = situation
    word, here = token.text or text[token.start : token.end], (token.start, token.end)
    if token.type == STRAY:
        return *here, *_stray(word)
    if word == "," and text[token.start - 1 : token.end + 1].replace(",", "").isdigit():
        return *here, "a decimal number is written with a point", "write `0.5`, not `0,5`", "habit"
    if word == "->" and not situation.in_table:
        return *here, "`->` is used only in the rows of a table", "write `implies`", "habit"
    if word in _COMPARISONS and "and" in expected:
        return *here, "comparisons cannot be chained", "write `a < b and b < c`", "syntax"
    sharing = word == "," and "in" in expected and "and" not in expected
    if sharing and previous and (match := _SHARED_SET.match(text, previous.start)):
        return *here, "each loop variable needs its own `in`", _shared_set_hint(match), "habit"
    if word in _FOREIGN_WORDS:
        return *here, f"`{word}` is not a keyword of this language", _FOREIGN_WORDS[word], "habit"
    if "var" in expected:  # A statement should start here.
        hint = did_you_mean(word, STATEMENTS)
        hint = hint or "statements start with `var`, `constraint`, `solve`…"
        if text[token.end : token.end + 40].lstrip().startswith("="):
            hint = _PARAMETER
        hint = "write `if c { … } else { … }`" if word == "else" else hint
        hint = "this `}` has no matching `{`" if word == "}" else hint
        message = f"a statement cannot start with `{word}`" if word else "this `{` is never closed"
        span = here if word else (opened[-1].start, opened[-1].end)
        return *span, message, hint if word else "add a `}`", "syntax"
    if word in ("if", "not") and "NUMBER" in expected:
        return *here, f"an expression with `{word}` needs parentheses here", "add them", "syntax"
    if word in RESERVED and previous and previous.text == ".":
        return *here, f"`{word}` is a reserved word", f'write `["{word}"]`', "syntax"
    if word in RESERVED and "NAME" in expected and "NUMBER" not in expected:
        return *here, f"`{word}` is a reserved word", "choose another name", "syntax"
    if previous and previous.text == "var" and token.type != END:
        return *here, "the variable's name comes first", "write `var x in 1..9;`", "habit"
    brackets = [t for t in opened if t.text in _CLOSERS]
    ends = token.type == END or word == ";" or (situation.first_on_line and word in STATEMENTS)
    if brackets and ends and (closer := _CLOSERS[brackets[-1].text]) in expected:
        last = brackets[-1]
        message = f"this `{last.text}` is never closed"
        return last.start, last.end, message, f"add a `{closer}`", "syntax"
    found = "the file ends" if token.type == END else f"found `{printable(word[:40])}`"
    if previous and (token.type == END or (situation.first_on_line and word in STATEMENTS)):
        here = previous.end, previous.end + 1
    message = f"expected {_describe_expected(expected)} here, but {found}"
    return *here, message, _advice(situation), "syntax"


def _shared_set_hint(match: re.Match[str]) -> str:
    """The hint for `for i, j in S`, which can be meant in two ways."""
    names, source = re.split(r"\s*,\s*", match[1]), match[2].strip()
    source = source if len(source) < 30 and source.count("(") == source.count(")") else "S"
    every = ", ".join(f"{name} in {source}" for name in names)
    return (
        f"for every combination, write `for {every}`; "
        f"if the elements are tuples, write `for ({', '.join(names)}) in {source}`"
    )


def _stray(word: str) -> tuple[str, str | None, str]:
    """The message, hint and error code for text that is not a token."""
    if word[0].isascii() and word[0].isdigit():
        try:
            parse_number(word)
        except ScsplError as error:
            return error.diagnostics[0].message, error.diagnostics[0].hint, "limit"
    if word[0] in "'‘’":
        return "a symbol is quoted with double quotes", 'write `"New York"`', "habit"
    if word in '"“”„':
        return "this quote is never closed", 'end it with a `"` on the same line', "syntax"
    if word[0] == "." and word[1:].isdigit():
        return "a number starts with a digit", f"write `0{word}`", "syntax"
    if word == "%":
        advice = "comments start with `#`; for 50% write `0.5`"
        return "`%` is not part of the language", advice, "habit"
    name = f" ({unicodedata.name(word, 'unnamed').lower()})" if not word.isascii() else ""
    fix = {"—": "write `-`", "∉": "write `not in`", "²": "write `^2`", "·": "write `*`"}.get(word)
    fix = fix or (f"write `{_REPLACEMENTS[word][0]}`" if word in _REPLACEMENTS else None)
    hint = fix or "remove it, or put the text in double quotes"
    return f"`{printable(word)}`{name} is not part of the language", hint, "syntax"


def _describe_expected(expected: set[str]) -> str:
    if "NUMBER" in expected:  # An expression should start here.
        return "a value"
    words = {word for word in expected if not word.isupper()}
    if "*" in words or "and" in words:
        words -= {*_OPERATORS, "in", "not", "[", "(", "."}
    options = (["a name"] if "NAME" in expected else []) + [f"`{word}`" for word in sorted(words)]
    if not options:
        return "an operator"
    return " or ".join(filter(None, [", ".join(options[:-1]), options[-1]]))


def _advice(situation: Situation) -> str | None:
    """The hint for an unexpected token; by default, the form of the current statement."""
    words = [token.text for token in situation.open]
    word, expected = situation.token.text, situation.expected
    if "{" in expected and words[-1:] in (["if"], ["else"]):
        return "for an `if` statement, write `if c { … } else { … }`"
    if words[-1:] == ["."]:
        return 'for a field of any other name, write `r["the name"]`'
    if "else" in expected and "if" not in words and "prefer" in words:
        return "`prefer` needs a level after `else`, as in `prefer x < 3 else 0.4;`"
    if word == "else" and "require" in words and "if" not in words:
        return "`require` has no `else`; for a soft constraint, write `prefer … else LEVEL;`"
    if word == "," and "constraint" in words and ";" in expected:
        if situation.in_table:
            return "rows end with `;`"
        return "put several variables in brackets: `(x, y)`"
    if word == "," and "->" in expected:
        return "put a row's values in brackets: `(a, b) -> LEVEL;`"
    if "else" in expected and "if" in words and "require" in words:
        return "write `c implies d`, or `if c then a else b`"
    if "then" in expected or ("else" in expected and "if" in words):
        return "write `if c then a else b`"
    if word == "if":
        return "write `if c then a else b`, or filter with `where`"
    if word == "(" and situation.previous and situation.previous.text == ")":
        return _FOREIGN_WORDS["forall"]
    if word in RESERVED and "NUMBER" in expected:
        return f'`{word}` is a reserved word; as a symbol, write "{word}"'
    keywords = [keyword for keyword in expected if keyword.isalpha() and keyword.islower()]
    if situation.token.type == "NAME" and (hint := did_you_mean(word, keywords)):
        return hint
    statement = next((opener for opener in reversed(words) if opener in _FORMS), None)
    forms = _FORMS[statement].splitlines() if statement else []
    return "the form is " + " or ".join(f"`{form}`" for form in forms) if forms else None


_FORMS = {
    "semiring": "semiring fuzzy;",
    "param": "param n = 8;",
    "domain": "domain Colour = {red, green};",
    "var": "var x, y in 1..9;\nvar pick[k in Kind] in options[k];",
    "include": 'include "rules.scsp";',
    "output": "output total = x + y;\noutput guests[t in Table] = …;",
    "def": "def gap(a, b) = abs(a - b);",
    "abstraction": "abstraction half = threshold(0.5);",
    "constraint": "constraint label: LEVEL;\nconstraint x { VALUE -> LEVEL; … }",
    "require": "require x != y;",
    "prefer": "prefer x < 3 else 0.4;",
    "for": "for i in 1..n where i != 3 { … }",
    **{word: form.usage for word, form in DIRECTIVES.items()},
}
