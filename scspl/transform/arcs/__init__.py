"""Reformulates sequence variables as the arc model of vehicle routing, for CP-SAT.

Each list is a route. Lists that the constraints treat alike share one set of arcs. Lists that they
treat differently form *fleets*, each with separate arcs. Loads and times are propagated along the
arcs, and arcs that they rule out are omitted. Any other formula reads an item's list number and
position, which are then channelled to the arcs.
"""

from collections import defaultdict
from weakref import WeakKeyDictionary

from scspl.base.collector import collector_paused
from scspl.core import Problem
from scspl.transform import sizes
from scspl.transform.arcs.analysis import GroupAnalysis
from scspl.transform.arcs.form import ArcForm
from scspl.transform.arcs.graph import ArcGraph
from scspl.transform.detection import Reformulation
from scspl.transform.sequences import has_sequence_terms

_CACHE: WeakKeyDictionary[Problem, dict[bool, Reformulation]] = WeakKeyDictionary()


@collector_paused()
def with_arcs(problem: Problem, *, every_solution: bool) -> Reformulation:
    """The problem on arcs. Unless `every_solution` is set, symmetric solutions may be removed."""
    if not has_sequence_terms(problem):
        return Reformulation(problem)
    cached = _CACHE.setdefault(problem, {})
    if every_solution not in cached:
        analysis = GroupAnalysis(problem, every_solution)
        form = ArcForm(analysis, analysis.layouts)
        # Only the rewriting shows which lists the formulas tell apart, so fleets need two passes.
        layouts = {g.group: g.layout._replace(fleets=_fleets(g)) for g in form.graphs.values()}
        if any(layout.fleets for layout in layouts.values()):
            form = ArcForm(analysis, layouts)
        cached[every_solution] = Reformulation(form.problem, lists=form.channellings)
    return cached[every_solution]


def _fleets(graph: ArcGraph) -> list[frozenset[int]]:
    """Partition the lists into fleets. Each of the `graph.requests` is a set of lists for which a
    formula wants separate arcs, and must be a union of fleets. The result is empty if the fleets
    would need too many arcs."""
    if graph.layout.possible_legs is None or not graph.requests:
        return []
    parts: dict[frozenset[frozenset[int]], set[int]] = defaultdict(set)
    for number in sorted(graph.lists):
        parts[frozenset(lists for lists in graph.requests if number in lists)].add(number)
    # Beside the legs, each item has arcs for starting a route, ending it, and being absent.
    arcs = len(parts) * (int(graph.layout.possible_legs.sum()) + 3 * graph.count)
    return list(map(frozenset, parts.values())) if arcs <= sizes.current().fleet_arcs else []
