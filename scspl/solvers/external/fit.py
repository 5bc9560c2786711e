"""Checks whether the libraries support a problem's semiring and the size of its numbers."""

from scspl.base.errors import UnsupportedError
from scspl.core import Problem
from scspl.encoding import criteria
from scspl.semirings import Semiring

BITS = 50
"""Both libraries hold 64-bit integers, but pass some of them on as floating-point numbers."""


def too_large(what: str) -> UnsupportedError:
    return UnsupportedError(
        f"computes exactly only with integers up to 2^{BITS}, and {what}",
        "round long decimals, as in `round(a, 4)`, or use smaller ranges",
    )


class NearTiesError(UnsupportedError):
    def __init__(self) -> None:
        super().__init__(
            "uses rounded logarithms, and could not prove the optimum because too many solutions "
            "have almost the same product",
            "round the probabilities, as in `round(p, 6)`",
        )


def form_refusal(semiring: Semiring) -> str | None:
    """Why the libraries cannot take the semiring, or None if they can."""
    for factor in criteria.factors(semiring):
        if not factor.form.is_numeric:
            return (
                "needs a semiring that combines levels by a sum, a product or the worst level, "
                f"and `{factor.name}` does not"
            )
    return None


def criteria_of(tables: Problem, long_sums: bool = False) -> criteria.Criteria:
    if (found := criteria.criteria_of(tables, BITS, long_sums)) is None:
        raise too_large("these costs, scaled to integers, add up to more")
    return found
