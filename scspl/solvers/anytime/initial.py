"""Initial values of the decisions, which are the variables that local search sets. The values need
not satisfy the constraints."""

import random
from collections.abc import Mapping

import numpy as np

from scspl.base.budget import check_time
from scspl.base.values import count_values
from scspl.solvers.anytime.graph.graph import InvariantGraph
from scspl.solvers.anytime.graph.tours import DecisionTour
from scspl.solvers.anytime.layout import Layout
from scspl.solvers.anytime.lists.earliest import Lists
from scspl.solvers.anytime.lists.estimates import ListEstimates
from scspl.solvers.anytime.lists.insertion import Insertion


def initial_values(
    graph: InvariantGraph, layout: Layout, start: Mapping[int, int], seed: int, list_work: int = 0
) -> list[int]:
    """A value for each of the graph's decisions. `start` maps variable indices to value indices.

    Tours and lists that `start` leaves open are built by insertion. Any other decision takes its
    blank value (such as "day off"), its cheapest value or a random value. `list_work` is the effort
    for improving lists.
    """
    given = dict(zip(graph.decisions, graph.values(start), strict=True))
    for tour in graph.tours:
        if not tour.is_met([given[decision] for decision in tour.decisions]):
            given.update(zip(tour.decisions, tour.values(_by_insertion(tour)), strict=True))
    for estimates in graph.list_estimates:
        lists = _initial_lists(graph, estimates, start, 0 if start else list_work)
        times = estimates.model.times
        due = {times[at].decision: date - times[at].base for at, date in estimates.releases.items()}
        given.update(estimates.model.values(lists, given if start else due))
    generator, values = random.Random(seed), []
    for decision, costs in zip(graph.decisions, graph.value_costs, strict=True):
        allowed, value = decision.allowed_values(), given[decision]
        if value is None and layout.blanks.get(decision, -1) in allowed:
            value = layout.blanks[decision]
        if value is None and costs is not None:
            value = min(allowed, key=costs.__getitem__)
        if value is None:
            value = allowed[generator.randrange(count_values(allowed))]
        values.append(value)
    return values


def _initial_lists(
    graph: InvariantGraph, estimates: ListEstimates, start: Mapping[int, int], list_work: int
) -> Lists:
    """The items that the start places stay in their order, and the others are inserted."""
    model, index = estimates.model, graph.problem.index
    given = [start.get(index[variable], -1) for variable in model.group.variables]
    known = [min(given[item :: model.count]) >= 0 for item in range(model.count)]
    lists = model.group.decode([max(0, position) for position in given])
    insertion = Insertion(estimates, [[item for item in items if known[item]] for items in lists])
    left_out = [known[item] and model.allowed_lists[item, 0] for item in range(model.count)]
    insertion.complete(item for item in range(model.count) if not left_out[item])
    return insertion.improved(list_work).lists


def _by_insertion(tour: DecisionTour) -> list[int]:
    """Farthest insertion (Rosenkrantz, Stearns and Lewis, 1977): the city that is farthest from
    the tour so far goes where it adds the least."""
    distances, count = tour.distances, len(tour.distances)
    first = tour.pins.get(0, 0) if count == len(tour.decisions) else count - 1
    order, gaps = [first], distances[first].copy()
    gaps[first] = -np.inf
    for _ in range(count - 1):
        check_time()
        city, origins = int(gaps.argmax()), np.array(order)
        targets = np.roll(origins, -1)
        added = distances[origins, city] + distances[city, targets] - distances[origins, targets]
        order.insert(int(added.argmin()) + 1, city)
        gaps = np.minimum(gaps, distances[city])
        gaps[city] = -np.inf
    order = [city for city in order if city not in tour.pins.values()]
    for position, city in sorted(tour.pins.items()):
        order.insert(position, city)
    return order
