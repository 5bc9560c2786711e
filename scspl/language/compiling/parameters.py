"""Values given from outside a model: `-D n=20`, or Python keywords."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from scspl.base.errors import ScsplError
from scspl.base.numbers import exact
from scspl.base.text import Source, clean
from scspl.base.values import List, Map, Set, Value, format_value
from scspl.language.compiling.checker import Checker
from scspl.language.compiling.evaluator import Evaluator
from scspl.language.compiling.scope import Reported, Scope
from scspl.language.parsing import syntax
from scspl.language.parsing.parser import parse
from scspl.language.parsing.sources import Sources


def from_python(value: object) -> Value:
    if isinstance(value, bool | Set | List | Map):
        return value
    if isinstance(value, str | os.PathLike):
        return clean(str(value))
    if (number := exact(value) if getattr(value, "ndim", 0) == 0 else None) is not None:
        return number
    if hasattr(value, "tolist"):
        return from_python(value.tolist())
    if isinstance(value, tuple):
        return tuple(map(from_python, value))
    if isinstance(value, range):
        return Set(value if value.step == 1 else list(value))
    if isinstance(value, set | frozenset):  # Sorted, since a Python set has no lasting order.
        items = [from_python(item) for item in value]
        return Set(
            sorted(
                items, key=lambda v: (0, v, "") if exact(v) is not None else (1, 0, format_value(v))
            )
        )
    if isinstance(value, Mapping):
        keys = [k if isinstance(k, tuple) else (k,) for k in map(from_python, value)]
        if len(columns := set(map(len, keys)) or {1}) == 1:
            return Map(zip(keys, map(from_python, value.values()), strict=True), columns.pop())
    elif isinstance(value, Iterable):
        return List(map(from_python, value))
    raise ScsplError("bad-parameter", f"{value!r:.80} cannot be a parameter's value")


def from_text(name: str, text: str) -> Value:
    """An expression in which every bare name is a symbol. A path needs no quotes."""
    text = clean(text).strip()
    source = Source(f"-D {name}", f"param p = {text};")
    statements, errors = parse(source)
    scope = Scope(Sources(source, Path()))
    if not errors and len(statements) == 1 and isinstance(statements[0], syntax.Param):
        node = statements[0].value
        assert node is not None
        try:
            checker = Checker(scope)
            checker.members([node], frozenset(), symbols=True)
            checker.finish()
            return Evaluator(scope).value(node, {})
        except Reported:
            errors = scope.diagnostics
        except ScsplError as error:
            errors = list(error.diagnostics)
    if text and not text[0].isdigit() and not set(text) & set('"()[]{};,'):
        return text
    reason = errors[0].message if errors else "it is not one value"
    hint = "write a value of the language, such as 20, 0.5, red or [1, 2, 3]"
    raise ScsplError("bad-parameter", f"cannot read the value of `-D {name}`: {reason}", hint)


def solver_call(text: str) -> tuple[str, dict[str, Value]]:
    """`--solver` takes what `using` does, as in `cuts(at = best)`."""
    source = Source("--solver", f"solve using {clean(text)};")
    statements, errors = parse(source)
    call = getattr(statements[0], "using", None) if len(statements) == 1 and not errors else None
    if call is None or call.arguments:
        raise ScsplError(
            "bad-option", f"cannot read `{text}`", ("write NAME or NAME(option = value)")
        )
    options = {name.text: source.text[node.start : node.end] for name, node in call.keywords}
    return call.name.text, {name: from_text(name, value) for name, value in options.items()}
