"""Operator overloading for the Python API: `x + y < 5` on variables builds a `PythonFormula` tree.

`language.compiling.python_statements` compiles the tree to terms when a `Problem` is created,
because the semiring is known only then.
"""

import sys
from collections.abc import Callable, ItemsView, Iterator, KeysView, Mapping, Sequence, ValuesView
from contextlib import suppress
from typing import Any, NoReturn

import numpy as np

from scspl.base.callers import call_site, is_in_package
from scspl.base.errors import ScsplError
from scspl.base.numbers import exact, widen_floats
from scspl.core import truth_tests

_COMPARED_BY_VALUE = (str, tuple, list, np.generic, np.ndarray, bool)


def _apply_ufunc(self: object, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
    return elementwise(_UFUNCS.get(ufunc.__name__, ufunc), method, inputs, options, ufunc.nin)


def _unary(operation: str) -> Callable[[Any], Any]:
    return lambda self: PythonFormula(operation, (self,))


def _binary(operation: str, *, reflected: bool = False) -> Callable[[Any, Any], Any]:
    def method(self: Any, other: Any) -> Any:
        operands = (other, self) if reflected else (self, other)
        if isinstance(other, np.ndarray):
            return elementwise(operation, "__call__", operands, {})
        return PythonFormula(operation, operands)

    return method


def _equality(operation: str) -> Callable[[Any, Any], Any]:
    build, equal = _binary(operation), operation == "=="

    def method(self: Any, other: Any) -> Any:
        # scspl itself compares variables by identity.
        if is_in_package(sys._getframe(1), "scspl"):
            return (self is other) is equal
        if isinstance(other, (FormulaOperators, *_COMPARED_BY_VALUE)) or exact(other) is not None:
            return build(self, other)
        return NotImplemented

    return method


class FormulaOperators:
    """The base class of variables and formulas."""

    __slots__ = ()
    __hash__ = object.__hash__

    __eq__, __ne__ = _equality("=="), _equality("!=")
    __lt__, __le__, __gt__, __ge__ = _binary("<"), _binary("<="), _binary(">"), _binary(">=")
    __add__, __radd__ = _binary("+"), _binary("+", reflected=True)
    __sub__, __rsub__ = _binary("-"), _binary("-", reflected=True)
    __mul__, __rmul__ = _binary("*"), _binary("*", reflected=True)
    __truediv__, __rtruediv__ = _binary("/"), _binary("/", reflected=True)
    __floordiv__, __rfloordiv__ = _binary("div"), _binary("div", reflected=True)
    __mod__, __rmod__ = _binary("mod"), _binary("mod", reflected=True)
    __pow__, __rpow__ = _binary("^"), _binary("^", reflected=True)
    __and__, __rand__ = _binary("and"), _binary("and", reflected=True)
    __or__, __ror__ = _binary("or"), _binary("or", reflected=True)
    __neg__, __invert__, __abs__ = _unary("negate"), _unary("not"), _unary("abs")
    __floor__, __ceil__ = _unary("floor"), _unary("ceil")
    __array_ufunc__ = _apply_ufunc

    def __pos__(self) -> Any:
        return self

    def __round__(self, places: int = 0) -> Any:
        return PythonFormula("round", (self, places))

    def __xor__(self, other: object) -> NoReturn:
        hint = "write `**` for a power, and `!=` for the exclusive or of two conditions"
        raise ScsplError("bad-argument", "formulas have no operator `^`", hint, call_site().place)

    __rxor__ = __xor__

    def __index__(self) -> NoReturn:
        message = "a variable or formula has no value yet, so Python cannot use it as a number"
        hint = "for `table[x]`, write `lookup(table, x)`; `scspl.functions` has it, and `sqrt`"
        raise _NotANumberError("bad-argument", message, hint, call_site().place)

    def is_same(self, other: object) -> bool | None:
        """The truth value of `self == other` in a Python `if` or `in`. None if the value depends on
        an assignment, as it does for every formula. `Variable` overrides this method."""
        return None


class _NotANumberError(ScsplError, TypeError):
    """Libraries try whether an object is a number, and expect a `TypeError` if it is not."""


class PythonFormula(FormulaOperators):
    """An operator or a function of the language, with its arguments. Immutable."""

    __slots__ = ("arguments", "operator", "options", "site")

    def __init__(
        self, operation: str, arguments: Sequence[Any], options: Mapping[str, Any] | None = None
    ) -> None:
        self.operator, self.options, self.site = operation, options, call_site()
        self.arguments = tuple(map(snapshot, arguments))

    def __bool__(self) -> bool:
        if self.operator in ("==", "!="):
            left, right = self.arguments
            if isinstance(left, FormulaOperators) and (equal := left.is_same(right)) is not None:
                truth_tests.record()  # So that `x == y and …` in a constraint is reported.
                return equal is (self.operator == "==")
        message = "a formula has no truth value until the problem is solved"
        raise ScsplError("formula-as-bool", message, truth_tests.HINT, call_site().place)

    def __repr__(self) -> str:
        return f"<formula with `{self.operator}`>"


_snapshots: dict[int, tuple[Any, Any]] = {}
"""The latest collections with their copies, by identity. Many formulas look up the same table, and
they should share one copy. The original is kept so that no other object gets its identity."""


def snapshot(value: Any) -> Any:
    """An argument as it is now, since the program may change a list after it has passed it."""
    if type(value) is int or isinstance(value, FormulaOperators):
        return value
    if isinstance(value, bool | np.bool_):
        truth_tests.refuse_tested_bool()  # Raises if the `bool` is the result of `not x == y`.
    if not isinstance(value, list | dict | np.ndarray):
        return _copy(value)
    with suppress(KeyError, ValueError):
        if _is_unchanged(value, copy := _snapshots[id(value)][1]):
            return copy
    if len(_snapshots) >= 64:
        _snapshots.clear()
    _snapshots[id(value)] = value, (copy := _copy(value))
    return copy


def _copy(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return _copy(value.tolist()) if value.dtype == object else np.array(value)
    if isinstance(value, tuple):
        return tuple(map(_copy, value))
    if isinstance(value, Mapping):
        return {key: _copy(item) for key, item in value.items()}
    if isinstance(value, list | Iterator | KeysView | ValuesView | ItemsView):
        return list(map(_copy, value))
    return frozenset(value) if isinstance(value, set) else value


def _is_unchanged(value: Any, copy: Any) -> bool:
    if isinstance(copy, np.ndarray):
        return getattr(value, "dtype", None) == copy.dtype and np.array_equal(value, copy)
    return bool(copy == (value.tolist() if isinstance(value, np.ndarray) else value))


class FormulaArray(np.ndarray[Any, np.dtype[np.object_]]):
    """An array of variables or formulas. Unlike a plain array of objects, it does not reduce the
    result of a comparison to `True` or `False`."""

    __array_ufunc__ = _apply_ufunc


_UFUNCS = {
    "equal": "==", "not_equal": "!=", "less": "<", "less_equal": "<=", "greater": ">",
    "greater_equal": ">=", "logical_and": "and", "logical_or": "or", "logical_not": "not",
    "maximum": "max", "minimum": "min", "sqrt": "sqrt", "log": "log", "exp": "exp",
}  # fmt: skip
"""The NumPy functions that would take a truth value or call a method of each element. The others
apply Python's operators to the elements, which is what is needed."""


def elementwise(
    operation: Any, method: str, inputs: Sequence[Any], options: dict[str, Any], arity: int = 2
) -> Any:
    """Apply a ufunc, or the formula operation with this name, to each element of arrays."""
    ufunc = operation
    if isinstance(operation, str):
        ufunc = np.frompyfunc(
            lambda *parts: PythonFormula(operation, parts), arity, 1, identity=None
        )
        options.pop("dtype", None)
    if "out" in options:
        options["out"] = tuple(map(np.asarray, options["out"]))
    result = getattr(ufunc, method)(*map(_as_objects, inputs), **options)
    return result.view(FormulaArray) if isinstance(result, np.ndarray) else result


def _as_objects(value: Any) -> Any:
    if isinstance(value, tuple):  # A tuple is one multi-criteria value, not an array.
        return np.fromiter([value], dtype=object).reshape(())
    array = np.asarray(value, dtype=None if isinstance(value, np.ndarray | np.generic) else object)
    return widen_floats(array).astype(object, copy=False)
