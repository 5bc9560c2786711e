"""Builds the disjunctive graph of a scheduling problem from its clauses.

A clause such as `a + 3 <= b or b + 5 <= a` becomes an edge between the tasks that start at `a` and
`b`. Further literals are *exemptions*: a task is absent, or the tasks are on different machines.
"""

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from itertools import combinations
from typing import Any, NamedTuple, TypeAlias, TypeVar

from scspl.base.budget import check_time, timed
from scspl.base.numbers import Finite, is_finite
from scspl.core import Variable
from scspl.core.expressions import arrays, patterns
from scspl.core.expressions.constants import constant_key
from scspl.core.expressions.terms import Operand, Term, arguments_of, variables_of
from scspl.core.expressions.types import type_of
from scspl.core.globals import no_overlap
from scspl.core.globals.tasks import grouped
from scspl.transform.detection import inequalities
from scspl.transform.detection.clauses import Clause, HardClauses
from scspl.transform.detection.inequalities import Atoms, Inequality, KnownForms, inequality

_MOST_MACHINES = 64
"""The literal `m[i] != m[j]` gives an edge for each machine, so larger domains are not split."""

T = TypeVar("T", bound=Operand)


class GuardedStart(NamedTuple):
    """A task on one machine."""

    start: Term
    guard: Operand
    """The condition under which the task is on the machine."""


class Gap(NamedTuple):
    """The least time, `constant + rest`, from the start of a task to the start of a later task."""

    constant: Finite
    rest: Term | None = None

    @property
    def low(self) -> Finite:
        return self.constant + (self.rest.type.low if self.rest else 0)

    @property
    def high(self) -> Finite:
        return self.constant + (self.rest.type.high if self.rest else 0)

    def at_least(self, other: "Gap") -> bool:
        """Whether this gap is known to be at least the other at every assignment."""
        if self.rest is other.rest:
            return self.constant >= other.constant
        return self.low >= other.high


_Edge: TypeAlias = tuple[int, int, Gap, Gap]
"""The numbers of two tasks, the gap from the first to the second, and the gap the other way."""


class _Disjunction(NamedTuple):
    """One of two tasks precedes the other by its gap, unless one of the `exemptions` holds."""

    starts: tuple[Term, Term]
    gaps: tuple[Gap, Gap]
    exemptions: list[patterns.Literal]
    clause: Clause
    is_equivalent: bool
    """False if the clause is stronger than this disjunction."""


