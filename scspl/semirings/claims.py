"""Tests the `form` that a plug-in semiring declares, on some of its levels.

Solvers use the declared arithmetic instead of the plug-in's operations, so a false declaration
would give wrong answers.
"""

import itertools
from collections.abc import Iterable, Sequence

from scspl.base.errors import ScsplError
from scspl.base.numbers import INF, Number, format_number, is_finite, is_number
from scspl.semirings.algebra import Algebra, Form, Level

_SAMPLES = 24
_SQUARINGS = 40
"""A level is squared this many times, to detect a very large cap."""
_DEFAULT_HINT = "correct `form`, or remove it so that solvers use only the semiring's operations"


def trial_levels(semiring: Algebra, more: Iterable[Level] = ()) -> list[Level]:
    """Return the levels on which to test the declared form: a subset of the semiring's samples
    and of `more`. For `Form.SUM`, also include some results of × on those levels."""
    levels = [semiring.one, semiring.zero]
    for group in list(semiring.samples()), list(dict.fromkeys(more)):
        levels += group[:: 1 + len(group) // _SAMPLES]
    if semiring.form is Form.SUM:
        inner = [level for level in levels if level not in levels[:2]]
        levels += map(semiring.times, inner, inner[1:])
        for level in inner[:1]:
            levels += [level := semiring.times(level, level) for _ in range(_SQUARINGS)]
    return list(dict.fromkeys(levels))


def require_declared_form(semiring: Algebra, more: Iterable[Level] = ()) -> None:
    """Raise an error if the samples, or these levels, contradict the semiring's form."""
    if not semiring.form.is_numeric:
        return
    levels = trial_levels(semiring, more)
    numbers = _costs(semiring, levels) if semiring.form is Form.SUM else {}
    if semiring.form is Form.PRODUCT and not (
        (semiring.zero, semiring.one) == (0, 1) and all(is_number(a) and a >= 0 for a in levels)
    ):
        raise _error(semiring, "its levels are not numbers from 0 up, with 1 as `one`")
    for a, b in itertools.combinations_with_replacement(levels, 2):
        better, product = semiring.plus(a, b), semiring.times(a, b)
        if semiring.form is Form.SUM:
            _check_sum(semiring, a, b, numbers[a] + numbers[b])
            wanted = min(a, b, key=numbers.__getitem__), product
        elif is_number(a) and is_number(b) and semiring.form is Form.PRODUCT:
            wanted = max(a, b), a * b
        else:
            wanted = (a, b) if better == a else (b, a)
        for sign, found, claimed in zip("+×", (better, product), wanted, strict=True):
            if found != claimed:
                left, right, result = map(semiring.brief, (a, b, found))
                fault = f"{left} {sign} {right} is {result}, and not {semiring.brief(claimed)}"
                raise _error(semiring, fault)


def _costs(semiring: Algebra, levels: Sequence[Level]) -> dict[Level, Number]:
    cap = semiring.cap
    if cap is not None and not (is_finite(cap) and cap > 0 and not semiring.bipolar):
        fix = "a `cap` is an `int` or a `Fraction` above 0, and a bipolar semiring has none"
        raise _error(semiring, f"its `cap` is {cap!r}", fix)
    costs: dict[Level, Number] = {semiring.zero: INF}
    try:
        for level in (level for level in levels if level != semiring.zero):
            cost, shown = semiring.cost(level), semiring.brief(level)
            if not is_finite(cost):
                raise _error(semiring, f"the cost of {shown} is {cost!r}, which is not exact")
            if cap is not None and cost >= cap:
                raise _error(semiring, f"the cost of the allowed level {shown} reaches its `cap`")
            if semiring.from_cost(cost) != level:
                raise _error(semiring, f"`from_cost` is not the inverse of `cost` at {shown}")
            costs[level] = cost
    except NotImplementedError:
        raise _error(semiring, "it lacks `cost` or `from_cost`", "define both methods") from None
    return costs


def _check_sum(semiring: Algebra, a: Level, b: Level, total: Number) -> None:
    product = semiring.times(a, b)
    beyond_cap = total >= (INF if semiring.cap is None else semiring.cap)
    forbidden = product == semiring.zero
    if forbidden == beyond_cap and (forbidden or semiring.cost(product) == total):
        return
    case = f"{semiring.brief(a)} × {semiring.brief(b)} is {semiring.brief(product)}"
    fault = f"{case}, although their costs add up to {format_number(total)}"
    if forbidden:
        raise _error(semiring, fault, "set its `cap` to the lowest total cost that is forbidden")
    raise _error(semiring, fault)


def _error(semiring: Algebra, fault: str, fix: str = _DEFAULT_HINT) -> ScsplError:
    claim = f"the form `Form.{semiring.form.name}`"
    if semiring.form is Form.MAX_MIN and semiring.total and semiring.idempotent:
        claim, fix = "that it is `total` and `idempotent`", "remove the claim that is false"
    return ScsplError("bad-plugin", f"`{semiring.name}` declares {claim}, but {fault}", fix)
