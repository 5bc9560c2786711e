"""Options of solvers and of propagation: declared as data, and checked in one place."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

from scspl.base.errors import ScsplError, did_you_mean
from scspl.base.numbers import exact, is_finite
from scspl.base.values import Value, mention
from scspl.semirings import Semiring


class Option(NamedTuple):
    kind: Literal["count", "whole", "positive", "seconds", "level"] | tuple[str, ...]
    """A tuple lists the words to choose from."""
    meaning: str
    least: int = 1
    """For a count."""


TIME_LIMIT = Option("seconds", "stop after this many seconds")
SEED = Option("whole", "seeds whatever is chosen at random")


def read_option(
    owner: str, declared: Mapping[str, Option], name: str, value: Value, semiring: Semiring
) -> Value:
    """The value in the form that the option's owner expects, or an error."""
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
    elif option.kind == "count":
        if type(number) is int and number >= option.least:
            return number
        wanted = f"a whole number from {option.least} up"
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


def read_options(
    owner: str, declared: Mapping[str, Option], given: Mapping[str, Value], semiring: Semiring
) -> dict[str, Value]:
    """An option that is None counts as left out."""
    return {
        name: read_option(owner, declared, name, value, semiring)
        for name, value in given.items()
        if value is not None
    }
