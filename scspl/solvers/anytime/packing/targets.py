"""Proposes the sizes of the sheets (bins) that the search tries to fit the boxes into: a little
less than the best packing needs."""

import math
import random
from collections.abc import Callable

from scspl.solvers.anytime.packing.model import ABSENT, Packing, PackingModel, Size

_DRAWS = 8
"""How many targets are drawn before one with too little area for the boxes is accepted."""


def first_targets(model: PackingModel) -> list[list[Size]]:
    """The sizes for a first packing: the whole sheets. If the width has a cost, sheets about as
    wide as a square of the boxes' area come first."""
    if not model.goal.width:
        return [model.sheets]
    widest = max(box.smallest.width for box in model.boxes)
    side = max(widest, math.isqrt(model.required_area))
    return [[(min(width, side), height) for width, height in model.sheets], model.sheets]


class Targets:
    """Draws sheet sizes near those that one packing takes. An argument `share` says how much of the
    unused area a lower height is to remove."""

    def __init__(self, model: PackingModel, packing: Packing, rng: random.Random) -> None:
        self.model, self.rng = model, rng
        goal, present = model.goal, [box for box in packing if box.option.sheet != ABSENT]
        self.width = max((x + option.width for option, x, _ in present), default=1)
        self.height = max((y + option.height for option, _, y in present), default=1)
        self.area = sum(box.option.area for box in present)
        used = {box.option.sheet for box in present} if goal.sheets else range(len(model.sheets))
        self.used = sorted(used)
        self._changes: list[Callable[[float], list[Size]]] = []
        if goal.height:
            self._changes += [self._lower, self._other_shape] if goal.width else [self._lower]
        if goal.sheets and self.used:
            self._changes.append(self._other_sheets)
        if model.has_option_costs and self._changes:
            self._changes.append(self._larger)
        if model.has_option_costs or not self._changes:
            self._changes.append(lambda _: self._sizes(self.width, self.height, self.used))

    def draw(self, share: float) -> list[Size]:
        for _ in range(_DRAWS):
            sizes = self.rng.choice(self._changes)(share)
            if sum(width * height for width, height in sizes) >= self.model.required_area:
                break
        return sizes

    def _sizes(self, width: int, height: int, used: list[int]) -> list[Size]:
        goal, sizes = self.model.goal, [(0, 0)] * len(self.model.sheets)
        for sheet in used:
            w, h = self.model.sheets[sheet]
            sizes[sheet] = min(w, width) if goal.width else w, min(h, height) if goal.height else h
        return sizes

    def _step(self, share: float) -> int:
        total_width = sum(width for width, _ in self._sizes(self.width, self.height, self.used))
        return max(1, int(share * (self.height - self.area / max(1, total_width))))

    def _lower(self, share: float) -> list[Size]:
        return self._sizes(self.width, self.height - self._step(share), self.used)

    def _other_shape(self, share: float) -> list[Size]:
        """Another width, and mostly a smaller area. A cost such as the perimeter may also fall with
        a larger area."""
        width = max(1, round(self.width * math.exp(self.rng.gauss(0, 0.25))))
        area = self.width * (self.height - self._step(share) + 1) - 1
        area = int(area * self.rng.choice([1, 1, 1, self.rng.uniform(1, 1.5)]))
        return self._sizes(width, area // width, self.used)

    def _other_sheets(self, _: float) -> list[Size]:
        """Without the last sheet. Where the sheets differ, any sheet may go or be exchanged."""
        used, rng = self.used[:-1], self.rng
        if len(set(self.model.sheets)) > 1 and rng.random() < 0.7:
            used = rng.sample(self.used, len(used))
            added = rng.randrange(len(self.model.sheets))
            used += [added] if rng.randrange(2) else []
        return self._sizes(self.width, self.height, used)

    def _larger(self, _: float) -> list[Size]:
        """More room may pay for itself in the costs of the options."""
        unused = [sheet for sheet in range(len(self.model.sheets)) if sheet not in self.used]
        if unused and (not self.model.goal.height or self.rng.randrange(2)):
            return self._sizes(self.width, self.height, [*self.used, unused[0]])
        option = self.rng.choice(self.model.boxes).smallest
        width, height = max(self.width, option.width), self.height + option.height
        return self._sizes(width, height, self.used)
