"""Settles exactly the near ties that logarithms cannot tell apart.

The variables form a tree of parts: eliminated variables, and the clusters of the core. Under each
assignment of its separator, a part has a few contenders, whose estimated totals come within the
margin of its best. Some true optimum is made of contenders only, so exact arithmetic is needed
for those alone, and ties in different parts are not multiplied out.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from scspl.core.budget import Stopped
from scspl.encoding.costs import CostScale
from scspl.engine import EXHAUSTED, FORBIDDEN
from scspl.semirings import Level
from scspl.solvers.native.flat import Flat
from scspl.solvers.native.slices import WORK_PER_TICK, Dive, Incumbent
from scspl.solvers.native.stores import cost_store
from scspl.solvers.native.sums.btd import BTD, Bag
from scspl.solvers.native.sums.presolve import Presolved, Step

Values: TypeAlias = tuple[int, ...]

UNSETTLED = "too many near ties"
_WORK = 10_000_000_000
"""Symmetry can make the ties endless. They get this much work, and ten times the search's."""


class Minimised(Incumbent, Protocol):
    """A search whose least total is proved."""

    scale: CostScale
    presolved: Presolved
    order: list[int]
    core: Flat

    def decomposition(self) -> Bag | None: ...


class _Part(NamedTuple):
    own: Sequence[int]
    separator: Sequence[int]
    contenders: Callable[[Values], Sequence[Values]]


class _NearOptima:
    """The incumbent of a search that keeps its upper bound a margin above the best total."""

    def __init__(self, minimiser: Minimised, margin: int) -> None:
        self.search, self.best = minimiser.search, minimiser.best
        self.upper = minimiser.upper + margin
        self.on_found: Callable[[list[int]], None] = lambda values: None

    def found(self, values: list[int], total: int) -> None:
        self.on_found(values)


def settle_ties(minimiser: Minimised) -> bool:
    margin, order = minimiser.scale.margin + 1, minimiser.order
    near = _NearOptima(minimiser, margin)
    work = _WORK + 10 * WORK_PER_TICK * minimiser.search.budget.spent
    eliminated = [_step_part(step, margin) for step in reversed(minimiser.presolved.steps)]
    if order and (tree := minimiser.decomposition()):
        btd = BTD(minimiser.core, tree, near, margin)
        if btd.run(work):
            if btd.store and btd.tree.solution():
                parts = [
                    _Part(
                        [order[at] for at in bag.own],
                        [order[at] for at in bag.separator],
                        partial(btd.clusters[id(bag)].contenders, margin=margin),
                    )
                    for bag in btd.bags
                ]
                _settle(minimiser, [*parts, *eliminated])
            return True
        raise Stopped(UNSETTLED)
    if (store := cost_store(minimiser.core, near.upper, near.search.budget)) is None:
        return True
    near.on_found = lambda values: _settle(
        minimiser, [_Part(order, (), lambda _: [tuple(values)]), *eliminated]
    )
    dive = Dive(store)
    dive.start(())
    if dive.descend(near, work=work) != EXHAUSTED:
        raise Stopped(UNSETTLED)
    return True


def _step_part(step: Step, margin: int) -> _Part:
    def contenders(key: Values) -> list[Values]:
        costs = step.costs(dict(zip(step.separator, key, strict=True)))  # type: ignore[arg-type]
        return [
            (at,) for at in np.flatnonzero(costs < min(FORBIDDEN, costs.min() + margin)).tolist()
        ]

    return _Part([step.variable], step.separator, contenders)


def _settle(minimiser: Minimised, parts: Sequence[_Part]) -> None:
    """Offer the best combination of contenders. Each part comes after those of its separator."""
    search, presolved = minimiser.search, minimiser.presolved
    problem, semiring = search.problem, search.semiring
    # A variable with one value links nothing, so it must not decide where a constraint belongs.
    home = {
        at: number
        for number, part in enumerate(parts)
        for at in part.own
        if len(presolved.kept[at]) > 1 or at in presolved.pinned
    }
    constraints: list[list[int]] = [[] for _ in parts]
    for number, scope in enumerate(problem.scopes):
        constraints[max((home[at] for at in scope if at in home), default=0)].append(number)
    children: list[list[int]] = [[] for _ in parts]
    for number, part in enumerate(parts):
        if part.separator:
            children[max(home[at] for at in part.separator)].append(number)
    values = [0] * len(problem.variables)

    def enter(part: _Part, key: Values, own: Values) -> None:
        for at, value in zip((*part.separator, *part.own), (*key, *own), strict=True):
            values[at] = value

    def key_of(number: int) -> Values:
        return tuple([values[at] for at in parts[number].separator])

    options: list[dict[Values, Sequence[Values]]] = [
        {} if part.separator else {(): ()} for part in parts
    ]
    for number, part in enumerate(parts):
        for key in options[number]:
            search.check()
            options[number][key] = part.contenders(key)
            for own in options[number][key]:
                enter(part, key, own)
                for child in children[number]:
                    options[child].setdefault(key_of(child), ())

    best: list[dict[Values, tuple[Level, Values]]] = [{} for _ in parts]
    for number, part in reversed(list(enumerate(parts))):
        for key, contenders in options[number].items():
            search.check()
            scored = []
            for own in contenders:
                enter(part, key, own)
                levels = [best[child][key_of(child)][0] for child in children[number]]
                for at in constraints[number]:
                    tuple_ = [presolved.kept[v].item(values[v]) for v in problem.scopes[at]]
                    levels.append(problem.constraints[at].level_at(tuple_))
                scored.append((semiring.product(levels), own))
            best[number][key] = max(
                scored, key=lambda option: option[0], default=(0, (0,) * len(part.own))
            )

    for number, part in enumerate(parts):
        enter(part, key_of(number), best[number][key_of(number)][1])
    search.offer(presolved.original(values))
