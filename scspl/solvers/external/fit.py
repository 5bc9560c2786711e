"""Checks whether the libraries support a problem's semiring and the size of its numbers."""

from scspl.base.errors import UnsupportedError
from scspl.core import Problem
from scspl.encoding import criteria
from scspl.semirings import Semiring

BITS = 50
"""Both libraries hold 64-bit integers, but pass some of them on as floating-point numbers."""


def too_large(what: str) -> UnsupportedError:
    return UnsupportedError(
        f"counts exactly only up to 2^{BITS}, and {what}",
        "round long decimals, as in `round(a, 4)`, or use smaller ranges",
    )


class NearTiesError(UnsupportedError):
    def __init__(self) -> None:
        super().__init__(
            "works on rounded logarithms, and too many products lie too close together to prove "
            "that none is better",
            "round the probabilities, as in `round(p, 6)`",
        )


def form_refusal(semiring: Semiring) -> str | None:
    """Why the libraries cannot take the semiring, or None if they can."""
    for factor in criteria.factors(semiring):
        if not factor.form.is_numeric:
            return (
                f"needs levels that add up, multiply or take the worst, and `{factor.name}` "
                "is none of these"
            )
    return None


def criteria_of(tables: Problem, long_sums: bool = False) -> criteria.Criteria:
    if (found := criteria.criteria_of(tables, BITS, long_sums)) is None:
        raise too_large("these costs, as whole multiples of one unit, add up to more")
    return found
