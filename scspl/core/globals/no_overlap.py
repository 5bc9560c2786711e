"""`no_overlap`: no two tasks share a moment. The arguments are start, length, start, length…

A task covers start ≤ moment < start + length. So a task whose length is 0 or less overlaps
nothing, which is how a task is made optional.
"""

import itertools
from collections.abc import Sequence

from scspl.base.values import Value
from scspl.core.expressions.kinds import finite
from scspl.core.expressions.record import Make, Signature, T, numeric_global
from scspl.core.expressions.types import type_of
from scspl.core.globals.tasks import grouped, write_tasks


def holds(*arguments: Value) -> bool:
    tasks = sorted(task for task in grouped(list(map(finite, arguments)), 2) if task[1] > 0)
    return all(start + length <= after for (start, length), (after, _) in itertools.pairwise(tasks))


def separations(make: Make[T], first: Sequence[T], second: Sequence[T]) -> list[T | bool]:
    """The ways in which two tasks, each a start and a length, can have no moment in common."""

    def absent(length: T) -> T | bool:
        is_positive = type_of(length).numeric and type_of(length).low > 0
        return not is_positive and make("<=", length, 0)

    def before(start: T, length: T, other: T) -> T:
        return make("<=", make("sum", start, length), other)

    (a, m), (b, n) = first, second
    return [absent(m), absent(n), before(a, m, b), before(b, n, a)]


def decompose(make: Make[T], *arguments: T) -> T:
    pairs = itertools.combinations(grouped(arguments, 2), 2)
    return make("all", *(make("or", *separations(make, a, b)) for a, b in pairs))


_SIGNATURE = Signature(1, None, selects=True, write=lambda texts: write_tasks(texts, 2))
OPERATOR = numeric_global("no_overlap", holds, decompose, _SIGNATURE)
