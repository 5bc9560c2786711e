"""`no_overlap` with four parts: no two boxes share an area.

The arguments are x, width, y and height for each box. A box covers x ≤ a < x + width and
y ≤ b < y + height. So a box whose width or height is 0 or less overlaps nothing, which is how a box
is made optional.
"""

import itertools

from scspl.base.numbers import Finite
from scspl.base.values import Value
from scspl.core.expressions.kinds import finite
from scspl.core.expressions.record import Make, Signature, T, numeric_global
from scspl.core.globals.no_overlap import separations
from scspl.core.globals.tasks import grouped, write_tasks


def holds(*arguments: Value) -> bool:
    """Sweep from left to right, and compare each box with those that the sweep line crosses."""
    crossed: list[tuple[Finite, Finite, Finite]] = []
    for x, width, y, height in sorted(grouped(list(map(finite, arguments)), 4)):
        if width > 0 and height > 0:
            crossed = [box for box in crossed if box[0] > x]
            if any(bottom < y + height and y < top for _, bottom, top in crossed):
                return False
            crossed.append((x + width, y, y + height))
    return True


def decompose(make: Make[T], *arguments: T) -> T:
    pairs = itertools.combinations(grouped(arguments, 4), 2)
    apart = (
        make("or", *separations(make, a[:2], b[:2]), *separations(make, a[2:], b[2:]))
        for a, b in pairs
    )
    return make("all", *apart)


_SIGNATURE = Signature(1, None, write=lambda texts: write_tasks(texts, 4), called="no_overlap")
OPERATOR = numeric_global("no_overlap_2d", holds, decompose, _SIGNATURE)
