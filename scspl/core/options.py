"""Options of solvers and of propagation: declared as data, and checked in one place."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any, Literal, NamedTuple, TypeAlias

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


def read_option(
    owner: str, declared: Mapping[str, Option], name: str, value: object, semiring: Semiring
) -> object:
    """Check an option's value, and convert it to the form that the solver expects."""
    if name not in declared:
        hint = did_you_mean(name, declared) or f"its options are {', '.join(declared)}"
        raise ScsplError("bad-option", f"`{owner}` has no option `{name}`", hint)
    option, number = declared[name], exact(value)
    if option.kind == "level":
        return semiring.level(value, bound=True)
    if isinstance(option.kind, tuple):
        if isinstance(value, str) and value in option.kind:
            return value
        wanted = "one of " + ", ".join(option.kind)
    elif option.kind in ("variables", "values"):
        if isinstance(value, str) and value in option.words:
            return value
        if (items := _listed(value, option.kind)) is not None:
            return items
        wanted = f"{', '.join(option.words)} or a list of different {option.kind}"
    elif option.kind == "condition":
        if isinstance(value, bool):
            return value
        wanted = "true or false"
    elif option.kind == "count":
        if type(number) is int and number >= option.least:
            return number
        wanted = f"a whole number of at least {option.least}"
    elif option.kind == "whole":
        if type(number) is int:
            return number
        wanted = "a whole number"
    elif option.kind == "seconds":
        if number is not None and number >= 0:
            return float(min(number, 10**9))
        wanted = "a number of seconds"
    elif is_finite(number) and number > 0:
        return number
    else:
        wanted = "a number above 0"
    raise ScsplError("bad-option", f"`{name}` must be {wanted}, not `{mention(value)}`")


def _listed(value: object, kind: str) -> List | None:
    """The value as a list of distinct variable names or values; None if it is not such a list."""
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
        name: read_option(owner, declared, name, value, semiring)
        for name, value in given.items()
        if value is not None
    }


def take_budget(options: dict[str, Any]) -> Budget:
    """Remove `time_limit` from the options, and give a budget of that many seconds."""
    given = {"time_limit": options.pop("time_limit", None)}
    return Budget(read_options("", {"time_limit": TIME_LIMIT}, given, BOOLEAN).get("time_limit"))
