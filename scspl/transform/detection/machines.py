"""Machines, as cliques of tasks that are kept apart pair by pair, and their set-up times."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from scspl.base.budget import check_time
from scspl.base.numbers import Finite
from scspl.core.expressions.terms import Operand, Term
from scspl.transform.detection.clauses import Clause, HardClauses
from scspl.transform.detection.cliques import clique_cover
from scspl.transform.detection.disjunctions import Disjunctions, Gap, GuardedStart, gap_given
from scspl.transform.detection.inequalities import KnownForms, inequality

_FEWEST_FOR_FAMILIES = 40
"""With fewer tasks on a machine, set-ups stay clauses on pairs, from which CP-SAT learns more."""
_TASKS_PER_FAMILY = 4
"""With fewer on average, a constraint for each family is no smaller than the pairs."""


class DisjunctiveResource(NamedTuple):
    """A task starts no earlier than the end of any earlier task plus the set-up between the two."""

    tasks: list[GuardedStart]
    lengths: list[Gap]
    setups: list[list[Finite]]
    """By the places of the earlier and the later task. None of them is negative."""


class FoundMachines(NamedTuple):
    machines: list[DisjunctiveResource]
    covered: set[Clause]
    """The clauses that follow from the machines, the added global constraints among them."""
    setup_terms: set[Term]
    """The added `cumulative` terms, which state set-ups and are no resources of the model."""


def find_machines(hard: HardClauses, forms: KnownForms) -> FoundMachines:
    """Adds a `no_overlap` for each machine, and drops the clauses that what is added implies."""
    graph, found = Disjunctions(hard, forms), FoundMachines([], set(), set())
    gaps, tasks = graph.gaps, list(graph.numbers)
    shortest = [_least(list(own.values())) for own in gaps]
    edges = [(a, b) for a, own in enumerate(gaps) for b in own if a < b]
    ordered = list(_ordered_pairs(graph, shortest)) if edges else []
    # For each task, the others to which its gap is enforced by a machine, and by added constraints.
    in_machine: list[set[int]] = [set() for _ in tasks]
    stated: list[set[int]] = [set() for _ in tasks]
    for clique in clique_cover([*edges, *ordered]):
        if not any(b in gaps[a] for a, b in combinations(clique, 2)):
            continue
        machine = DisjunctiveResource([tasks[a] for a in clique], [], [])
        for a in clique:
            check_time()
            # Any gap to a task that a precedence keeps away will do.
            row = [gaps[a].get(b, shortest[a]) for b in clique if b != a]
            machine.lengths.append(length := _least(row))
            setups = [
                gap.constant - length.constant if gap.rest is length.rest else 0 for gap in row
            ]
            setups.insert(len(machine.setups), 0)
            machine.setups.append(
                [s if b in gaps[a] else 0 for s, b in zip(setups, clique, strict=True)]
            )
            in_machine[a].update(
                b for b in clique if b in gaps[a] and gaps[a][b].rest is length.rest
            )
        found.machines.append(machine)
        if sum(length.high > 0 for length in machine.lengths) > 2:
            with_setups = _state(hard, machine, graph.sources[clique[0]], found)
            for a, length, setups in zip(clique, machine.lengths, machine.setups, strict=True):
                if length.low > 0:  # `no_overlap` ignores a task of no length.
                    stated[a].update(
                        b
                        for b, setup in zip(clique, setups, strict=True)
                        if (with_setups or not setup) and b in gaps[a]
                        if gaps[a][b].rest is length.rest
                    )
    for clause, pairs in graph.clauses:
        if all(b in stated[a] and a in stated[b] for a, b in pairs):
            hard.drop(clause)
        elif all(b in in_machine[a] and a in in_machine[b] for a, b in pairs):
            found.covered.add(clause)
    return found


def _least(gaps: Sequence[Gap]) -> Gap:
    """A gap that none of these is below."""
    rest = gaps[0].rest if gaps else None
    if all(gap.rest is rest for gap in gaps):
        return Gap(min((gap.constant for gap in gaps), default=0), rest)
    return Gap(min(gap.low for gap in gaps))


def _state(
    hard: HardClauses, machine: DisjunctiveResource, like: Clause, found: FoundMachines
) -> bool:
    """Add global constraints for a machine. True if they include its set-up times.

    A family is a set of tasks that have no set-up among them, and the same set-up after any other
    task. Its `cumulative` gives each member the whole capacity, and each other task one unit for
    its length plus that set-up. So the other tasks' set-ups may overlap each other, but no member.
    """
    span = like.source.term.span

    def task(at: int, setup: Finite = 0) -> tuple[Operand, Operand]:
        (start, guard), (constant, rest) = machine.tasks[at], machine.lengths[at]
        length: Operand = constant + setup
        if rest:
            length = hard.factory.term("sum", [rest, length], span) if length else rest
        return start, hard.factory.value(span, "if", guard, length, 0)

    def require(operation: str, *arguments: Operand) -> Clause:
        found.covered.add(clause := hard.require(like.source, operation, *arguments))
        return clause

    count = len(machine.tasks)
    require("no_overlap", *(part for at in range(count) for part in task(at)))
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
        clause = require("cumulative", len(others), *(part for row in rows for part in row))
        found.setup_terms.update(filter(None, [clause.required]))
    return True


def _ordered_pairs(graph: Disjunctions, lengths: Sequence[Gap]) -> Iterator[tuple[int, int]]:
    """Tasks of one machine that no disjunction links, since one must come before the other."""
    steps: dict[Term, list[tuple[Term, Gap]]] = defaultdict(list)
    tasks: dict[Term, list[int]] = defaultdict(list)
    for task, number in graph.numbers.items():
        tasks[task.start].append(number)
    for clause in graph.hard.clauses:
        if len(clause.literals) == 1 and (side := inequality(clause.literals[0], graph.forms)):
            before, after = (
                [a for a in side.coefficients if a in tasks and side.coefficients[a] == w]
                for w in (1, -1)
            )
            if len(before) == len(after) == 1:
                gap = graph.gap(side, *before, *after)
                steps[before[0]] += [(after[0], gap)] * (gap.low >= 0)
    for task, number in graph.numbers.items():
        check_time()
        rivals = graph.gaps[number].keys()
        stack = [b for b, gap in steps[task.start] if _outlasts(gap, task, lengths[number])]
        later = dict.fromkeys(stack)
        while stack:
            fresh = [b for b, _ in steps[stack.pop()] if b not in later]
            later |= dict.fromkeys(fresh)
            stack += fresh
        for other in (other for start in later for other in tasks[start]):
            if other not in rivals and not rivals.isdisjoint(graph.gaps[other]):
                yield number, other


def _outlasts(gap: Gap, task: GuardedStart, length: Gap) -> bool:
    """Whether, while the task is on its machine, the gap is at least its length."""
    guard = task.guard
    if gap.at_least(length):
        return True
    if type(guard) is not Term or guard.operation != "==":
        return False
    machine, value = guard.arguments
    plain = type(machine) is Term and type(value) is not Term
    return plain and gap_given(gap, [machine], value).at_least(length)
