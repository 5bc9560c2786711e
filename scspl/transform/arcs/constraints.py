"""The global constraints on arcs. Each is the first argument of an `on_arcs` term.

In a group of n items, item i has a successor variable, whose value is an index into `heads[i]`: the
heads of the arcs that leave i. That list starts with n, which stands for the end of a route. If the
item can be absent, i itself comes next. The items that can follow i come last.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, TypeAlias

from scspl.core.expressions.operators.sequences import Delegate
from scspl.core.expressions.types import CONDITION
from scspl.semirings.coding import Array

Heads: TypeAlias = Sequence[Sequence[int]]


@dataclass(eq=False)
class ArcConstraint(Delegate):
    """The term's other arguments are blocks with one operand for each item."""

    result_type = CONDITION[True]
    heads: Heads

    def blocks(self, arguments: Sequence[Any]) -> list[Sequence[Any]]:
        count = len(self.heads)
        return [arguments[at : at + count] for at in range(0, len(arguments), count)]


@dataclass(eq=False)
class Routes(ArcConstraint):
    """The blocks are the successors, and flags that mark the first items. At most `most` routes
    start at those items, and together they visit each item that is present exactly once."""

    most: int

    def routes(self, successors: Sequence[int], firsts: Sequence[int]) -> list[list[int]]:
        """Decode the routes, ordered by their first items. One that enters a cycle is cut off."""
        count, found = len(self.heads), []
        for item in (item for item in range(count) if firsts[item]):
            found.append(route := [item])
            while (item := self.heads[item][successors[item]]) < count and len(route) <= count:
                route.append(item)
        return found

    def evaluate(self, arguments: Sequence[Any]) -> bool:
        successors, firsts = self.blocks(arguments)
        routes = self.routes(successors, firsts)
        present = [item for item, row in enumerate(self.heads) if row[successors[item]] != item]
        return len(routes) <= self.most and sorted(chain(*routes)) == present


@dataclass(eq=False)
class Delays(ArcConstraint):
    """The blocks are the successors, guards, sources and targets. Where item j follows item i and
    the guard of i holds, `targets[j] - sources[i]` is at least `delays[i, j]`, or if `exact` equal
    to it. All the numbers are whole."""

    delays: Array
    exact: bool

    def evaluate(self, arguments: Sequence[Any]) -> bool:
        successors, guards, sources, targets = self.blocks(arguments)
        for item, heads in enumerate(self.heads):
            head = heads[successors[item]]
            if guards[item] and head not in (item, len(targets)):
                slack = targets[head] - sources[item] - int(self.delays[item, head])
                if slack < 0 or (self.exact and slack):
                    return False
        return True


@dataclass(eq=False)
class Split(ArcConstraint):
    """The blocks are the successors and the flags of all the lists, and then those of each fleet.
    Each arc in use belongs to exactly one fleet."""

    fleet_heads: Heads

    def evaluate(self, arguments: Sequence[Any]) -> bool:
        successors, firsts, *fleets = self.blocks(arguments)
        for item, heads in enumerate(self.heads):
            wanted = [] if heads[successors[item]] == item else [heads[successors[item]]]
            taken = [self.fleet_heads[item][block[item]] for block in fleets[::2]]
            if [head for head in taken if head != item] != wanted:
                return False
            if sum(block[item] for block in fleets[1::2]) != firsts[item]:
                return False
        return True
