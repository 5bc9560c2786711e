"""Checks the arguments of public functions against their type annotations."""

import inspect
import reprlib
from collections import abc
from collections.abc import Callable
from fractions import Fraction
from functools import cache, wraps
from types import NoneType, UnionType
from typing import Any, Literal, ParamSpec, TypeVar, Union, get_args, get_origin

import numpy as np

from scspl.base.errors import ScsplError, did_you_mean
from scspl.base.numbers import exact

P = ParamSpec("P")
R = TypeVar("R")

_NOUNS = {
    "NoneType": "None", "bool": "True or False", "int": "a whole number", "float": "a number",
    "Fraction": "a number", "str": "a string", "PathLike": "a path", "Callable": "a function",
    "Iterable": "a list", "Sequence": "a list", "Mapping": "a dict", "ndarray": "a NumPy array",
    "Statement": "a constraint", "SolveResult": "the result of a solve",
    "EvaluateResult": "the result of an evaluation", "CompiledDirective": "a directive",
}  # fmt: skip
"""How messages name each class. Any other class is named in lower case: "a problem"."""
_HINTS = {
    "Semiring": "import one, as in `from scspl.semirings import WEIGHTED`",
    "Problem": "pass `model.problem`, or make one with `Problem(semiring, variables, constraints)`",
    "Model": "read one with `scspl.load(path)`, or make one with `Model(problem)`",
    "Variable": "make one with `Variable(name, domain)`",
    "Constraint": "make one with `require`, `prefer`, `constraint` or `Table.of`",
    "Abstraction": "make one with a function of `scspl.abstraction.maps`",
    "SolveResult": "pass what `solve` returns, or one item of the list that `model.run()` returns",
}


def checked(function: Callable[P, R]) -> Callable[P, R]:
    """Make a function raise `ScsplError` for an argument that is missing, unknown, or of another
    type than its annotation says. Annotations that are strings are not checked. Where an annotation
    allows a `Fraction`, a float is made exact."""
    callee = function.__qualname__.removesuffix(".__init__")
    signature = cache(lambda: inspect.signature(function))

    @wraps(function)
    def call(*arguments: P.args, **keywords: P.kwargs) -> R:
        bound = bind_arguments(callee, signature(), arguments, keywords)
        for name, value in bound.arguments.items():
            parameter = signature().parameters[name]
            if parameter.kind is parameter.VAR_POSITIONAL:
                _check_items(f"the arguments of `{callee}`", value, parameter.annotation)
            elif parameter.kind is parameter.KEYWORD_ONLY:
                bound.arguments[name] = _check_option(callee, name, value, parameter.annotation)
            elif parameter.kind is not parameter.VAR_KEYWORD:
                bound.arguments[name] = check_argument(callee, name, value, parameter.annotation)
        return function(*bound.args, **bound.kwargs)

    return call


def bind_arguments(
    callee: str, signature: inspect.Signature, arguments: tuple[Any, ...], keywords: dict[str, Any]
) -> inspect.BoundArguments:
    try:
        return signature.bind(*arguments, **keywords)
    except TypeError as error:
        names = [name for name in signature.parameters if name not in ("self", "cls")]
        guesses = (did_you_mean(keyword, names) for keyword in keywords if keyword not in names)
        hint = next(filter(None, guesses), f"it takes {', '.join(names) or 'no arguments'}")
        raise ScsplError("bad-argument", f"in the call of `{callee}`: {error}", hint) from None


def check_argument(callee: str, name: str, value: Any, annotation: Any) -> Any:
    """Return the checked value. Checking consumes an iterator, so a list is returned for it."""
    return _check(f"the argument `{name}` of `{callee}`", value, annotation)


def _check_option(callee: str, name: str, value: Any, annotation: Any) -> Any:
    """A keyword-only argument is an option, and has the error code of all options."""
    try:
        return _check(f"the option `{name}` of `{callee}`", value, annotation)
    except ScsplError as error:
        raise error.of(found._replace(code="bad-option") for found in error.diagnostics) from None


def _check(subject: str, value: Any, annotation: Any) -> Any:
    alternatives = _alternatives(annotation)
    if Fraction in alternatives or int in alternatives:
        number = exact(value)
        if number is not None and (Fraction in alternatives or type(number) is int):
            return number
    if Fraction in alternatives and str in alternatives:
        try:
            hash(value)
        except TypeError:
            raise wrong_argument(subject, "a level, which is hashable", value) from None
        return value  # A level may be of a user's own class.
    for option in alternatives:
        if _is_instance(value, option):
            is_list = get_origin(option) in (abc.Iterable, abc.Sequence)
            return _check_items(subject, value, get_args(option)[0]) if is_list else value
    *others, last = dict.fromkeys(map(_noun, alternatives))
    wanted = f"{', '.join(others)} or {last}" if others else last
    hints = (_HINTS.get(getattr(option, "__name__", "")) for option in alternatives)
    hint = next(filter(None, hints), None)
    if "a list" in (*others, last) and value is not None:
        hint = "put even a single item in a list"
    raise wrong_argument(subject, wanted, value, hint)


def _check_items(subject: str, items: Any, annotation: Any) -> Any:
    items = list(items) if isinstance(items, abc.Iterator) else items
    subject = f"each item of {subject}"
    if Fraction in _alternatives(annotation):
        return [_check(subject, item, annotation) for item in items]
    if not any(_is_instance(object(), option) for option in _alternatives(annotation)):
        # The result depends only on an item's class, so one item of each class is checked.
        for item in {type(item): item for item in items}.values():
            _check(subject, item, annotation)
    return items


def wrong_argument(subject: str, wanted: str, value: object, hint: str | None = None) -> ScsplError:
    shown = reprlib.Repr()
    shown.maxother = shown.maxstring = 70
    return ScsplError("bad-argument", f"{subject} must be {wanted}, not {shown.repr(value)}", hint)


def _alternatives(annotation: Any) -> tuple[Any, ...]:
    return get_args(annotation) if get_origin(annotation) in (Union, UnionType) else (annotation,)


def _class_of(option: Any) -> Any:
    kind: Any = NoneType if option is None else get_origin(option) or option
    # From Python 3.12, NumPy defines `NDArray` with a `type` statement.
    return _class_of(kind.__value__) if hasattr(kind, "__value__") else kind


def _is_instance(value: object, option: Any) -> bool:
    kind = _class_of(option)
    if kind is Literal:
        return isinstance(value, str) and value in get_args(option)
    if not isinstance(kind, type) or kind in (Any, inspect.Parameter.empty):
        return True
    if kind in (abc.Iterable, abc.Sequence) and getattr(value, "ndim", 1) == 0:
        return False
    if kind in (int, float):
        number = exact(value)
        return type(number) is int if kind is int else number is not None
    if kind is bool:
        return isinstance(value, int | np.integer | np.bool_) and value in (0, 1)
    return isinstance(value, (kind, np.ndarray) if kind is abc.Sequence else kind)


def _noun(option: Any) -> str:
    if get_origin(option) is Literal:
        return "one of " + ", ".join(map(repr, get_args(option)))
    name = _class_of(option).__name__
    return _NOUNS.get(name) or f"{'an' if name[0] in 'AEIOU' else 'a'} {name.lower()}"
