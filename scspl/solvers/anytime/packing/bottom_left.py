"""A first packing by the bottom-left rule: each box goes to the lowest, then leftmost, gap."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby

from scspl.base.resumable import Resumable
from scspl.solvers.anytime.construction.work import WorkCounter
from scspl.solvers.anytime.packing.model import (
    BoxOption,
    Obstacle,
    Packing,
    PackingModel,
    PlacedBox,
    Size,
)

_SIZE_KEYS: tuple[Callable[[BoxOption], int], ...] = (
    lambda option: option.width + option.height,
    lambda option: option.height,
    lambda option: option.width,
    lambda option: option.area,
)


def sorted_orders(model: PackingModel) -> Iterator[list[int]]:
    """Orders of the boxes to try: large boxes first, by several measures. Optional boxes follow the
    required boxes, and are also tried by their value per unit of area."""
    boxes = model.boxes
    numbers = range(len(boxes))
    if any(box.absent for box in boxes):
        worth = [b.absent.cost / max(1, b.smallest.area) if b.absent else math.inf for b in boxes]
        yield sorted(numbers, key=lambda at: (-worth[at], -boxes[at].smallest.area))
    for size in _SIZE_KEYS:
        yield sorted(numbers, key=lambda at: (bool(boxes[at].absent), -size(boxes[at].smallest)))


def bottom_left(
    model: PackingModel, order: Sequence[int], sizes: Sequence[Size], work: WorkCounter
) -> Resumable[Packing | None]:
    """Fill sheets of these sizes one after the other. None if a required box is left over."""
    placed: dict[int, PlacedBox] = {}
    for sheet, size in enumerate(sizes):
        waiting = [at for at in order if at not in placed]
        candidates = [(at, o) for at in waiting for o in model.boxes[at].useful.get(sheet, ())]
        obstacles = [obstacle for obstacle in model.obstacles if obstacle.sheet == sheet]
        yield from _fill(candidates, size, obstacles, placed, work)
    for at, box in enumerate(model.boxes):
        if at not in placed:
            if not box.absent:
                return None
            placed[at] = PlacedBox(box.absent)
    return [placed[at] for at in range(len(model.boxes))]


def _fill(
    candidates: list[tuple[int, BoxOption]],
    size: Size,
    obstacles: Sequence[Obstacle],
    placed: dict[int, PlacedBox],
    work: WorkCounter,
) -> Resumable[None]:
    """Fill one sheet. The skyline is the upper outline of the boxes, as the height and the left end
    of each horizontal segment. The lowest gap gets the first box that is exactly as wide, or else
    the first box that fits. If none fits, the gap is closed, as far as its lowest obstacle
    reaches."""
    skyline, (width, height) = [(0, 0)], size
    while candidates and (lowest := min(skyline))[0] < height:
        yield from work.add(1 + len(candidates) * (1 + len(obstacles)) // 4)
        (y, x), at = lowest, skyline.index(lowest)
        left, right = skyline[max(0, at - 1) : at], skyline[at + 1 : at + 2]
        end = right[0][1] if right else width
        fitting = [
            (number, box)
            for number, box in candidates
            if x + box.width <= min(end, box.right) and y + box.height <= min(height, box.top)
            if not obstacles
            or not any(o.overlaps(x, y, x + box.width, y + box.height) for o in obstacles)
        ]
        start, stop, top = x, end, min([*left, *right, (height, 0)])[0]
        if fitting:
            chosen, option = next((fit for fit in fitting if fit[1].width == end - x), fitting[0])
            placed[chosen] = PlacedBox(option, x, y)
            candidates = [candidate for candidate in candidates if candidate[0] != chosen]
            stop, top = x + option.width, y + option.height
        elif above := [obstacle for obstacle in obstacles if obstacle.overlaps(x, y, end, top)]:
            first = min(above, key=lambda obstacle: obstacle.y)
            start, stop, top = max(x, first.x), min(end, first.right), first.top
        skyline[at : at + 1] = [*[lowest] * (x < start), (top, start), *[(y, stop)] * (stop < end)]
        skyline = [next(level) for _, level in groupby(skyline, key=lambda part: part[0])]
