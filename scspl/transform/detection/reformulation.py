"""A problem in other variables, with the ways there and back."""

from collections.abc import Mapping, MutableMapping, Sequence, Set
from typing import NamedTuple, Protocol

from scspl.core import Problem, Variable
from scspl.transform.detection.schedules import DetectedSchedule


class Tour(NamedTuple):
    """The order of a permutation as successors. Variables are given by their indices."""

    stops: Sequence[int]
    """The original variables, in order."""
    values: Sequence[int]
    """For each node, the position of its value in their domain."""
    successors: Sequence[int]
    """For each node; and at last for the depot, one more node where the tour starts and ends."""
    anchor: int | None = None
    """A stop before them that was fixed at its first value, as every rotation is as good."""


class ListEncoding(Protocol):
    """New variables that stand for the lists of a group. Values are positions in the domains."""

    def restore(self, values: MutableMapping[Variable, int]) -> None:
        """Set the group's own variables from the new variables."""

    def extend(self, values: MutableMapping[Variable, int]) -> None:
        """Set the new variables from the group's own variables, if those are given."""


class Reformulation(NamedTuple):
    """The original variables come first in `problem`, but the stops of a tour and the variables of
    a sequence may be left free."""

    problem: Problem
    tours: Sequence[Tour] = ()
    globals: Set[str] = frozenset()
    """The names of those that must hold, whether they were written or found."""
    schedule: DetectedSchedule | None = None
    """The original problem, with the machines and calendars that were found in it."""
    lists: Sequence[ListEncoding] = ()
    """One for each group of sequence variables."""

    def restored(self, values: list[int]) -> list[int]:
        """A solution of `problem`, with the original variables set from its tours and arcs."""
        for tour in self.tours:
            node = len(tour.values)
            for stop in tour.stops:
                node = values[tour.successors[node]]
                values[stop] = tour.values[node]
        if self.lists:
            given = dict(zip(self.problem.variables, values, strict=False))
            for encoding in self.lists:
                encoding.restore(given)
            values[: len(given)] = given.values()
        return values

    def extended(self, start: Mapping[int, int]) -> dict[int, int]:
        """Values for some of the original variables, with what they say of the new ones."""
        if self.lists:
            given = {self.problem.variables[at]: value for at, value in start.items()}
            for encoding in self.lists:
                encoding.extend(given)
            start = {self.problem.index[variable]: value for variable, value in given.items()}
        found = dict(start)
        for stops, values, successors, anchor in self.tours:
            everyone = [*stops] if anchor is None else [anchor, *stops]
            order = [start.get(stop, -1) for stop in everyone]
            if anchor is not None and 0 in order:
                order = [*order[order.index(0) :], *order[: order.index(0)]]
                found.update(zip(everyone, order, strict=True))
            if sorted(order := order[-len(stops) :]) == list(values):
                nodes = [len(values), *map(list(values).index, order)]
                found.update(
                    zip(map(successors.__getitem__, nodes), [*nodes[1:], nodes[0]], strict=True)
                )
        return {at: value for at, value in found.items() if value >= 0}
