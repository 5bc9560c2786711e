"""The *outcomes* of an expression: the values that it can still take during a search."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from scspl.base.numbers import Finite, all_finite
from scspl.base.values import Value
from scspl.core.expressions.constants import constant_key


class Interval(NamedTuple):
    low: Finite
    high: Finite


class Components(NamedTuple):
    """The outcomes of a tuple, part by part."""

    parts: "tuple[Outcomes, ...]"


Outcomes: TypeAlias = list[Value] | Interval | Components | None
"""A superset of the values that are possible without an error. None means any value."""


def as_interval(found: Outcomes) -> Interval | None:
    if isinstance(found, list) and found and all_finite(found):
        return Interval(min(found), max(found))
    return found if isinstance(found, Interval) else None


def as_intervals(operands: Sequence[Outcomes]) -> list[Interval] | None:
    """An interval for each operand; None unless every operand has only finite numbers."""
    intervals = [interval for interval in map(as_interval, operands) if interval]
    return intervals if len(intervals) == len(operands) else None


def union_of(parts: Sequence[Outcomes]) -> Outcomes:
    if all(isinstance(part, list) for part in parts):
        return list({constant_key(v): v for part in parts for v in part}.values())  # type: ignore[union-attr]
    if len(parts) == 1:
        return parts[0]
    if (intervals := as_intervals(parts)) is None:
        return None
    return Interval(min(i.low for i in intervals), max(i.high for i in intervals))


def count_repeats(operands: Sequence[Outcomes]) -> int:
    """How many of the operands that have only one possible value repeat an earlier such operand."""
    fixed = [values[0] for values in operands if isinstance(values, list) and len(values) == 1]
    return len(fixed) - len(set(map(constant_key, fixed)))
