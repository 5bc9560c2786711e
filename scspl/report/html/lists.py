"""Draws the lists of sequence variables: on a map if their items have coordinates, and on a
timeline if they have times. Otherwise the timeline shows their positions."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import islice, pairwise

from scspl.base.grids import grouped
from scspl.base.numbers import Finite, brief, is_finite
from scspl.base.values import OutputValue, Value, display_text, key
from scspl.core import Assignment
from scspl.core.sequences import SequenceGroup, groups_of
from scspl.model import Model
from scspl.report.html.coordinates import Coordinates, find_coordinates
from scspl.report.html.gantt import TimeAxis
from scspl.report.html.grids import COLOURS, colour_legend
from scspl.report.html.markup import Html, clip, element, join, note, omitted_note, panel
from scspl.report.html.routes import RouteMap
from scspl.report.html.svg import drawing, path, text, width_of

Lists = Mapping[str, Sequence[Value]]
Times = Mapping[Hashable, Finite]
"""The time of each item, by the item's key."""

_MAX_GROUPS, _MAX_TIMELINES, _MAX_LISTS, _MAX_ITEMS = 4, 2, 60, 2000
_ROW_HEIGHT, _TOP = 36, 24


class ListCharts:
    def __init__(self, model: Model) -> None:
        self._model, self._problem = model, model.problem

    @cached_property
    def _coordinates(self) -> dict[SequenceGroup, Coordinates]:
        parameters, groups = self._model.parameters, self._problem.sequences[:_MAX_GROUPS]
        return {group: find_coordinates(parameters, group.items.items) for group in groups}

    @cached_property
    def _linked(self) -> dict[SequenceGroup, set[str]]:
        """The variables that share a constraint with each group."""
        linked = {group: set[str]() for group in self._problem.sequences}
        for constraint in self._problem.stated:
            for group in groups_of(constraint.scope):
                linked[group].update(variable.name for variable in constraint.scope)
        return linked

    def draw(self, values: Assignment, outputs: Mapping[str, OutputValue]) -> Html:
        groups = self._problem.sequences
        return join(
            (self._charts(group, values, outputs) for group in groups[:_MAX_GROUPS]),
            omitted_note(_MAX_GROUPS, len(groups), "sequence variables as drawings"),
        )

    def _charts(
        self, group: SequenceGroup, values: Assignment, outputs: Mapping[str, OutputValue]
    ) -> Iterator[Html]:
        if group.items.size > _MAX_ITEMS:
            yield note(f"{clip(group.name)} is not drawn: it has more than {_MAX_ITEMS:,} items.")
            return
        named, numbers = self._problem.names(values), self._problem.decoded(group, values)
        lists = {name: group.listed(numbers[at]).items for at, name in enumerate(group.names)}
        if coordinates := self._coordinates[group]:
            picture = RouteMap(lists, group.left_out(named), self._model.list_ends, coordinates)
            hint = "An arrow marks the first leg. Point at an item to see its list and position."
            title, legend = clip(group.name), colour_legend([n for n in lists if lists[n]])
            yield panel(f"Map of {title}", legend, picture.draw(title), note(hint))
        if not any(lists.values()):
            return
        variables = {name: named[name] for name in named if name in self._linked[group]}
        # An edited answer may break the order of the times that the constraints ask for.
        arrays = [*_time_arrays(variables, lists, 0.7), *_time_arrays(outputs, lists, 1)]
        for name, times in arrays[:_MAX_TIMELINES]:
            yield _timeline(f"{clip(group.name)} by {clip(name)}", lists, name, times)
        if not arrays and not coordinates:
            positions = {key(v): at for items in lists.values() for at, v in enumerate(items, 1)}
            yield _timeline(f"{clip(group.name)} by position", lists, "position", positions)


def _time_arrays(
    values: Mapping[str, OutputValue], lists: Lists, fraction: float
) -> Iterator[tuple[str, Times]]:
    """Yield the arrays that look like arrival times: they have a number for each item, which rises
    on some legs and does not fall on at least the given fraction of the legs."""
    keys = [list(map(key, items)) for items in lists.values()]
    for name, elements in grouped(values).items():
        times = {key(i[0]): value for i, value in elements if len(i) == 1 and is_finite(value)}
        if all(item in times for list_keys in keys for item in list_keys):
            steps = [times[b] - times[a] for list_keys in keys for a, b in pairwise(list_keys)]
            kept = sum(step >= 0 for step in steps)
            if any(step > 0 for step in steps) and kept >= fraction * len(steps):
                yield name, times


def _timeline(title: str, lists: Lists, array: str, times: Times) -> Html:
    """Draw each list as a row of items on a time axis, in the same colour as on the map."""
    used = {name: items for name, items in lists.items() if items}
    drawn = dict(islice(used.items(), _MAX_LISTS))
    moments = [times[key(item)] for items in drawn.values() for item in items]
    labels = {key(item): clip(display_text(item), 20) for items in drawn.values() for item in items}
    margin = width_of(*labels.values()) / 2
    names = width_of(*(clip(name, 40) for name in drawn)) + 12
    axis = TimeAxis(min(moments), max(moments), names + margin, margin)
    rows = []
    for number, (name, items) in enumerate(drawn.items()):
        y, taken, stops = _TOP + _ROW_HEIGHT * (number + 0.7), 0.0, []
        xs = [axis.x(times[key(item)]) for item in items]
        for x, item in sorted(zip(xs, items, strict=True), key=lambda pair: pair[0]):
            half = 0.43 * width_of(label := labels[key(item)]) + 2
            fits = x - half >= taken
            taken = x + half if fits else taken
            tip = f"{clip(display_text(item), 200)}: {clip(array)} {brief(times[key(item)])}"
            marks = element("title", tip), element("circle", cx=x, cy=y, r=5)
            caption = text((x, y - 14), label, "small.halo") if fits else None
            stops.append(element("g.stop", marks, caption))
        line = path("leg", "M", min(xs), y, "H", max(xs))
        caption = text((names - 10, y), clip(name, 40), "end")
        rows.append(element(f"g.route.colour{number % COLOURS}", caption, line, stops))
    floor, empty = _TOP + _ROW_HEIGHT * len(drawn) + 4, [name for name in lists if name not in used]
    picture = drawing("gantt", (axis.width, floor), title, axis.draw(floor), rows, zoom=1)
    return panel(
        f"Timeline of {title}",
        element("div.scroll", picture),
        note(f"Empty lists: {clip(', '.join(empty), 300)}.") if empty else None,
        omitted_note(len(drawn), len(used), "lists that have items"),
    )
