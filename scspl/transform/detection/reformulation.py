"""A problem with additional variables, and the mappings between its solutions and the original's.

Variables are given by their indices in the problem, and values by their positions in the domains.
"""

from collections.abc import Mapping, MutableMapping, Sequence, Set
from itertools import pairwise
from typing import NamedTuple, Protocol

from scspl.core import Problem, Variable
from scspl.transform.detection.schedules import DetectedSchedule


class Tour(NamedTuple):
    """A permutation that has been replaced by successor variables. Each *stop* is a variable that
    says which value is at one position of the tour. Each value becomes a *node* of a circuit."""

    stops: Sequence[int]
    """The stops, in the order of the tour."""
    values: Sequence[int]
    """For each node, the value that it stands for."""
    successors: Sequence[int]
    """Each node's successor variable. The last node is the depot, added to close the tour."""
    anchor: int | None = None
    """The first stop, if it was fixed to value 0 to break rotational symmetry. Not in `stops`."""


class ListEncoding(Protocol):
    """New variables that stand for the lists of a `SequenceGroup`."""

    def restore(self, values: MutableMapping[Variable, int]) -> None:
        """Set the group's variables from the new variables."""

    def extend(self, values: MutableMapping[Variable, int]) -> None:
        """Set the new variables from the group's variables, if those are given."""


class Reformulation(NamedTuple):
    """The original variables come first in `problem`. The stops of a tour and the variables of a
    sequence may be unconstrained there, so a solution must be `restored`."""

    problem: Problem
    tours: Sequence[Tour] = ()
    globals: Set[str] = frozenset()
    """The names of the required global constraints, whether they were written or detected."""
    schedule: DetectedSchedule | None = None
    lists: Sequence[ListEncoding] = ()
    """One for each group of sequence variables."""

    def restored(self, values: list[int]) -> list[int]:
        """Set the original variables in a solution of `problem` from its successors and arcs."""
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
        """Extend a partial assignment of the original variables to the new variables."""
        if self.lists:
            given = {self.problem.variables[at]: value for at, value in start.items()}
            for encoding in self.lists:
                encoding.extend(given)
            start = {self.problem.index[variable]: value for variable, value in given.items()}
        result = dict(start)
        for stops, values, successors, anchor in self.tours:
            all_stops = [*stops] if anchor is None else [anchor, *stops]
            order = [start.get(stop, -1) for stop in all_stops]
            if anchor is not None and 0 in order:  # Rotate the tour to give the anchor its value.
                order = [*order[order.index(0) :], *order[: order.index(0)]]
                result.update(zip(all_stops, order, strict=True))
            # Set the successors only if the stops, without the anchor, form a whole permutation.
            order = order[-len(stops) :]
            if sorted(order) == list(values):
                nodes = [len(values), *map(values.index, order), len(values)]
                result.update((successors[node], after) for node, after in pairwise(nodes))
        return {at: value for at, value in result.items() if value >= 0}
