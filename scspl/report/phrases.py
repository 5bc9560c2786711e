"""Phrases that several outputs share: facts about a problem, bounds and calculations."""

from collections.abc import Sequence
from functools import lru_cache

from scspl.base import limits
from scspl.base.numbers import all_numbers
from scspl.core import Problem
from scspl.core.events import Working
from scspl.report.style import counted
from scspl.semirings import BOOLEAN, Form, Level, Semiring, Subsets
from scspl.semirings.numeric import Numeric


def size_phrases(problem: Problem) -> list[str]:
    """Return the name of the semiring, the number of variables and the number of constraints."""
    constraints = counted(len({constraint.origin for constraint in problem.stated}), "constraint")
    return [problem.semiring.name, counted(len(problem.shown), "variable"), constraints]


def property_phrases(semiring: Semiring) -> list[str]:
    order = "total order" if semiring.total else "partial order"
    optional = [name for name in ("invertible", "bipolar") if getattr(semiring, name)]
    return [order, "idempotent" if semiring.idempotent else "not idempotent", *optional]


@lru_cache
def bound_name(semiring: Semiring) -> str:
    """Return the usual name for a level than which no solution is better. "Lower" and "upper" are
    used only where they are true of the numbers that are printed."""
    if semiring.form is Form.PARETO and len(names := set(map(bound_name, semiring.factors))) == 1:
        return names.pop()
    can_list = semiring.size is not None and semiring.size <= limits.get("levels")
    if semiring.total and not semiring.factors:
        levels = [*(semiring.levels() if can_list else semiring.samples()), semiring.zero]
        best_first = list(map(semiring.value, sorted(levels, key=semiring.sort_key)))
        if all_numbers(best_first) and best_first == sorted(best_first):
            return "lower bound"
        if all_numbers(best_first) and best_first == sorted(best_first, reverse=True):
            return "upper bound"
    return "optimistic bound"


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


def calculation(semiring: Semiring, groups: Working, result: Level) -> str:
    """Format the + of the × of each group of levels, as in `min(1 + 5, 4 + 0) = 4`. If there is a
    single operand, format only the result."""
    plus, times = _operations(semiring)
    if sum(map(len, groups)) < 2:
        return semiring.brief(result)
    products = [_applied(times, list(map(semiring.brief, levels))) for levels in groups]
    return f"{_applied(plus, products)} = {semiring.brief(result)}"


def residual(semiring: Semiring, a: Level, b: Level, result: Level) -> str:
    return f"{semiring.brief(a)} ⊖ {semiring.brief(b)} = {semiring.brief(result)}"
