"""The options `order` and `values`, with which a user fixes the variable and value orders."""

from collections.abc import Hashable

from scspl.base.errors import ScsplError, did_you_mean
from scspl.base.values import List, key, mention
from scspl.core import Problem
from scspl.core.options import Option, OptionValues

_BRANCH = "a list of the variables to branch on first; or `declared`; or `dynamic` (the default)"
_TRY = "a list of the values to try first; or `declared`; or `best` first (the default)"
_ELIMINATE = "a list of the variables to eliminate first; or `declared`; or `min_fill` (default)"
BRANCHING = {
    "order": Option("variables", _BRANCH, words=("dynamic", "declared")),
    "values": Option("values", _TRY, words=("best", "declared")),
}
ELIMINATING = {"order": Option("variables", _ELIMINATE, words=("min_fill", "declared"))}


def first_variables(problem: Problem, options: OptionValues) -> list[int]:
    """The variables that the user puts first, in order."""
    order = options.get("order")
    if not isinstance(order, List):
        return list(range(len(problem.variables))) if order == "declared" else []
    return list(dict.fromkeys(at for name in order.items for at in problem.indices([str(name)])))


def first_values(problem: Problem, options: OptionValues) -> dict[Hashable, int] | None:
    """The rank of each value that the user puts first, by its key. None means best first."""
    values = options.get("values")
    if not isinstance(values, List):
        return {} if values == "declared" else None
    for value in values.items:
        if not any(value in variable.values for variable in problem.variables):
            symbols = {v for x in problem.variables for v in x.domain[:99] if isinstance(v, str)}
            hint = did_you_mean(value, symbols) if isinstance(value, str) else None
            raise ScsplError("bad-option", f"no variable has the value `{mention(value)}`", hint)
    return {key(value): rank for rank, value in enumerate(values.items)}
