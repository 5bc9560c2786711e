"""A first packing by the bottom-left rule: each box goes to the lowest, then leftmost, gap.

A sheet is a bin. An option is one way to place a box: a sheet, a size and a cost.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby

from scspl.base.resumable import Resumable
from scspl.solvers.anytime.construction.work import WorkCounter
from scspl.solvers.anytime.packing.model import BoxOption, Obstacle, PackingModel, PlacedBox, Size

_SIZE_KEYS: tuple[Callable[[BoxOption], int], ...] = (
    lambda option: option.width + option.height,
    lambda option: option.height,
    lambda option: option.width,
    lambda option: option.area,
)


def sorted_orders(model: PackingModel) -> Iterator[list[int]]:
    """Orders of the boxes to try: large boxes first, by several measures. Optional boxes follow the
    required boxes, and are also tried by their value per unit of area."""
    indices, smallest = range(len(model.boxes)), [box.smallest for box in model.boxes]
    if any(absent := [box.absent_option for box in model.boxes]):
        pairs = zip(absent, smallest, strict=True)
        worth = [out.cost / max(1, option.area) if out else math.inf for out, option in pairs]
        yield sorted(indices, key=lambda at: (-worth[at], -smallest[at].area))
    for size in _SIZE_KEYS:
        yield sorted(indices, key=lambda at: (absent[at] is not None, -size(smallest[at])))


def bottom_left(
    model: PackingModel, order: Sequence[int], sizes: Sequence[Size], work: WorkCounter
) -> Resumable[list[PlacedBox] | None]:
    """Fill sheets of these sizes one after the other. None if a required box is left over."""
    placed: dict[int, PlacedBox] = {}
    for sheet, size in enumerate(sizes):
        waiting = [(at, model.boxes[at].options_by_sheet) for at in order if at not in placed]
        candidates = [(at, option) for at, options in waiting for option in options.get(sheet, ())]
        obstacles = [obstacle for obstacle in model.obstacles if obstacle.sheet == sheet]
        yield from _fill(candidates, size, obstacles, placed, work)
    for at, box in enumerate(model.boxes):
        if at not in placed:
            if not box.absent_option:
                return None
            placed[at] = PlacedBox(box.absent_option)
    return [placed[at] for at in range(len(model.boxes))]


def _fill(
    candidates: list[tuple[int, BoxOption]], size: Size, obstacles: Sequence[Obstacle],
    placed: dict[int, PlacedBox], work: WorkCounter,
) -> Resumable[None]:  # fmt: skip
    """Fill one sheet. The skyline is the upper outline of the boxes, as the height and the left end
    of each horizontal segment. The lowest segment gets the first box that is exactly as wide, or
    else the first box that fits. If no box fits, the segment is raised to its lower neighbour; or
    if an obstacle lies in between, the part below the obstacle is raised to the obstacle's top."""
    skyline, (width, height) = [(0, 0)], size
    while candidates and (lowest := min(skyline))[0] < height:
        yield from work.add(1 + len(candidates) * (1 + len(obstacles)) // 4)
        (y, x), at = lowest, skyline.index(lowest)
        left, right = skyline[max(0, at - 1) : at], skyline[at + 1 : at + 2]
        end = right[0][1] if right else width
        fitting = [
            (index, box)
            for index, box in candidates
            if x + box.width <= min(end, box.right) and y + box.height <= min(height, box.top)
            if not obstacles
            or not any(o.overlaps(x, y, x + box.width, y + box.height) for o in obstacles)
        ]
        # The part of the segment from `start` to `stop` is raised to `top`.
        start, stop, top = x, end, min([*left, *right, (height, 0)])[0]
        if fitting:
            chosen, option = next((fit for fit in fitting if fit[1].width == end - x), fitting[0])
            placed[chosen] = PlacedBox(option, x, y)
            candidates = [candidate for candidate in candidates if candidate[0] != chosen]
            stop, top = x + option.width, y + option.height
        elif above := [obstacle for obstacle in obstacles if obstacle.overlaps(x, y, end, top)]:
            first = min(above, key=lambda obstacle: obstacle.y)
            start, stop, top = max(x, first.x), min(end, first.right), first.top
        parts = (y, x, start), (top, start, stop), (y, stop, end)
        skyline[at : at + 1] = [(level, a) for level, a, b in parts if a < b]
        skyline = [next(level) for _, level in groupby(skyline, key=lambda part: part[0])]
