"""Helpers for reporting a Pareto front: which points to list, their columns, and its distance."""

from decimal import ROUND_CEILING, Context, Decimal

from scspl.core.picking import spread
from scspl.core.results import SolveResult
from scspl.report.assignments import NamedValues
from scspl.semirings import Level, Semiring
from scspl.semirings.names import named_criteria, single_criteria

_MAX_LISTED, _SAMPLE_SIZE = 30, 12
"""Of a front with more than _MAX_LISTED points, a sample of _SAMPLE_SIZE points is listed."""


def is_front(result: SolveResult) -> bool:
    return not result.problem.semiring.total and len(result.solutions) > 1


def listed_points(result: SolveResult) -> list[int]:
    """Return the indices of the solutions to list. After `solve all`, every solution is listed."""
    levels = [solution.level for solution in result.solutions]
    if len(levels) <= _MAX_LISTED or result.every or not is_front(result):
        return list(range(len(levels)))
    return spread(result.problem.semiring, levels, result.picked or 0, _SAMPLE_SIZE)


def text_item(name: str, text: str) -> NamedValues:
    return NamedValues(name, [((), text)], [name], is_output=True)


def level_items(semiring: Semiring, level: Level) -> list[NamedValues]:
    """The columns of a level: one for each criterion, if they have names."""
    if not named_criteria(semiring):
        return [text_item("level", semiring.brief(level))]
    return [text_item(c.label, c.semiring.brief(c.of(level))) for c in single_criteria(semiring)]


def rounded_up(number: float, digits: int) -> Decimal:
    """Round up to a number of significant digits, so that an upper bound remains valid."""
    return Context(prec=digits, rounding=ROUND_CEILING).plus(Decimal(repr(float(number))))


def distance_words(distance: float) -> str:
    rounded = rounded_up(distance, 2)
    amount = f"{(100 * rounded).normalize():f}%"
    if distance >= 1:
        amount = f"a factor of {rounded_up(1 + distance, 2):,f}"
    return f"each point of the true front is within {amount} of a point found, in every criterion"
