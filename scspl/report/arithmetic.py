"""Formats calculations in a semiring, such as `min(1 + 5, 4 + 0) = 4`, for traces."""

from collections.abc import Sequence

from scspl.core.events import Working
from scspl.semirings import BOOLEAN, Form, Level, Semiring, Subsets
from scspl.semirings.numeric import Numeric


def _operations(semiring: Semiring) -> tuple[str, str]:
    """Return the language's names for + and ×. An infix operator has spaces around it."""
    if semiring == BOOLEAN:
        return "any", "all"
    if isinstance(semiring, Subsets):
        return "union", "intersect"
    if not isinstance(semiring, Numeric):
        return "plus", "times"
    best, worst = ("max", "min") if semiring.ascending else ("min", "max")
    return best, {Form.SUM: " + ", Form.PRODUCT: " * "}.get(semiring.form, worst)


def _applied(word: str, operands: Sequence[str]) -> str:
    if len(operands) == 1 or word.startswith(" "):
        return word.join(operands).replace("+ -", "- ")
    return f"{word}({', '.join(operands)})"


def worked(semiring: Semiring, working: Working, result: Level) -> str:
    """Format a sum of products with its result, or only the result if there is a single operand."""
    plus, times = _operations(semiring)
    if sum(map(len, working)) < 2:
        return semiring.brief(result)
    products = [_applied(times, list(map(semiring.brief, levels))) for levels in working]
    return f"{_applied(plus, products)} = {semiring.brief(result)}"


def residual(semiring: Semiring, a: Level, b: Level, result: Level) -> str:
    return f"{semiring.brief(a)} ⊖ {semiring.brief(b)} = {semiring.brief(result)}"
