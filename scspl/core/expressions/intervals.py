"""What a term can still come to while some of its variables are open: bounds for wide formulas."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

from scspl.base.errors import ScsplError
from scspl.base.numbers import Finite, is_finite
from scspl.base.values import Value
from scspl.core import Variable
from scspl.core.expressions.arrays import apply
from scspl.core.expressions.operators import COMPARISONS, divide
from scspl.core.expressions.terms import Failure, Term, constant_key
from scspl.semirings import Level, Semiring
from scspl.semirings.coding import Array
from scspl.semirings.numeric import Numeric

_COMBINATIONS = 400


class Interval(NamedTuple):
    low: Finite
    high: Finite


class Components(NamedTuple):
    parts: "tuple[Outcomes, ...]"


Outcomes: TypeAlias = list[Value] | Interval | Components | None
"""Every value that is possible without an error, and perhaps more. None means anything."""


def of_choices(variable: Variable, positions: Array) -> Outcomes:
    domain = variable.domain
    if isinstance(domain, range) and len(positions) > _COMBINATIONS:
        return Interval(domain[int(positions.min())], domain[int(positions.max())])
    return [domain[at] for at in positions.tolist()]


def outcomes(
    order: Sequence[Term], domains: Mapping[Variable, Outcomes], semiring: Semiring
) -> Outcomes:
    results: dict[Term, Outcomes] = {}
    for term in order:
        if variable := term.variable:
            results[term] = domains[variable]
        else:
            operands = [results[a] if type(a) is Term else [a] for a in term.arguments]
            results[term] = _operate(term, operands, semiring)
    return results[order[-1]]


def best_level(found: Outcomes, semiring: Semiring) -> Level:
    """A level at least as good as every outcome that is a level."""
    try:
        if isinstance(found, list):
            return semiring.sum(map(semiring.level, found)) if found else semiring.top
        if isinstance(found, Interval) and isinstance(semiring, Numeric):
            return semiring.level(found.high if semiring.ascending else found.low)
    except ScsplError:
        return semiring.top  # The search goes on, and meets the error.
    if isinstance(found, Components) and len(found.parts) == len(semiring.factors):
        return semiring.coerce(tuple(map(best_level, found.parts, semiring.factors)))
    return semiring.top


def _operate(term: Term, operands: list[Outcomes], semiring: Semiring) -> Outcomes:
    name, first = term.operation, operands[0] if operands else None
    if name in ("if", "pick"):
        branches = operands[:0:-1] if name == "if" else operands[1:]
        return _union([branches[at] for at in first] if isinstance(first, list) else branches)
    lists = [operand for operand in operands if isinstance(operand, list)]
    if len(lists) == len(operands) and math.prod(map(len, lists)) <= _COMBINATIONS:
        results = [apply(term, arguments, semiring) for arguments in itertools.product(*lists)]
        return _union([[value] for value in results if type(value) is not Failure]) or None
    if name == "tuple":
        return Components(tuple(operands))
    if name == "match":
        return _union([term.arguments[0].results])
    if name in ("and", "or", "all", "any", "count"):
        tests = [o if isinstance(o, list) else [False, True] for o in operands]
        sure, possible = sum(False not in t for t in tests), sum(True in t for t in tests)
        if name == "count":
            return Interval(sure, possible)
        needed = len(tests) if name in ("and", "all") else 1
        return [False] * (sure < needed) + [True] * (possible >= needed)
    if name in ("alldifferent", "distinctness"):
        settled = [values[0] for values in lists if len(values) == 1]
        same = len(settled) - len(set(map(constant_key, settled)))
        if name == "alldifferent":
            return [False] if same else [False, True]
        return Interval(0, 1 - divide(same, math.comb(len(operands), 2) or 1))  # type: ignore[arg-type]
    intervals = [interval for interval in map(_interval, operands) if interval]
    if len(intervals) == len(operands):
        return _arithmetic(name, intervals)
    return [False, True] if name in (*COMPARISONS, "in", "not") else None


def _interval(found: Outcomes) -> Interval | None:
    if isinstance(found, list) and found and all(map(is_finite, found)):
        return Interval(min(found), max(found))
    return found if isinstance(found, Interval) else None


def _union(parts: Sequence[Outcomes]) -> Outcomes:
    if all(isinstance(part, list) for part in parts):
        return list({constant_key(v): v for part in parts for v in part}.values())  # type: ignore[union-attr]
    if len(parts) == 1:
        return parts[0]
    intervals = [interval for interval in map(_interval, parts) if interval]
    if len(intervals) < len(parts):
        return None
    return Interval(min(i.low for i in intervals), max(i.high for i in intervals))


def _arithmetic(name: str, operands: list[Interval]) -> Outcomes:
    a, b = operands[0], operands[-1]
    if fold := {"sum": sum, "min": min, "max": max}.get(name):
        return Interval(fold(o.low for o in operands), fold(o.high for o in operands))  # type: ignore[operator]
    if name == "negate":
        return Interval(-a.high, -a.low)
    if name == "abs" or (name == "^" and b == (2, 2)):
        low, high = max(0, a.low, -a.high), max(-a.low, a.high)
        return Interval(low, high) if name == "abs" else Interval(low * low, high * high)
    if name == "*" or (name == "/" and not b.low <= 0 <= b.high):
        corners = [x * y if name == "*" else divide(x, y) for x in a for y in b]
        return Interval(min(corners), max(corners))  # type: ignore[arg-type]
    if name in COMPARISONS:
        low, high = a.low - b.high, a.high - b.low
        gaps = {low, high, *([0] if low <= 0 <= high else [])}
        return sorted({COMPARISONS[name](gap, 0) for gap in gaps})
    return None
