"""States a problem with sequence variables on arcs, as routing models for CP-SAT are written.

Lists that are alike share one set of arcs. Loads and times are carried along the arcs, and arcs
that they rule out are left out. Lists that differ on their legs form *fleets*, each with arcs of
its own. Any other formula reads an item's list and position, which are then tied to the arcs.
"""

from collections import defaultdict
from weakref import WeakKeyDictionary

from scspl.base.collector import collector_paused
from scspl.core import Problem
from scspl.transform.arcs.analysis import GroupAnalysis
from scspl.transform.arcs.form import ArcForm
from scspl.transform.arcs.graph import ArcGraph
from scspl.transform.detection import Reformulation
from scspl.transform.sequences import has_sequence_terms
from scspl.transform.sizes import current

_DONE: WeakKeyDictionary[Problem, dict[bool, Reformulation]] = WeakKeyDictionary()


@collector_paused()
def with_arcs(problem: Problem, *, every_solution: bool) -> Reformulation:
    """Unless `every_solution` is wanted, it need keep only one assignment of each level."""
    if not has_sequence_terms(problem):
        return Reformulation(problem)
    done = _DONE.setdefault(problem, {})
    if every_solution not in done:
        analysis = GroupAnalysis(problem, every_solution)
        form = ArcForm(analysis, analysis.layouts)
        # Only the rewriting shows which lists the formulas tell apart, so fleets need two passes.
        layouts = {g: own.layout._replace(fleets=_fleets(own)) for g, own in form.graphs.items()}
        if any(layout.fleets for layout in layouts.values()):
            form = ArcForm(analysis, layouts)
        done[every_solution] = Reformulation(form.problem, lists=form.links)
    return done[every_solution]


def _fleets(graph: ArcGraph) -> list[frozenset[int]]:
    """The coarsest partition of the lists in which each requested set is a union of parts. There
    are no fleets if their arcs would be too many."""
    if graph.layout.possible is None or not graph.requests:
        return []
    parts: dict[frozenset[frozenset[int]], set[int]] = defaultdict(set)
    for number in sorted(graph.lists):
        parts[frozenset(own for own in graph.requests if number in own)].add(number)
    arcs = len(parts) * (int(graph.layout.possible.sum()) + 3 * graph.count)
    return list(map(frozenset, parts.values())) if arcs <= current().fleet_arcs else []
