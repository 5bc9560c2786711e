"""Chooses points of a Pareto front: by number, by criterion, by distance, or as an even sample."""

from collections.abc import Sequence
from numbers import Integral
from typing import TypeAlias

import numpy as np

from scspl.base.errors import ScsplError, did_you_mean
from scspl.semirings import Level, Semiring
from scspl.semirings.coding import Array
from scspl.semirings.dominance import ranked
from scspl.semirings.names import Criterion, named_criteria, single_criteria

Pick: TypeAlias = int | str
"""The number of a point, from 1, or the name of a criterion."""

BAD_PICK = "bad-pick"


def read_pick(semiring: Semiring, pick: Pick) -> int | Criterion:
    """Check the option `pick`, as far as that is possible before solving."""
    criteria = named_criteria(semiring)
    if isinstance(pick, str) and pick.isascii() and pick.isdigit() and len(pick) < 20:
        pick = int(pick)
    if isinstance(pick, Integral) and not isinstance(pick, bool) and pick >= 1:
        return int(pick)
    if not isinstance(pick, str) or pick not in criteria:
        hint = "give the number of a point, from 1"
        if criteria:
            hint += f", or one of {', '.join(f'`{name}`' for name in criteria)}"
        elif semiring.factors:
            hint += ", or name the criteria, as in `product(price = weighted, comfort = fuzzy)`"
        message = f"cannot pick `{pick}`: it is neither a point's number nor a criterion's name"
        raise ScsplError(BAD_PICK, message, did_you_mean(str(pick), criteria) or hint)
    if not criteria[pick].semiring.total:
        message = f"cannot pick `{pick}`: its order is partial, so there may be no best point"
        raise ScsplError(BAD_PICK, message, "give the number of a point, or another criterion")
    return criteria[pick]


def picked_index(semiring: Semiring, levels: Sequence[Level], pick: Pick) -> int:
    choice = read_pick(semiring, pick)
    if isinstance(choice, Criterion):
        return best_in(choice, levels) if levels else 0
    if choice > len(levels):
        found = "is only 1 solution" if len(levels) == 1 else f"are only {len(levels):,} solutions"
        hint = f"pick a number from 1 to {len(levels)}" if len(levels) > 1 else None
        raise ScsplError(BAD_PICK, f"cannot pick number {choice}: there {found}", hint)
    return choice - 1


def best_in(criterion: Criterion, levels: Sequence[Level]) -> int:
    """The index of the first level that is the best in a totally ordered criterion."""
    parts = list(map(criterion.of, levels))
    return parts.index(criterion.semiring.sum(parts))


def unbeaten_criteria(semiring: Semiring, level: Level, others: Sequence[Level]) -> list[Criterion]:
    """The criteria in which none of the other levels is better than `level`."""
    return [
        criterion
        for criterion in single_criteria(semiring)
        if criterion.semiring.total
        and criterion.of(others[best_in(criterion, others)]) == criterion.of(level)
    ]


def _positions(semiring: Semiring, levels: Sequence[Level]) -> Array:
    """A row for each level, with its rank in each criterion from 0, the best, to 1. Ranks make
    criteria of different units comparable."""
    criteria = single_criteria(semiring) or [Criterion(None, (), semiring)]
    ranks = np.array([ranked(c.semiring, map(c.of, levels))[1] for c in criteria]).T
    return np.asarray(ranks / np.maximum(ranks.max(axis=0), 1))


def nearest(semiring: Semiring, level: Level, levels: Sequence[Level]) -> int:
    """The index of the level whose largest loss against `level` in any criterion is smallest."""
    positions = _positions(semiring, [level, *levels])
    losses = positions[1:] - positions[0]
    return int(np.lexsort((losses.sum(axis=1), losses.max(axis=1)))[0])


def spread(semiring: Semiring, levels: Sequence[Level], first: int, count: int) -> list[int]:
    """Return the indices of a sample: `first`, and the best level in each criterion. Farthest-point
    sampling then adds distinct levels until there are `count`."""
    positions = _positions(semiring, levels)
    chosen = list(dict.fromkeys([first, *positions.argmin(axis=0).tolist()]))

    def distances_to(at: int) -> Array:
        return np.asarray(((positions - positions[at]) ** 2).sum(axis=1))

    to_nearest_chosen = np.min([distances_to(at) for at in chosen], axis=0)
    while len(chosen) < count and to_nearest_chosen.any():
        chosen.append(int(to_nearest_chosen.argmax()))
        to_nearest_chosen = np.minimum(to_nearest_chosen, distances_to(chosen[-1]))
    return sorted(chosen)
