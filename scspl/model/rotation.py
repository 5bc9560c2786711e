"""Recursive model rotation: finds constraints that a conflict needs, without calling a solver.

A constraint is needed if some assignment violates it alone. Changing one of its variables often
gives an assignment that violates just one other constraint. See Belov and Marques-Silva,
"Accelerating MUS extraction with recursive model rotation", 2011.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from scspl.base.budget import check_time
from scspl.core import Constraint, Origin, Variable
from scspl.semirings.coding import Array

_MAX_VARIABLES = 30
"""At most this many variables of one constraint are changed."""

Values = Mapping[Variable, int]


def rotate(
    groups: Mapping[Origin, Sequence[Constraint]], start: Values, needed: set[Origin]
) -> None:
    """Starting from an assignment, add to `needed` each group of crisp constraints that is found to
    be the only violated group. A variable that `start` omits has its first value."""
    scopes = {o: dict.fromkeys(v for c in group for v in c.scope) for o, group in groups.items()}
    around: dict[Variable, list[Origin]] = defaultdict(list)
    for origin, scope in scopes.items():
        for variable in scope:
            around[variable].append(origin)
    broken = [
        origin
        for origin, group in groups.items()
        if not all(c.level_at([start.get(v, 0) for v in c.scope]) for c in group)
    ]
    waiting = [(broken[0], start)] if len(broken) == 1 else []
    needed.update(origin for origin, _ in waiting)
    while waiting:
        origin, values = waiting.pop()
        for variable in list(scopes[origin])[:_MAX_VARIABLES]:
            check_time()
            if needed.issuperset(others := around[variable]):
                continue
            breaks = np.array([_breaking(groups[other], variable, values) for other in others])
            for other, alone in zip(others, breaks & (breaks.sum(axis=0) == 1), strict=True):
                if other not in needed and alone.any():
                    needed.add(other)
                    waiting.append((other, {**values, variable: int(alone.argmax())}))


def _breaking(group: Sequence[Constraint], variable: Variable, values: Values) -> Array:
    """For each value of the variable, whether the group is then broken."""
    broken, every = np.zeros(variable.size, dtype=bool), np.arange(variable.size)
    for constraint in group:
        columns = [every if v is variable else np.array(values.get(v, 0)) for v in constraint.scope]
        levels, codes = constraint.evaluate(columns)
        broken |= ~np.array(levels, dtype=bool)[codes]
    return broken
