"""The calculation behind one entry of a combined and projected table, for display in a trace."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

from scspl.core.events import Working
from scspl.core.factors import Factor
from scspl.semirings import Level
from scspl.semirings.coding import Coding

MOST = 24
"""The most levels in a calculation that is shown."""


def working(coding: Coding, factors: Sequence[Factor], fixed: Mapping[int, int]) -> Working:
    """The factors' levels at each extension of the `fixed` values; empty if there are too many."""
    sizes = {at: n for f in factors for at, n in zip(f.scope, f.array.shape, strict=True)}
    free = sorted(sizes.keys() - fixed.keys())
    if len(factors) * math.prod(sizes[at] for at in free) > MOST:
        return ()

    def level(factor: Factor, values: Mapping[int, int]) -> Level:
        index: list[Any] = [values[at] for at in factor.scope]
        return coding.decode(factor.array[*index, ...])

    rows = itertools.product(*(range(sizes[at]) for at in free))
    extensions = ({**fixed, **dict(zip(free, row, strict=True))} for row in rows)
    return tuple(tuple(level(factor, values) for factor in factors) for values in extensions)
