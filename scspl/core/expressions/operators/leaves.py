"""The terms that have no term as an argument: a `variable`, and a `failure`."""

from collections.abc import Sequence
from operator import itemgetter
from typing import Any

from scspl.base.values import Value
from scspl.core import Variable
from scspl.core.expressions.record import Operator
from scspl.core.expressions.types import NO_VALUE, Type, cache_for, of_values


def _no_value(variable: Variable) -> Value:
    raise TypeError(f"the value of `{variable.name}` comes from an assignment")


def _domain_type(arguments: Sequence[Any], types: list[Type], total: bool) -> Type:
    cached = cache_for(domain := arguments[0].values)
    found: Type = cached.get("type") or cached.setdefault("type", of_values(domain.items))
    return found


FAILURE = Operator("failure", lambda failure: failure, lambda *_: NO_VALUE, on_arrays=itemgetter(0))
OPERATORS = (Operator("variable", _no_value, _domain_type), FAILURE)
