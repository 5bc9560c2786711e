"""Approximates a criterion's levels by doubles, where lower is better. These guide searches and
measure distances."""

from scspl.base.numbers import INF, Number, log, nearest_double
from scspl.semirings import Form, Level, Semiring, finite_of, number_of
from scspl.semirings.numeric import Numeric

LARGEST_COST = 1e100
"""Larger costs are cut to this size, so that their sums and products cannot overflow."""
_MOST_RANKED = 1000
"""Finding a rank takes a comparison with every level, so the levels must be few."""


def has_real_costs(criterion: Semiring) -> bool:
    ranked = isinstance(criterion, Numeric) or (criterion.size or INF) <= _MOST_RANKED
    return criterion.form in (Form.SUM, Form.PRODUCT) or (criterion.form is Form.MAX_MIN and ranked)


def real_cost(criterion: Semiring, level: Level) -> float:
    """For a sum, the cost. For a product, -ln(level). For a max-min level, its sort key if it is a
    number, and otherwise its rank. `inf` means forbidden."""
    if criterion.form is Form.SUM:
        return _limited(criterion.cost(level))
    if criterion.form is Form.PRODUCT:
        return INF if level == 0 else -LARGEST_COST if level == INF else -log(finite_of(level))
    if isinstance(criterion, Numeric):
        number = number_of(level)
        allowed = criterion.better(number, criterion.zero)
        return _limited(criterion.sort_key(number)) if allowed else INF
    better = sum(criterion.better(other, level) for other in criterion.levels())
    return INF if level == criterion.zero else better


def _limited(number: Number) -> float:
    if type(number) is float and number == INF:
        return INF
    return max(-LARGEST_COST, min(LARGEST_COST, nearest_double(number)))
