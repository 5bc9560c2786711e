"""Draws a Gantt chart, with a band for each resource and the load profile of a cumulative one."""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate

from scspl.base.numbers import Finite, brief
from scspl.base.values import display_text, split_name
from scspl.report.html.grids import COLOURS, colour_legend
from scspl.report.html.levels import round_numbers
from scspl.report.html.markup import Html, clip, element, note, omitted_note, panel
from scspl.report.html.schedule import ChartTask, Resource
from scspl.report.html.svg import drawing, path, text, width_of

_WIDTH, _LANE_HEIGHT, _LOAD_HEIGHT, _GAP, _TOP = 1130, 26, 44, 8, 24
_MAX_RESOURCES, _MAX_TASKS = 40, 2000


def gantt(resources: Sequence[Resource]) -> Html | None:
    kept, room = [], _MAX_TASKS
    for resource in resources[:_MAX_RESOURCES]:
        if room > 0:
            kept.append(resource)
            room -= len(resource.tasks)
    if not any(resource.tasks for resource in kept):
        return None
    chart = _Chart(kept)
    return panel(
        "Schedule",
        colour_legend([*chart.job_colours]),
        element("div.scroll", chart.draw()),
        note("Point at a task to see its name and its times."),
        omitted_note(len(kept), len(resources), "resources"),
        [omitted_note(_MAX_TASKS, len(r.tasks), f"tasks of {clip(r.name)}") for r in kept],
    )


def lanes(tasks: Sequence[ChartTask]) -> list[int]:
    """Assign each task the first free lane. The tasks must be sorted by their start."""
    ends: list[Finite] = []
    chosen = []
    for task in tasks:
        lane = next((at for at, end in enumerate(ends) if end <= task.start), len(ends))
        ends[lane : lane + 1] = [task.end]
        chosen.append(lane)
    return chosen


def loads(tasks: Sequence[ChartTask]) -> list[tuple[Finite, Finite]]:
    """Return each time at which the load may change, with the load from then on."""
    changes: dict[Finite, Finite] = defaultdict(int)
    for task in tasks:
        changes[task.start] += task.need
        changes[task.end] -= task.need
    moments = sorted(changes)
    return list(zip(moments, accumulate(changes[moment] for moment in moments), strict=True))


class TimeAxis:
    """The time axis along the top of a chart, from `left` to `margin` before the right edge."""

    width = _WIDTH

    def __init__(self, first: Finite, last: Finite, left: float, margin: float = 0) -> None:
        self._first, self._last, self.left = first, last, left
        self.right = _WIDTH - max(margin, width_of(brief(last, 12)) / 2) - 4

    def x(self, moment: Finite) -> float:
        share = float(Fraction(moment - self._first) / ((self._last - self._first) or 1))
        return self.left + (self.right - self.left) * share

    def draw(self, floor: float) -> list[Html]:
        parts, taken = [], list[float]()
        between = round_numbers(self._first, self._last) if self._first < self._last else ()
        if type(self._first) is type(self._last) is int:
            between = [moment for moment in between if moment == int(moment)]
        for moment in (self._last, self._first, *between):
            x, words = self.x(moment), brief(moment, 12)
            if all(abs(x - other) > width_of(words) + 12 for other in taken):
                taken.append(x)
                parts += [path("grid", "M", x, _TOP - 4, "V", floor), text((x, 10), words, "small")]
        return parts


class _Chart:
    def __init__(self, resources: Sequence[Resource]) -> None:
        self._resources = resources
        tasks = [task for resource in resources for task in resource.tasks]
        names = {task.name: split_name(task.name) for task in tasks if task.name}
        one_array = len({array for array, _ in names.values()}) == 1
        self._name_parts = {
            name: list(map(display_text, index)) if one_array and index else [name]
            for name, (_, index) in names.items()
        }
        """The parts of each task's name. The first is the task's job, which decides the colour."""
        jobs = sorted({words[0] for words in self._name_parts.values()}, key=lambda w: (len(w), w))
        self.job_colours = {job: f"colour{at % COLOURS}" for at, job in enumerate(jobs)}
        captions = [w for r in resources for w in (clip(r.name, 40), _capacity(r))]
        first, last = min(task.start for task in tasks), max(task.end for task in tasks)
        self._axis = TimeAxis(first, last, width_of(*captions) + 12)
        self._x, self._left, self._right = self._axis.x, self._axis.left, self._axis.right

    def draw(self) -> Html:
        parts: list[Html] = []
        y: float = _TOP
        for resource in self._resources:
            parts.append(path("grid", "M", 0, y, "H", self._right))
            y += _GAP / 2
            name = clip(resource.name, 40)
            parts.append(text((self._left - 10, y + _LANE_HEIGHT / 2), name, "end"))
            task_lanes = lanes(resource.tasks[:_MAX_TASKS])
            for task, lane in zip(resource.tasks, task_lanes, strict=False):
                parts.append(self._bar(task, y + _LANE_HEIGHT * lane))
            y += _LANE_HEIGHT * (max(task_lanes, default=0) + 1) + _GAP / 2
            if resource.capacity is not None and resource.tasks:
                parts += self._load(resource, resource.capacity, y)
                y += _LOAD_HEIGHT + _GAP
        return drawing("gantt", (_WIDTH, y + 2), "The schedule", self._axis.draw(y), parts, zoom=1)

    def _bar(self, task: ChartTask, y: float) -> Html:
        left, right = self._x(task.start), self._x(task.end)
        words = self._name_parts.get(task.name, [])
        labels = ", ".join(words), *words[:1]
        label = next((w for w in labels if 0.86 * width_of(w) + 2 < right - left), "")
        width = max(right - left, 3.0)
        tip = f"{clip(task.name, 200) or 'fixed'}: {brief(task.start)} to {brief(task.end)}"
        return element(
            f"g.task.{self.job_colours[words[0]] if words else 'idle'}",
            element("title", tip if task.need == 1 else f"{tip}, needs {brief(task.need)}"),
            element("rect", x=left, y=y + 1, width=width, height=_LANE_HEIGHT - 2, rx=3),
            text(((left + right) / 2, y + _LANE_HEIGHT / 2), label) if label else None,
        )

    def _load(self, resource: Resource, capacity: Finite, top: float) -> list[Html]:
        profile = loads(resource.tasks)
        heights = [capacity, 0, *(load for _, load in profile)]
        low, high = min(heights), max(heights)

        def y(load: Finite) -> float:
            return top + _LOAD_HEIGHT * float(Fraction(high - load) / ((high - low) or 1))

        steps = (step for moment, load in profile for step in ("H", self._x(moment), "V", y(load)))
        peak = max(load for _, load in profile)
        return [
            path("load.over" if peak > capacity else "load", "M", self._left, y(0), *steps),
            path("capacity", "M", self._left, y(capacity), "H", self._right),
            text((self._left - 10, y(capacity) + 4), _capacity(resource), "small.end"),
        ]


def _capacity(resource: Resource) -> str:
    return "" if resource.capacity is None else f"capacity {brief(resource.capacity, 12)}"