class DisjunctiveGraph:
    """The nodes are tasks, by their numbers. An edge says that two tasks must not overlap."""

    def __init__(self, hard: HardClauses, forms: KnownForms) -> None:
        self.hard, self.forms = hard, forms
        self.numbers: dict[GuardedStart, int] = {}
        self.gaps: list[dict[int, Gap]] = []
        """For each task, its gap to each of its neighbours."""
        self.sources: dict[int, Clause] = {}
        """For each task, the first clause that mentions it."""
        self.implied: list[tuple[Clause, list[tuple[int, int]]]] = []
        """Each clause that follows from some edges, with those edges."""
        self._on_machine: dict[Hashable, tuple[int, Gap]] = {}
        """The cache of `_task_on_machine`, without the constant part of the given gap."""
        disjunctions = list(filter(None, map(self._as_disjunction, timed(hard.clauses))))
        # An exemption is given to the task with which it occurs in the most clauses.
        self._together: Counter[tuple[Term, Operand]] = Counter(
            (start, part)
            for disjunction in disjunctions
            for exemption, _ in disjunction.exemptions
            for start in disjunction.starts
            for part in (exemption, *arguments_of(exemption))
            if type(part) is Term
        )
        for disjunction in timed(disjunctions):
            if (edges := self._edges(disjunction)) is not None:
                are_added = [self._add_edge(*edge, disjunction.clause) for edge in edges]
                if disjunction.is_equivalent and all(are_added):
                    self.implied.append((disjunction.clause, [edge[:2] for edge in edges]))
        if disjunctions:
            for clause, arguments in hard.required_globals(no_overlap.OPERATOR):
                self._add_no_overlap(arguments, clause)

    def _number(self, start: Term, guard: Operand) -> int:
        number = self.numbers.setdefault(GuardedStart(start, guard), len(self.numbers))
        if number == len(self.gaps):
            self.gaps.append({})
        return number

    def _add_edge(self, a: int, b: int, forward: Gap, backward: Gap, clause: Clause) -> bool:
        """Return False if the tasks already have an edge, and no single edge implies both."""
        if (old_forward := self.gaps[a].get(b)) is not None:
            old_backward = self.gaps[b][a]
            # Two disjunctions can be merged only if they must choose the same order.
            if min(old_forward.low + backward.low, forward.low + old_backward.low) <= 0:
                return old_forward.at_least(forward) and old_backward.at_least(backward)
            longer = _longer(old_forward, forward), _longer(old_backward, backward)
            if longer[0] is None or longer[1] is None:
                return False
            forward, backward = longer[0], longer[1]
        self.gaps[a][b], self.gaps[b][a] = forward, backward
        self.sources.setdefault(a, clause)
        self.sources.setdefault(b, clause)
        return True

    def _add_no_overlap(self, arguments: Sequence[Any], clause: Clause) -> None:
        """A model may write `no_overlap`, and add clauses only for the pairs with a set-up time."""
        tasks = []
        for start, length in grouped(arguments, 2):
            guard: Operand = True
            if (optional := patterns.as_conditional(length)) and optional[2] == 0:
                guard, length = self._normalised(optional[0], True), optional[1]
            number = self.numbers.get(GuardedStart(start, guard))
            form = inequalities.at_most(length, 0, known=self.forms)
            if number is not None and form and type_of(length).low > 0:
                tasks.append((number, self._as_gap(*form, start)))
        for (a, forward), (b, backward) in timed(combinations(tasks, 2)):
            if a != b:
                self._add_edge(a, b, forward, backward, clause)

    def gap(self, precedence: Inequality, earlier: Term, later: Term) -> Gap:
        """Read the inequality as `earlier + gap <= later`."""
        atoms = dict(precedence.coefficients)
        del atoms[later]
        if weight := atoms.pop(earlier, 0) - 1:
            atoms[earlier] = weight
        return self._as_gap(precedence.constant, atoms, earlier)

    def _as_gap(self, constant: Finite, atoms: Atoms, start: Term) -> Gap:
        rest = inequalities.as_term(self.hard.factory, start.span, 0, atoms) if atoms else None
        return Gap(constant, rest if type(rest) is Term else None)

    def _as_disjunction(self, clause: Clause) -> _Disjunction | None:
        """Match a clause with two inequalities. In each, the later start has the weight -1."""
        if len(clause.literals) > 4:
            return None
        sides: list[Inequality | None] = []
        exemptions, is_equivalent = [], True
        for literal in clause.literals:
            if type(term := literal.term) is not Term:
                return None
            if term.few_variables is not None and len(term.few_variables) < 2:
                exemptions.append(literal)
            elif side := inequality(literal, self.forms):
                sides += _without_abs(side)
            elif literal.truth and (choice := patterns.as_conditional(term)):
                # `if c then p else q` implies `p or q`.
                sides += [inequality(patterns.Literal(p, True), self.forms) for p in choice[1:]]
                is_equivalent = False
            else:
                exemptions.append(literal)
        if len(sides) != 2 or not (sides[0] and sides[1]):
            return None
        b, a = (
            [atom for atom, weight in side.coefficients.items() if weight == -1]
            for side in (sides[0], sides[1])
        )
        if len(a) != 1 or len(b) != 1 or a == b:
            return None
        gaps = self.gap(sides[0], a[0], b[0]), self.gap(sides[1], b[0], a[0])
        return _Disjunction((a[0], b[0]), gaps, exemptions, clause, is_equivalent)

    def _edges(self, disjunction: _Disjunction) -> list[_Edge] | None:
        """Edges that together are equivalent to the disjunction."""
        (a, b), exemptions, together = disjunction.starts, disjunction.exemptions, self._together

        def for_a_and_b(x: T, y: T) -> tuple[T, T]:
            keeps_order = together[a, x] + together[b, y] >= together[a, y] + together[b, x]
            return (x, y) if keeps_order else (y, x)

        if len(exemptions) == 1 and (
            machines := inequalities.unequal_variables(exemptions[0], _MOST_MACHINES)
        ):
            return list(self._edges_by_machine(disjunction, *for_a_and_b(*machines)))
        presence = {term: self._normalised(term, not truth) for term, truth in exemptions}
        if len(exemptions) > 2 or len(presence) < len(exemptions):
            return None
        padded: list[Operand] = [*presence, True, True]  # A task with no exemption is present.
        x, y = for_a_and_b(padded[0], padded[1])
        tasks = self._number(a, presence.get(x, True)), self._number(b, presence.get(y, True))
        return [(*tasks, *disjunction.gaps)]

    def _normalised(self, condition: Operand, truth: bool) -> Operand:
        """The literal as a term, which is the same object for `a != b` and `not (a == b)`."""
        term, truth = patterns.literal_of(condition, truth)
        if type(term) is not Term:
            return term is truth
        factory, comparison = self.hard.factory, patterns.as_comparison(term, truth)
        if comparison and comparison[0] in ("==", "!="):
            return factory.term(comparison[0], term.arguments, term.span)
        shared = term if term.variable else factory.rebuild(term, term.arguments)
        return shared if truth else factory.term("not", [shared], term.span)

    def _edges_by_machine(self, disjunction: _Disjunction, x: Term, y: Term) -> Iterator[_Edge]:
        """`x` and `y` are the variables that choose the machines of the two tasks."""
        (a, b), (forward, backward) = disjunction.starts, disjunction.gaps
        for value in x.arguments[0].domain:
            if value in y.arguments[0].values:
                first, first_gap = self._task_on_machine(a, forward, x, y, value)
                second, second_gap = self._task_on_machine(b, backward, y, x, value)
                yield first, second, first_gap, second_gap

    def _task_on_machine(
        self, start: Term, gap: Gap, machine: Term, other: Term, value: Operand
    ) -> tuple[int, Gap]:
        """A task's number and gap where both machine variables have this value."""
        rest = gap.rest
        reads_other = rest is not None and other.variable in (rest.few_variables or ())
        key = start, rest, machine, other if reads_other else None, constant_key(value)
        if (known := self._on_machine.get(key)) is None:
            check_time()
            guard = self.hard.factory.value(machine.span, "==", machine, value)
            evaluated = gap_given(Gap(0, rest), [machine.arguments[0], other.arguments[0]], value)
            known = self._on_machine[key] = self._number(start, guard), evaluated
        task, (constant, rest) = known
        return task, Gap(gap.constant + constant, rest)


def gap_given(gap: Gap, machines: list[Variable], value: Operand) -> Gap:
    """Evaluate the gap where these machine variables have this value, if that determines it."""
    variables = [variable for variable in machines if value in variable.values]
    if gap.rest is None or not set(variables_of(gap.rest)) <= set(variables):
        return gap
    rest = arrays.evaluate_one(gap.rest, {v: v.position(value) for v in variables}, None, {})
    return Gap(gap.constant + rest) if is_finite(rest) else gap


def _longer(a: Gap, b: Gap) -> Gap | None:
    return a if a.at_least(b) else b if b.at_least(a) else None


def _without_abs(side: Inequality) -> list[Inequality | None]:
    """A disjunction of inequalities: two for `abs(a - b) >= 3`, and otherwise the given one."""
    if len(side.coefficients) == 1:
        ((atom, weight),) = side.coefficients.items()
        if weight == -1 and (operand := patterns.abs_operand(atom)) is not None:
            cases = inequalities.both_ways([0, operand])
            return [case and case.plus(side.constant) for case in cases]
    return [side]
