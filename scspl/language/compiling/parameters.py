"""Parses values that are given on the command line, as in `-D n=20` and `--solver`."""

from pathlib import Path

from scspl.base.errors import ScsplError
from scspl.base.text import Source, clean
from scspl.base.values import Value
from scspl.language.compiling.evaluator import Evaluator
from scspl.language.compiling.scope import AlreadyReported, Scope
from scspl.language.compiling.semiring_expressions import argument
from scspl.language.parsing import parser, sources, syntax


def from_text(name: str, text: str) -> Value:
    """The value of `-D name=text`. A bare name is a symbol, and a path needs no quotes."""
    text = clean(text).strip()
    source = Source(f"-D {name}", f"param p = {text};")
    statements, errors = parser.parse(source)
    scope = Scope(sources.Sources(source, Path()))
    if not errors and len(statements) == 1 and isinstance(statements[0], syntax.Param):
        node = statements[0].value
        assert node is not None
        try:
            return argument(Evaluator(scope), node, symbols=True)
        except AlreadyReported:
            errors = scope.diagnostics
        except ScsplError as error:
            errors = list(error.diagnostics)
    if text and not text[0].isdigit() and not set(text) & set('"()[]{};,'):
        return text
    reason = errors[0].message if errors else "it is not one value"
    hint = "write a value of the language, such as 20, 0.5, red or [1, 2, 3]"
    raise ScsplError("bad-parameter", f"cannot read the value of `-D {name}`: {reason}", hint)


def solver_call(text: str) -> tuple[str, dict[str, Value]]:
    """The name and the options in `--solver`, written as after `using`: `cuts(at = best)`."""
    source = Source("--solver", f"solve using {clean(text)};")
    statements, errors = parser.parse(source)
    call = getattr(statements[0], "using", None) if len(statements) == 1 and not errors else None
    if call is None or call.arguments:
        hint = "write NAME or NAME(option = value)"
        raise ScsplError("bad-option", f"cannot read `{text}`", hint)
    options = {name.text: source.text[node.start : node.end] for name, node in call.keywords}
    return call.name.text, {name: from_text(name, value) for name, value in options.items()}
