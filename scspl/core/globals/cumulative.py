"""`cumulative`: at no moment do the tasks' needs add up to more than the capacity.

The arguments are the capacity, then start, length and need for each task. A task covers
start ≤ moment < start + length; a task with a negative need adds capacity for that time.
"""

from collections import defaultdict
from itertools import accumulate

from scspl.base.numbers import Finite
from scspl.base.values import Value
from scspl.core.expressions.kinds import finite
from scspl.core.expressions.record import Make, Signature, T, numeric_global
from scspl.core.expressions.types import type_of
from scspl.core.globals.tasks import grouped, write_tasks


def holds(capacity: Value, *arguments: Value) -> bool:
    changes: dict[Finite, Finite] = defaultdict(int)
    for start, length, need in grouped(list(map(finite, arguments)), 3):
        if length > 0:
            changes[start] += need
            changes[start + length] -= need
    loads = accumulate((changes[moment] for moment in sorted(changes)), initial=0)
    return max(loads) <= finite(capacity)


def decompose(make: Make[T], capacity: T, *arguments: T) -> T:
    """Check the load where it can rise: where a task starts, or ends with a negative need."""
    tasks = [(s, make("sum", s, length), need) for s, length, need in grouped(arguments, 3)]
    moments = [start for start, _, _ in tasks]
    moments += [end for _, end, n in tasks if not (type_of(n).numeric and type_of(n).low >= 0)]

    def load(moment: T) -> T:
        shares = []
        for start, end, need in tasks:
            begun = start is moment or make("<=", start, moment)
            shares.append(make("if", make("and", begun, make("<", moment, end)), need, 0))
        return make("sum", *shares)

    return make("all", make("<=", 0, capacity), *(make("<=", load(m), capacity) for m in moments))


_SIGNATURE = Signature(
    2, 2, selects=True, write=lambda texts: f"{write_tasks(texts[1:], 3)}, {texts[0]}"
)
OPERATOR = numeric_global("cumulative", holds, decompose, _SIGNATURE)
