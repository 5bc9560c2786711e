"""`alldifferent`: no two values are equal."""

import itertools

from scspl.base.values import Value, key
from scspl.core.globals.interface import Make


def holds(*values: Value) -> bool:
    return len(set(map(key, values))) == len(values)


def decompose(make: Make, *items: Value) -> Value:
    return make("all", *(make("!=", a, b) for a, b in itertools.combinations(items, 2)))
