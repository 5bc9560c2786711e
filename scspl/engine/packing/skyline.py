# cython: infer_types=True
"""Turns an order of boxes into a packing, by best fit (after Burke, Kendall and Whitwell, 2004).

The skyline is the upper outline of the boxes on a sheet. Its lowest segment gets the box whose
sides match the most of the outline, and among such boxes the first in the order. But if the first
box that fits is marked as urgent, the segment gets that box. A segment that no box fits is raised
to its lower neighbour. An obstacle joins the skyline when the skyline reaches it, or when no box
fits below it. Sheets are filled one after the other.

A sheet is a rectangular bin, and an obstacle is a box at a fixed position. An option is one way to
place a box: a sheet, a size, and limits `right` and `top`. The candidates are the options on the
current sheet of the boxes not yet placed. `at` is mostly the index of a segment. `skyline.pxd`
declares the fields. A `Segment` at height `y` runs from `x` to the next segment.
"""

from collections.abc import Sequence

import cython
from cython import NULL, bint, cast, pointer, sizeof, void
from cython.cimports.libc.string import memmove
from cython.cimports.scspl.engine.store import Arena, Int

from scspl.engine import Array


@cython.final
@cython.cclass
class SkylineDecoder(Arena):
    def __init__(
        self, box_count: Int, options: Array, first_options: Array, obstacles: Array
    ) -> None:
        """The options are sorted by sheet, and then by box. The obstacles are sorted by y."""
        self.box_count, self.sheet_count = box_count, (len(first_options) - 1) // box_count
        self.options = cast(pointer[Option], self.borrow(options, options.size))
        self.first_options = self.borrow(first_options, self.sheet_count * box_count + 1)
        self.obstacles = cast(pointer[Obstacle], self.borrow(obstacles, obstacles.size))
        self.obstacle_count = len(obstacles)
        self.widths, self.heights = self.integers(self.sheet_count), self.integers(self.sheet_count)
        self.urgent = self.integers(box_count)
        self.placements = cast(pointer[Placement], self.allocate(box_count, sizeof(Placement)))
        self.candidates = cast(pointer[Candidate], self.allocate(len(options), sizeof(Candidate)))
        most_segments: Int = box_count + 2 * len(obstacles) + 4
        self.segments = cast(pointer[Segment], self.allocate(most_segments, sizeof(Segment)))

    def resize(self, sizes: Sequence[tuple[int, int]]) -> None:
        """Set the width and height of each sheet. A sheet of no width stays empty."""
        for sheet in range(self.sheet_count):
            self.widths[sheet], self.heights[sheet] = sizes[sheet]

    def decode(self, order: pointer[Int], choices: pointer[Int]) -> void:
        """A box whose choice is -1 may take any option. Otherwise it may take only the option
        with that number on each sheet, and so it is left out if it has no such option."""
        for box in range(self.box_count):
            self.placements[box].option = -1
        self.placed_count = 0
        self.work += 8 * self.box_count
        for sheet in range(self.sheet_count):
            if self.widths[sheet] > 0 and self.placed_count < self.box_count:
                self.sheet = sheet
                self._list_candidates(order, choices)
                self._fill(self.widths[sheet], self.heights[sheet])

    def _list_candidates(self, order: pointer[Int], choices: pointer[Int]) -> void:
        sheet: Int = self.sheet
        self.candidate_count, self.narrowest = 0, self.widths[sheet]
        for at in range(self.box_count):
            box: Int = order[at]
            if self.placements[box].option >= 0:
                continue
            first: Int = self.first_options[sheet * self.box_count + box]
            for option in range(first, self.first_options[sheet * self.box_count + box + 1]):
                if choices[box] < 0 or choices[box] == option - first:
                    w: Int = self.options[option].width
                    h: Int = self.options[option].height
                    self.candidates[self.candidate_count] = Candidate(w, h, option)
                    self.candidate_count += 1
                    self.narrowest = min(self.narrowest, w)
        self.work += self.box_count + self.candidate_count

    def _fill(self, width: Int, height: Int) -> void:
        segments = self.segments
        # The walls are higher than any segment, so they are never merged with one.
        segments[0], segments[1] = Segment(-1, height + 1), Segment(0, 0)
        segments[2], self.segment_count = Segment(width, height + 1), 3
        while self.candidate_count:
            lowest: Int = 1
            for at in range(2, self.segment_count - 1):
                if segments[at].y < segments[lowest].y:
                    lowest = at
            self.work += 20 + self.segment_count
            x: Int = segments[lowest].x
            y: Int = segments[lowest].y
            end: Int = segments[lowest + 1].x
            if y >= height:
                return
            neighbour: Int = min(segments[lowest - 1].y, segments[lowest + 1].y, height)
            obstacle = self._lowest_obstacle(x, y, end, neighbour)
            chosen: Int = -1 if obstacle and obstacle.y <= y else self._best_fit(lowest, height)
            if chosen >= 0:
                self._place(lowest, chosen)
            elif obstacle:
                top: Int = min(obstacle.top, height)
                self._raise(lowest, max(x, obstacle.x), min(end, obstacle.right), top)
            else:
                self._raise(lowest, x, end, neighbour)

    def _lowest_obstacle(self, x: Int, y: Int, right: Int, top: Int) -> pointer[Obstacle]:
        """The lowest obstacle that overlaps a rectangle; NULL if there is none."""
        for at in range(self.obstacle_count):
            obstacle = self.obstacles + at
            is_in_columns: bint = obstacle.x < right and x < obstacle.right
            is_in_rows: bint = obstacle.y < top and y < obstacle.top
            if obstacle.sheet == self.sheet and is_in_columns and is_in_rows:
                return obstacle
        return NULL

    def _best_fit(self, at: Int, height: Int) -> Int:
        """The index of the best candidate for a segment, or -1. A box of the segment's width
        scores 2, plus 1 for each neighbour whose height it matches. A narrower box scores 1 if it
        matches the higher neighbour."""
        x: Int = self.segments[at].x
        y: Int = self.segments[at].y
        gap: Int = self.segments[at + 1].x - x
        room: Int = height - y
        left: Int = min(self.segments[at - 1].y - y, room)
        right: Int = min(self.segments[at + 1].y - y, room)
        best: Int = -1
        best_score: Int = -1
        least: Int = self.candidates[0].width
        if gap < self.narrowest:
            return -1
        for index in range(self.candidate_count):
            w: Int = self.candidates[index].width
            h: Int = self.candidates[index].height
            least = min(least, w)
            score: Int = 2 + (h == left) + (h == right) if w == gap else h == max(left, right)
            if (score > best_score) & (w <= gap) & (h <= room):
                option = self.options + self.candidates[index].option
                if x + w > option.right or y + h > option.top:
                    continue
                if self.obstacle_count and self._lowest_obstacle(x, y, x + w, y + h):
                    continue
                if best < 0 and self.urgent[option.box]:
                    self.work += index
                    return index
                best, best_score = index, score
        self.narrowest = least
        self.work += self.candidate_count
        return best

    def _place(self, at: Int, chosen: Int) -> void:
        """Place a box next to the neighbour whose height it matches, or else the higher one."""
        option: Int = self.candidates[chosen].option
        shape = self.options + option
        segment = self.segments + at
        x: Int = segment.x
        y: Int = segment.y
        end: Int = segment[1].x
        top: Int = y + shape.height
        left, right = segment[-1].y, segment[1].y
        goes_right: bint = left != top and (right == top or right > left) and end <= shape.right
        if goes_right and not self._lowest_obstacle(end - shape.width, y, end, top):
            x = end - shape.width
        self._raise(at, x, x + shape.width, top)
        self.placements[shape.box] = Placement(option, x, y)
        self.placed_count += 1

        first: Int = chosen
        last: Int = chosen + 1
        while first and self.options[self.candidates[first - 1].option].box == shape.box:
            first -= 1
        count: Int = self.candidate_count
        while last < count and self.options[self.candidates[last].option].box == shape.box:
            last += 1
        memmove(self.candidates + first, self.candidates + last, (count - last) * sizeof(Candidate))
        self.candidate_count -= last - first

    def _raise(self, at: Int, x: Int, right: Int, top: Int) -> void:
        """Raise the part of a segment between `x` and `right` to the height `top`."""
        if right < self.segments[at + 1].x:
            self._split(at, right)
        if x > self.segments[at].x:
            self._split(at, x)
            at += 1
        self.segments[at].y = top
        self._merge(at)

    def _split(self, at: Int, x: Int) -> void:
        segment = self.segments + at
        memmove(segment + 1, segment, (self.segment_count - at) * sizeof(Segment))
        segment[1].x = x
        self.segment_count += 1

    def _merge(self, at: Int) -> void:
        """Join a segment with its neighbours of the same height."""
        for later in range(at + 1, at - 1, -1):
            if self.segments[later].y == self.segments[later - 1].y:
                self.segment_count -= 1
                size: Int = (self.segment_count - later) * sizeof(Segment)
                memmove(self.segments + later, self.segments + later + 1, size)
