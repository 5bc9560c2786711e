"""Finds a first solution of a problem's graph, without the compiled engine.

The connected components of the hard constraints, such as the rows of a roster, are solved one
after the other: by greedy construction, then min-conflicts repair, with restarts. Tours and lists
are built by insertion. A short hill climbing then lowers the cost.
"""

import itertools
from collections.abc import Callable, Mapping, Sequence

from scspl.base.resumable import Resumable
from scspl.base.values import count_values
from scspl.core import Assignment
from scspl.solvers.anytime.construction.components import Component, find_components
from scspl.solvers.anytime.construction.greedy import Greedy
from scspl.solvers.anytime.construction.node_values import UNSET
from scspl.solvers.anytime.construction.partial_solution import PartialSolution
from scspl.solvers.anytime.construction.repair import Repair
from scspl.solvers.anytime.construction.work import WorkCounter
from scspl.solvers.anytime.graph.graph import InvariantGraph
from scspl.solvers.anytime.initial import initial_values
from scspl.solvers.anytime.layout import Layout

_REPAIR_WORK = 200
"""The work of the first attempt at repair, for each node of a component."""
_REPAIR_GROWTH = 1.3
_DESCENT_WORK = 400_000
_LIST_WORK = 15_000
"""The work for improving the initial lists, as `Insertion.improved` counts it."""


def first_solution(
    graph: InvariantGraph,
    layout: Layout,
    start: Mapping[int, int],
    seed: int,
    spend: Callable[[int], None],
) -> Resumable[Assignment | None]:
    """`start` maps variable indices to value indices, which are preferred but not forced. `spend`
    is told the ticks that are used. The result is None only if there is no solution; but on most
    problems without a solution the search goes on until it is closed."""
    if any(max(n.low, n.limits[0]) > min(n.high, n.limits[1]) for n in graph.constraints):
        return None
    solution = PartialSolution(graph, layout.blanks, seed, WorkCounter(spend))
    yield from solution.prepare()
    if not all(solution.allowed):
        return None
    # The first attempt starts with these values; later attempts only prefer them.
    given = _given_values(solution, layout, start, seed)
    for decision, value in given.items():
        solution.assign(decision, value)
        yield from solution.work.add(1)
    greedy, repair = Greedy(solution, given), Repair(solution)
    for component in (yield from find_components(solution)):
        if not (yield from _solve(component, greedy, repair)):
            return None
    chosen = [decision for decision in range(len(graph.decisions)) if decision not in given]
    yield from _descend(solution, chosen, _DESCENT_WORK)
    return (yield from solution.assignment())


def _given_values(
    solution: PartialSolution, layout: Layout, start: Mapping[int, int], seed: int
) -> dict[int, int]:
    """The values of the decisions that are hinted, fixed, in a tour, or inputs from lists."""
    graph = solution.graph
    hints = [(at, value) for at, value in enumerate(graph.values(start)) if value is not None]
    given = {at: value for at, value in hints if value in solution.allowed[at]}
    fixed = (at for at, allowed in enumerate(solution.allowed) if count_values(allowed) == 1)
    given |= {at: solution.allowed[at][0] for at in fixed}
    if linked := [solution.node_ids[d] for group in graph.linked_decisions for d in group]:
        values = initial_values(graph, layout, start, seed, _LIST_WORK)
        given |= {at: values[at] for at in linked}
        solution.work.done += 100 * len(linked)
    solution.work.done += 2 * len(graph.decisions)
    return given


def _solve(component: Component, greedy: Greedy, repair: Repair) -> Resumable[bool]:
    """Construct and repair with restarts. Fail only if the component has no decisions."""
    solution, constraints = greedy.solution, component.constraints
    work_limit: float = _REPAIR_WORK * (len(component.decisions) + len(component.nodes))
    unset = [decision for decision in component.decisions if decision not in greedy.hints]
    for attempt in itertools.count():
        yield from greedy.prepare(component, unset)
        remaining = set(unset)
        # An array is repaired before the next is assigned, so that the repair cannot violate the
        # constraints between the two.
        for stage in (stages := _stages(solution, unset)):
            for decision in stage:
                yield from greedy.assign(decision, attempt)
            remaining.difference_update(stage)
            assigned = [decision for decision in component.decisions if decision not in remaining]
            limit = work_limit / len(stages) if remaining else work_limit
            is_met = yield from repair.run(constraints, assigned, limit)
        if is_met or not component.decisions:
            break
        work_limit *= _REPAIR_GROWTH
        unset = [d for d in component.decisions if d not in repair.compound]
        for decision in unset:
            solution.assign(decision, UNSET)
            yield from solution.work.add(1)
    return is_met


def _stages(solution: PartialSolution, order: Sequence[int]) -> list[list[int]]:
    """Split the order into consecutive parts (at least one), so that all decisions of an array are
    in the same part."""
    arrays = [solution.graph.decisions[decision].array for decision in order]
    last = {array: position for position, array in enumerate(arrays)}
    stages: list[list[int]] = [[]]
    end = 0
    for position, decision in enumerate(order):
        if position > end:
            stages.append([])
        stages[-1].append(decision)
        end = max(end, last[arrays[position]])
    return stages


def _descend(
    solution: PartialSolution, decisions: Sequence[int], work_limit: int
) -> Resumable[None]:
    """Hill climbing on single decisions, to a local minimum or the limit on work."""
    state, end, improved = solution.hard, solution.work.done + work_limit, True
    while improved:
        improved = False
        for decision in decisions:
            if solution.work.done > end:
                return
            current, candidates = solution.value(decision), solution.candidates(decision)
            removed, feasible = state.assign(decision, UNSET), [current]
            # The constraints that the removal violates must be met again by the new value.
            broken = [n for n in removed if solution.limits.excess(n, state.values[n])]
            for value, before in state.trials(decision, [v for v in candidates if v != current]):
                if solution.limits.are_met([*broken, *before], state.values):
                    feasible.append(value)
                if solution.work.is_due:
                    yield from solution.work.pause()
            state.undo(removed)
            if (best := (yield from solution.cheapest(decision, feasible))) != current:
                solution.assign(decision, best)
                improved = True
