"""Finds the coordinates of a sequence's items among a model's parameters, by their names."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Mapping

from scspl.base.numbers import is_finite
from scspl.base.values import List, Map, Value, key
from scspl.report.html.svg import Point

Coordinates = dict[Hashable, Point]
"""The position of each place, by its key. Both axes have the same scale, and y points up."""
_Columns = dict[str, dict[Hashable, float]]

_PLANE_NAMES = ("x", "y"), ("east", "north"), ("easting", "northing")
_GLOBE_NAMES = ("lon", "lat"), ("lng", "lat"), ("long", "lat"), ("longitude", "latitude")
_PAIR_NAMES = re.compile(
    r"at|xy|(pos|position|loc|location|point|coord|coordinate)s?", re.IGNORECASE
)
"""Names of parameters whose pairs are (x, y). Under another name, a pair may be a time window."""
_LARGEST = 10**100


def find_coordinates(parameters: Mapping[str, object], items: Collection[Value]) -> Coordinates:
    """Return the coordinates, or an empty dict unless every item has them. They are two columns of
    one parameter, two parameters, or one parameter of pairs."""
    separate: _Columns = {}
    for name, value in parameters.items():
        columns: _Columns = defaultdict(dict)
        for index, number in _numbers(value):
            if len(index) == 1:
                separate.setdefault(name.casefold(), {})[key(index[0])] = number
            elif isinstance(column := index[1], str):
                columns[column.casefold()][key(index[0])] = number
            elif column in (1, 2) and _PAIR_NAMES.fullmatch(name):
                columns["x" if column == 1 else "y"][key(index[0])] = number
        if found := _coordinates(columns, items):
            return found
    return _coordinates(separate, items)


def _numbers(
    value: object, index: tuple[Value, ...] = ()
) -> Iterator[tuple[tuple[Value, ...], float]]:
    """Yield each number in a parameter that has one or two indices, with those indices."""
    if len(index) > 2:
        return
    if is_finite(value):
        yield from [(index, float(value))] if index and -_LARGEST < value < _LARGEST else ()
    elif isinstance(value, Map):
        for keys, entry in value.entries.values():
            yield from _numbers(entry, (*index, *keys))
    elif isinstance(value, List | tuple):
        for at, entry in enumerate(value.items if isinstance(value, List) else value, 1):
            yield from _numbers(entry, (*index, at))


def _coordinates(columns: _Columns, items: Collection[Value]) -> Coordinates:
    for names in (*_PLANE_NAMES, *_GLOBE_NAMES):
        xs, ys = (columns.get(name, {}) for name in names)
        if all(key(item) in xs and key(item) in ys for item in items):
            # A degree of longitude gets shorter towards the poles.
            latitude = sum(ys.values()) / len(ys) if names in _GLOBE_NAMES else 0
            scale = math.cos(math.radians(latitude))
            return {place: (xs[place] * scale, ys[place]) for place in xs if place in ys}
    return {}
