"""Size limits, so that an absurdly large input is refused quickly. Real models stay far below."""

import math
import os
from typing import NamedTuple

from scspl.base.errors import ScsplError


class SizeLimit(NamedTuple):
    default: int
    unit: str


LIMITS = {
    "domain": SizeLimit(1_000_000, "values"),
    "variables": SizeLimit(1_000_000, "variables"),
    "loop": SizeLimit(10_000_000, "steps"),
    "nesting": SizeLimit(200, "levels of nesting"),
    "digits": SizeLimit(100_000, "digits"),
    "table": SizeLimit(50_000_000, "tuples"),
    "levels": SizeLimit(500, "levels"),
    "rows": SizeLimit(1_000_000, "rows"),
    "file": SizeLimit(256_000_000, "bytes"),
    "memory": SizeLimit(2_000_000_000, "bytes"),
}


def variable(name: str) -> str:
    """The environment variable that overrides a limit. Worker processes inherit it."""
    return f"SCSPL_LIMIT_{name.upper()}"


def parse(text: str) -> int | None:
    """Parse a limit such as `5000000` or `5e6`; None if it is not a positive number."""
    try:
        amount = float(text)
    except ValueError:
        return None
    return int(amount) if 1 <= amount < math.inf else None


def get(name: str) -> int:
    text = os.environ.get(variable(name))
    if text is None:
        return LIMITS[name].default
    if (amount := parse(text)) is None:
        raise ScsplError("limit", f"{variable(name)} must be a positive number, not {text!r}")
    return amount


def check(name: str, amount: int, what: str) -> None:
    """Raise an error if `amount` exceeds the limit. `what` names the task in the message."""
    if amount > get(name):
        raise exceeded(name, what, amount)


def exceeded(name: str, what: str, amount: int | None = None) -> ScsplError:
    limit, unit = get(name), LIMITS[name].unit
    needs = "more" if amount is None else count(amount)
    return ScsplError(
        "limit",
        f"{what} needs {needs} {unit}, and the `{name}` limit is {limit:,}",
        f"if that is intended, raise the limit with `--limit {name}=N` or {variable(name)}=N",
    )


def count(amount: int) -> str:
    """Format a count of any size in a few characters."""
    return f"{amount:,}" if amount < 10**15 else f"about 10^{round(math.log10(amount))}"
