"""Decision variables. Inside scspl, a value is identified by its position in the domain."""

import math
import sys
from collections.abc import Hashable, Iterable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from scspl.base import callers, limits
from scspl.base.arguments import check_argument, checked, wrong_argument
from scspl.base.errors import ScsplError, did_you_mean
from scspl.base.numbers import exact, is_finite
from scspl.base.values import Set, Value, indexed_name, key, mention
from scspl.core import truth_tests
from scspl.core.python_formula import FormulaArray, FormulaOperators, PythonFormula


class Variable(FormulaOperators):
    """A name and a finite, ordered domain. Inside scspl, variables are compared by identity. In a
    user's program, operators on them make formulas."""

    __slots__ = ("domain", "name", "size", "values")

    def __init__(self, name: str, domain: Iterable[object]) -> None:
        if not isinstance(domain, Set):
            check_argument("Variable", "name", name, str)
            domain = _domain(domain)
        self.name, self.values = name, domain
        limits.check("domain", self.values.size, f"the domain of `{name}`")
        self.domain: Sequence[Value] = self.values.items
        self.size = len(self.domain)
        if not self.size:
            raise ScsplError("bad-domain", f"the domain of `{name}` is empty")

    @staticmethod
    @checked
    def array(name: str, shape: int | Sequence[int], domain: Iterable[object]) -> Any:
        """A NumPy array of variables with one domain, named `x[0,0]`, `x[0,1]` and so on."""
        sizes = [int(size) for size in np.atleast_1d(shape)]
        if not sizes or min(sizes) < 0:
            raise wrong_argument("the `shape` of an array", "one or more sizes >= 0", shape)
        limits.check("variables", math.prod(sizes), f"the array `{name}`")
        values = _domain(domain)
        variables = (Variable(indexed_name(name, index), values) for index in np.ndindex(*sizes))
        return np.fromiter(variables, dtype=object).reshape(sizes).view(FormulaArray)

    def position(self, value: object) -> int:
        """The position of a value in the domain. Raises an error if the value is not there."""
        position = self._find(value)
        if position is None:
            hint = did_you_mean(value, self.domain) or f"its domain is {mention(self.values)}"
            message = f"`{mention(value)}` is not in the domain of `{self.name}`"
            raise ScsplError("outside-domain", message, hint)
        return position

    def _find(self, value: object) -> int | None:
        value = _scalar(value)
        return self.values.position(value) if isinstance(value, Hashable) else None

    def is_same(self, other: object) -> bool | None:
        if isinstance(other, FormulaOperators):
            return None if type(other) is PythonFormula else self is other
        # In Python 1 == True, and a formula follows that.
        spellings = [other, int(other), bool(other)] if _is_bit(other) else [other]  # type: ignore[call-overload]
        return False if all(self._find(value) is None for value in spellings) else None

    def __bool__(self) -> bool:
        """Always true. A user's test of a 0/1 variable is recorded: see `truth_tests`."""
        by_user = self.size == 2 and not callers.is_in_package(sys._getframe(1), "scspl")
        if by_user and all(map(_is_bit, self.domain)):
            truth_tests.record()
        return True

    def __repr__(self) -> str:
        return f"<variable {self.name} in {mention(self.values)}>"


def _is_bit(value: object) -> bool:
    return isinstance(value := _scalar(value), int) and value in (0, 1)


def _scalar(value: object) -> object:
    """A number as an exact number, and any other NumPy scalar as a Python value."""
    if (number := exact(value)) is not None:
        return number
    return value.item() if isinstance(value, np.generic) else value


def _domain(given: Iterable[object]) -> Set:
    if isinstance(given, range) and given.step == 1:
        return _shared_set(given, given)
    if not isinstance(given, Iterable):
        hint = 'list the values, as in `range(5)`, `["red", "green"]` or `[False, True]`'
        raise wrong_argument("the `domain` of a variable", "a list or a range", given, hint)
    values = tuple(map(_scalar, given))
    for value in values:
        if not (isinstance(value, bool | str) or is_finite(value)):
            message = f"a domain can hold only numbers, symbols or conditions, not {value!r}"
            raise ScsplError("bad-domain", message)
    return _shared_set(values, key(values))


@lru_cache(maxsize=256)
def _shared_set(values: Iterable[Value], identity: Hashable) -> Set:
    """Equal domains are one object, so that their variables can share tables. `identity` tells
    `(0, 1)` from `(False, True)`."""
    return Set(values)
