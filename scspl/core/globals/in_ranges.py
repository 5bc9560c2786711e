"""`in_ranges`: a number lies in one of some ranges. Only structure detection creates it.

The arguments are the number, then both ends of each range. The ends are constants, and ascend.
"""

from scspl.base.values import Value
from scspl.core.expressions.kinds import finite
from scspl.core.expressions.record import Make, T, numeric_global
from scspl.core.globals.tasks import grouped


def holds(*arguments: Value) -> bool:
    number, *ends = map(finite, arguments)
    return any(low <= number <= high for low, high in grouped(ends, 2))


def decompose(make: Make[T], number: T, *ends: T) -> T:
    tests = (make("and", make("<=", a, number), make("<=", number, b)) for a, b in grouped(ends, 2))
    return make("any", *tests)


OPERATOR = numeric_global("in_ranges", holds, decompose, call=None)
