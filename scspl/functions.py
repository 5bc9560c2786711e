"""The functions and global constraints of the language, for formulas that are built in Python.

Every operator that a model can call is an attribute of this module, under the same name.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from scspl.base.arguments import checked
from scspl.base.errors import ScsplError, did_you_mean
from scspl.core.expressions.operators import OPERATORS
from scspl.core.python_formula import PythonFormula, elementwise
from scspl.language.compiling.functions import find_built_in


@checked
def lookup(table: object, index: object, *indices: object) -> Any:
    """`table[index, …]`, where the indices may be formulas. Lists and arrays count from 0."""
    return PythonFormula("lookup", (table, index, *indices))


@checked
def is_in(item: object, collection: object) -> Any:
    """`item in collection`."""
    return PythonFormula("is_in", (item, collection))


@checked
def if_then_else(condition: object, then: object, otherwise: object) -> Any:
    return _for_each_element("if_then_else", condition, then, otherwise)


@checked
def implies(premise: object, conclusion: object) -> Any:
    return _for_each_element("implies", premise, conclusion)


def _for_each_element(name: str, *arguments: object) -> Any:
    if any(isinstance(argument, np.ndarray) for argument in arguments):
        return elementwise(name, "__call__", arguments, {}, len(arguments))
    return PythonFormula(name, arguments)


def __getattr__(name: str) -> Callable[..., Any]:
    if name not in OPERATORS or not (built_in := find_built_in(name)):
        hint = did_you_mean(name, __dir__())
        raise _NoSuchFunctionError("undeclared-name", f"there is no function `{name}`", hint)

    def function(*arguments: Any, **options: Any) -> Any:
        if message := built_in.function.wrong_count(name, len(arguments)):
            raise ScsplError("bad-argument", message)
        for word in options.keys() - built_in.options:
            hint = f"it takes {', '.join(built_in.options)}" if built_in.options else None
            raise ScsplError("bad-argument", f"`{name}` takes no argument named `{word}`", hint)
        is_array = len(arguments) == 1 and isinstance(arguments[0], np.ndarray)
        if is_array and built_in.function.aggregate:
            arguments = (arguments[0].ravel(),)
        return PythonFormula(name, arguments, options)

    function.__name__ = function.__qualname__ = name
    function.__doc__ = f"The function `{name}` of the modelling language, as a formula."
    return function


def __dir__() -> list[str]:
    return ["if_then_else", "implies", "is_in", "lookup", *filter(find_built_in, OPERATORS)]


class _NoSuchFunctionError(ScsplError, AttributeError):
    """`hasattr` and `import` expect an `AttributeError`."""
