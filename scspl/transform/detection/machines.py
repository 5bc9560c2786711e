"""Finds machines as cliques of the disjunctive graph, and adds a `no_overlap` for each.

The *gap* from task a to task b is the least time between their starts if a comes first. It is a
constant plus an optional term, `rest`. A task's length on a machine is its least gap to another
task. What a gap has beyond that length is a sequence-dependent set-up time.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from scspl.base.budget import check_time
from scspl.base.numbers import Finite
from scspl.core.expressions import patterns
from scspl.core.expressions.terms import Operand, Term
from scspl.transform.detection.clauses import Clause, HardClauses
from scspl.transform.detection.cliques import clique_cover
from scspl.transform.detection.disjunctions import DisjunctiveGraph, Gap, GuardedStart, gap_given
from scspl.transform.detection.inequalities import KnownForms, inequality

_FEWEST_FOR_FAMILIES = 40
"""With fewer tasks on a machine, set-ups stay clauses on pairs, from which CP-SAT learns more."""
_TASKS_PER_FAMILY = 4
"""With smaller families on average, a constraint for each family is no smaller than the clauses."""


class DisjunctiveResource(NamedTuple):
    """A machine. Each task starts after the end of every earlier task plus their set-up time."""

    tasks: list[GuardedStart]
    lengths: list[Gap]
    setups: list[list[Finite]]
    """`setups[earlier][later]`, which is never negative."""


class FoundMachines(NamedTuple):
    machines: list[DisjunctiveResource]
    implied: set[Clause]
    """The clauses that follow from the machines, including the added global constraints."""
    setup_terms: set[Term]
    """The added `cumulative` terms, which encode set-up times."""


def find_machines(hard: HardClauses, forms: KnownForms) -> FoundMachines:
    """Add global constraints for the machines, and drop the clauses that those imply."""
    graph, found = DisjunctiveGraph(hard, forms), FoundMachines([], set(), set())
    gaps, tasks = graph.gaps, list(graph.numbers)
    shortest = [_lower_bound(list(row.values())) for row in gaps]
    edges = [(a, b) for a, row in enumerate(gaps) for b in row if a < b]
    ordered = list(_ordered_pairs(graph, shortest)) if edges else []
    # For each task, the neighbours to which its gap follows from a machine, or from a new global.
    by_machine: list[set[int]] = [set() for _ in tasks]
    by_global: list[set[int]] = [set() for _ in tasks]
    for clique in clique_cover([*edges, *ordered]):
        if not any(b in gaps[a] for a, b in combinations(clique, 2)):
            continue
        machine = DisjunctiveResource([tasks[a] for a in clique], [], [])
        setups: dict[int, dict[int, Finite]] = {}
        for a in clique:
            check_time()
            # Where a precedence separates two tasks, they have no gap, and any length is correct.
            length = _lower_bound([gaps[a].get(b, shortest[a]) for b in clique if b != a])
            alike = (b for b in clique if b in gaps[a] and gaps[a][b].rest is length.rest)
            setups[a] = {b: gaps[a][b].constant - length.constant for b in alike}
            machine.lengths.append(length)
            machine.setups.append([setups[a].get(b, 0) for b in clique])
            by_machine[a].update(setups[a])
        found.machines.append(machine)
        if sum(length.high > 0 for length in machine.lengths) > 2:
            has_setups = _add_globals(hard, machine, graph.sources[clique[0]], found)
            for a, length in zip(clique, machine.lengths, strict=True):
                if length.low > 0:  # `no_overlap` ignores a task of length 0.
                    by_global[a] |= {b for b, time in setups[a].items() if has_setups or not time}
    for clause, pairs in graph.implied:
        if all(b in by_global[a] and a in by_global[b] for a, b in pairs):
            hard.drop(clause)
        elif all(b in by_machine[a] and a in by_machine[b] for a, b in pairs):
            found.implied.add(clause)
    return found


def _lower_bound(gaps: Sequence[Gap]) -> Gap:
    """A gap that is at most each of the gaps. It keeps their `rest` if all have the same."""
    rest = gaps[0].rest if gaps else None
    if all(gap.rest is rest for gap in gaps):
        return Gap(min((gap.constant for gap in gaps), default=0), rest)
    return Gap(min(gap.low for gap in gaps))


def _add_globals(
    hard: HardClauses, machine: DisjunctiveResource, clause: Clause, found: FoundMachines
) -> bool:
    """Add global constraints for a machine. Return whether they include its set-up times.

    A family is a set of tasks that have no set-up among them, and the same set-up after any other
    task. Its `cumulative` gives each member the whole capacity, and each other task one unit for
    its length plus that set-up. So the other tasks' set-ups may overlap each other, but no member.
    """
    span = clause.source.term.span

    def task(at: int, setup: Finite = 0) -> tuple[Operand, Operand]:
        (start, is_present), (constant, rest) = machine.tasks[at], machine.lengths[at]
        length: Operand = constant + setup
        if rest:
            length = hard.factory.term("sum", [rest, length], span) if length else rest
        return start, hard.factory.value(span, "if", is_present, length, 0)

    count = len(machine.tasks)
    tasks = (part for at in range(count) for part in task(at))
    found.implied.add(hard.require(clause.source, "no_overlap", *tasks))
    families: dict[tuple[Finite, ...], list[int]] = defaultdict(list)
    for at, column in enumerate(zip(*machine.setups, strict=True)):
        if any(column):
            families[column].append(at)
    if count < max(_FEWEST_FOR_FAMILIES, _TASKS_PER_FAMILY * len(families)):
        return False
    if any(length.low <= 0 for length in machine.lengths):
        return False
    for column, members in families.items():
        others = [(*task(at, setup), 1) for at, setup in enumerate(column) if setup]
        rows = [*others, *((*task(at), len(others)) for at in members)]
        tasks = (part for row in rows for part in row)
        found.implied.add(added := hard.require(clause.source, "cumulative", len(others), *tasks))
        found.setup_terms.update(filter(None, [added.required]))
    return True


def _ordered_pairs(graph: DisjunctiveGraph, lengths: Sequence[Gap]) -> Iterator[tuple[int, int]]:
    """Pairs of tasks with a common neighbour but no edge, because a chain of precedences already
    separates them. Counting them as edges keeps a machine in one clique."""
    successors: dict[Term, list[tuple[Term, Gap]]] = defaultdict(list)
    tasks: dict[Term, list[int]] = defaultdict(list)
    for task, number in graph.numbers.items():
        tasks[task.start].append(number)
    for clause in graph.hard.clauses:
        if len(clause.literals) == 1 and (side := inequality(clause.literals[0], graph.forms)):
            before = [atom for atom, w in side.coefficients.items() if w == 1 and atom in tasks]
            after = [atom for atom, w in side.coefficients.items() if w == -1 and atom in tasks]
            gap = graph.gap(side, *before, *after) if len(before) == len(after) == 1 else None
            if gap and gap.low >= 0:
                successors[before[0]].append((after[0], gap))
    for task, number in graph.numbers.items():
        check_time()
        neighbours = graph.gaps[number].keys()
        stack = [b for b, gap in successors[task.start] if _covers(gap, task, lengths[number])]
        later = dict.fromkeys(stack)
        while stack:
            reached = [b for b, _ in successors[stack.pop()] if b not in later]
            later |= dict.fromkeys(reached)
            stack += reached
        for other in (other for start in later for other in tasks[start]):
            if other not in neighbours and not neighbours.isdisjoint(graph.gaps[other]):
                yield number, other


def _covers(gap: Gap, task: GuardedStart, length: Gap) -> bool:
    """Whether the gap is at least the task's length whenever the task is on its machine."""
    if gap.at_least(length):
        return True
    machine, value = patterns.as_assignment(task.guard) or (None, 0)
    return machine is not None and gap_given(gap, [machine], value).at_least(length)
