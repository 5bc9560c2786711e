"""Options of solvers and of propagation: declared as data, and checked in one place."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from scspl.base.budget import Budget
from scspl.base.errors import ScsplError, did_you_mean
from scspl.base.numbers import exact, is_finite
from scspl.base.values import List, key, mention
from scspl.core.variable import Variable
from scspl.semirings import BOOLEAN, Semiring

Kind: TypeAlias = Literal[
    "count", "whole", "positive", "seconds", "level", "condition", "variables", "values"
]


OptionValues: TypeAlias = Mapping[str, Any]
"""Options by name. The `Option` that declares a name decides the type of its value, and
`read_option` checks that type."""


class Option(NamedTuple):
    """The declaration of an option: the kind of its value, and its help text."""

    kind: Kind | tuple[str, ...]
    """A tuple lists the words to choose from."""
    meaning: str
    least: int = 1
    """The least value of a count."""
    words: tuple[str, ...] = ()
    """The words that are allowed in place of a list of variables or values."""


TIME_LIMIT = Option("seconds", "stop after this many seconds")
SEED = Option("whole", "the seed of the random number generator")
_WANTED: dict[object, str] = {
    "variables": "{words} or a list of different variables",
    "values": "{words} or a list of different values",
    "condition": "true or false",
    "count": "a whole number of at least {least}",
    "whole": "a whole number",
    "seconds": "a number of seconds",
    "positive": "a number above 0",
}


def find_option(owner: str, declared: Mapping[str, Option], name: str) -> Option:
    if name not in declared:
        hint = did_you_mean(name, declared) or f"its options are {', '.join(declared)}"
        raise ScsplError("bad-option", f"`{owner}` has no option `{name}`", hint)
    return declared[name]


def read_option(option: Option, name: str, value: object, semiring: Semiring) -> object:
    """Check an option's value, and convert it to the form that the solver expects."""
    number = exact(value)
    if option.kind == "level":
        return semiring.level(value, bound=True)
    words = option.kind if isinstance(option.kind, tuple) else option.words
    if isinstance(value, str) and value in words:
        return value
    match option.kind:
        case "variables" | "values" as kind if (items := _listed(value, kind)) is not None:
            return items
        case "condition" if isinstance(value, bool):
            return value
        case "count" if type(number) is int and number >= option.least:
            return number
        case "whole" if type(number) is int:
            return number
        case "seconds" if number is not None and number >= 0:
            return float(min(number, 10**9))
        case "positive" if is_finite(number) and number > 0:
            return number
    template = _WANTED.get(option.kind, "one of {words}")
    wanted = template.format(words=", ".join(words), least=option.least)
    raise ScsplError("bad-option", f"`{name}` must be {wanted}, not `{mention(value)}`")


def _listed(value: object, kind: str) -> List | None:
    """The value as a list of distinct variable names or values; None if it is not such a list."""
    if isinstance(value, np.ndarray):
        value = value.ravel().tolist()
    if not isinstance(value, List | list | tuple):
        return None
    given = value.items if isinstance(value, List) else value
    items = [v.name if isinstance(v, Variable) else v for v in given]
    items = [v if exact(v) is None else exact(v) for v in items]
    kinds = str if kind == "variables" else (str, int, Fraction)
    plain = all(isinstance(item, kinds) for item in items)
    return List(items) if plain and len(set(map(key, items))) == len(items) else None


def read_options(
    owner: str, declared: Mapping[str, Option], given: Mapping[str, object], semiring: Semiring
) -> dict[str, Any]:
    """Check and convert all options. An option whose value is None is left out."""
    return {
        name: read_option(find_option(owner, declared, name), name, value, semiring)
        for name, value in given.items()
        if value is not None
    }


def take_budget(options: dict[str, Any]) -> Budget:
    """Remove `time_limit` from the options, and give a budget of that many seconds."""
    given = {"time_limit": options.pop("time_limit", None)}
    return Budget(read_options("", {"time_limit": TIME_LIMIT}, given, BOOLEAN).get("time_limit"))
