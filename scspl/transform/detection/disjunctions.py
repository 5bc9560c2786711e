"""Pairs of tasks that must not overlap: `a + 3 <= b or b + 5 <= a`, perhaps under a guard."""

from collections import Counter
from collections.abc import Hashable, Iterator
from itertools import combinations
from typing import NamedTuple, TypeVar

from scspl.base.budget import check_time, timed
from scspl.base.numbers import Finite, is_finite
from scspl.core.expressions import arrays
from scspl.core.expressions.constants import constant_key
from scspl.core.expressions.patterns import Literal
from scspl.core.expressions.terms import Operand, Term, operation_of
from scspl.core.expressions.types import type_of
from scspl.core.globals.tasks import grouped
from scspl.transform.detection.clauses import Clause, HardClauses, stripped
from scspl.transform.detection.inequalities import (
    Atoms,
    Inequality,
    KnownForms,
    as_term,
    at_most,
    inequality,
)

_MACHINES = 64
"""`m[i] == m[j]` is followed for each shared value, if there are no more."""

T = TypeVar("T", bound=Operand)


class GuardedStart(NamedTuple):
    """A task on one machine."""

    start: Term
    guard: Operand
    """The condition under which the task is on the machine."""


class Gap(NamedTuple):
    """The least time from the start of a task to the start of a later task."""

    constant: Finite
    rest: Term | None = None
    """Is added to the constant."""

    @property
    def low(self) -> Finite:
        return self.constant + (self.rest.type.low if self.rest else 0)

    @property
    def high(self) -> Finite:
        return self.constant + (self.rest.type.high if self.rest else 0)

    def at_least(self, other: "Gap") -> bool:
        """Whether this holds at every assignment."""
        if self.rest is other.rest:
            return self.constant >= other.constant
        return self.low >= other.high


class _Guard(NamedTuple):
    """A literal whose condition is not a constant."""

    term: Term
    truth: bool


class _Apart(NamedTuple):
    """One of two tasks ends before the other starts, unless one of the `guards` holds."""

    starts: tuple[Term, Term]
    gaps: tuple[Gap, Gap]
    guards: list[_Guard]
    clause: Clause
    exact: bool
    """The clause says nothing more than this."""


class Disjunctions:
    """A graph whose nodes are tasks, by their numbers, and whose edges keep two tasks apart."""

    def __init__(self, hard: HardClauses, forms: KnownForms) -> None:
        self.hard, self.forms = hard, forms
        self.numbers: dict[GuardedStart, int] = {}
        self.gaps: list[dict[int, Gap]] = []
        """For each task, its gap to each task that it must not overlap."""
        self.sources: dict[int, Clause] = {}
        """For each task, the first clause that mentions it."""
        self.clauses: list[tuple[Clause, list[tuple[int, int]]]] = []
        """Each clause that follows from some edges, with those edges."""
        self._on_machine: dict[Hashable, tuple[int, Finite, Term | None]] = {}
        found = [apart for clause in timed(hard.clauses) if (apart := self._apart(clause))]
        # A guard belongs to the task that it turns up with most.
        self._met: Counter[tuple[Term, Operand]] = Counter(
            (start, part)
            for apart in found
            for guard in apart.guards
            for start in apart.starts
            for part in (guard.term, *guard.term.arguments)
            if type(part) is Term
        )
        for apart in timed(found):
            if (pairs := self._pairs(apart)) is not None:
                implied = [self._link(*pair, apart.clause) for pair in pairs]
                if apart.exact and all(implied):
                    self.clauses.append((apart.clause, [pair[:2] for pair in pairs]))
        for clause in hard.clauses if found else ():
            if (term := clause.required) and term.operation == "no_overlap":
                self._link_written(term, clause)

    def _number(self, start: Term, guard: Operand) -> int:
        number = self.numbers.setdefault(GuardedStart(start, guard), len(self.numbers))
        if number == len(self.gaps):
            self.gaps.append({})
        return number

    def _link(self, a: int, b: int, forward: Gap, backward: Gap, clause: Clause) -> bool:
        """False if the pair has an edge already, and no single edge says what both do."""
        if (old := self.gaps[a].get(b)) is not None:
            back = self.gaps[b][a]
            # Two disjunctions can be merged only if they must choose the same order.
            if min(old.low + backward.low, forward.low + back.low) <= 0:
                return old.at_least(forward) and back.at_least(backward)
            longer = _longer(old, forward), _longer(back, backward)
            if longer[0] is None or longer[1] is None:
                return False
            forward, backward = longer[0], longer[1]
        self.gaps[a][b], self.gaps[b][a] = forward, backward
        self.sources.setdefault(a, clause)
        self.sources.setdefault(b, clause)
        return True

    def _link_written(self, term: Term, clause: Clause) -> None:
        """A model may write `no_overlap`, and add clauses only for the pairs with a set-up time."""
        tasks = []
        for start, length in grouped(term.arguments, 2):
            guard: Operand = True
            if operation_of(length) == "if" and length.arguments[2] == 0:
                guard, length = self._condition(length.arguments[0], True), length.arguments[1]
            number = self.numbers.get(GuardedStart(start, guard))
            side = at_most(length, 0, known=self.forms)
            if number is not None and side and type_of(length).low > 0:
                tasks.append((number, self._as_gap(side.constant, side.coefficients, start)))
        for (a, forward), (b, backward) in timed(combinations(tasks, 2)):
            if a != b:
                self._link(a, b, forward, backward, clause)

    def gap(self, side: Inequality, own: Term, other: Term) -> Gap:
        """In `own + gap <= other`."""
        atoms = dict(side.coefficients)
        del atoms[other]
        if weight := atoms.pop(own, 0) - 1:
            atoms[own] = weight
        return self._as_gap(side.constant, atoms, own)

    def _as_gap(self, constant: Finite, atoms: Atoms, like: Term) -> Gap:
        rest = as_term(self.hard.factory, like, 0, atoms) if atoms else None
        return Gap(constant, rest if type(rest) is Term else None)

    def _apart(self, clause: Clause) -> _Apart | None:
        if len(clause.literals) > 4:
            return None
        sides: list[Inequality | None] = []
        guards, exact = [], True
        for literal in clause.literals:
            term = literal.term
            if type(term) is not Term:
                return None
            if term.few_variables is not None and len(term.few_variables) < 2:
                guards.append(literal)
            elif term.operation == "if" and literal.truth:  # Whichever way the test goes.
                branches = term.arguments[1:]
                sides += [inequality(Literal(branch, True), self.forms) for branch in branches]
                exact = False
            elif own := inequality(literal, self.forms):
                sides += _by_signs(own) or [own]
            else:
                guards.append(literal)
        if len(sides) != 2 or not (sides[0] and sides[1]):
            return None
        first, second = sides[0], sides[1]
        starts = [
            [atom for atom, w in side.coefficients.items() if w == -1] for side in (second, first)
        ]
        if len(starts[0]) != 1 or len(starts[1]) != 1 or starts[0] == starts[1]:
            return None
        (a,), (b,) = starts
        gaps = self.gap(first, a, b), self.gap(second, b, a)
        terms = [_Guard(term, truth) for term, truth in guards if type(term) is Term]
        return _Apart((a, b), gaps, terms, clause, exact)

    def _pairs(self, apart: _Apart) -> list[tuple[int, int, Gap, Gap]] | None:
        """Edges that together say what the clause does."""
        (a, b), guards, met = apart.starts, apart.guards, self._met

        def owners(x: T, y: T) -> tuple[T, T]:
            return (x, y) if met[a, x] + met[b, y] >= met[a, y] + met[b, x] else (y, x)

        if len(guards) == 1 and guards[0].term.operation == ("!=" if guards[0].truth else "=="):
            x, y = owners(*guards[0].term.arguments)
            if all(type(m) is Term and m.variable and m.variable.size <= _MACHINES for m in (x, y)):
                return list(self._on_shared_machines(apart, x, y))
        present: dict[Operand, Operand] = {
            guard.term: self._condition(guard.term, not guard.truth) for guard in guards
        }
        if len(guards) > 2 or len(present) < len(guards):
            return None
        x, y = owners(*[*present, True, True][:2])
        tasks = self._number(a, present.get(x, True)), self._number(b, present.get(y, True))
        return [(*tasks, *apart.gaps)]

    def _condition(self, condition: Term, truth: bool) -> Operand:
        """One term for the different spellings of a guard."""
        term, truth = stripped(condition, truth)
        if type(term) is not Term:
            return term is truth
        name, factory = term.operation, self.hard.factory
        if not truth and name in ("==", "!="):
            name, truth = "==" if name == "!=" else "!=", True
        same = term if term.variable else factory.term(name, term.arguments, term.span)
        return same if truth else factory.term("not", [same], term.span)

    def _on_shared_machines(
        self, apart: _Apart, x: Term, y: Term
    ) -> Iterator[tuple[int, int, Gap, Gap]]:
        (a, b), (forward, backward) = apart.starts, apart.gaps
        for value in x.arguments[0].domain:
            if value in y.arguments[0].values:
                first, ahead = self._given(a, forward, x, y, value)
                second, behind = self._given(b, backward, y, x, value)
                yield first, second, ahead, behind

    def _given(
        self, start: Term, gap: Gap, machine: Term, other: Term, value: Operand
    ) -> tuple[int, Gap]:
        """A task's number and gap where both machine variables have this value."""
        rest = gap.rest
        shared = rest is not None and other.variable in (rest.few_variables or ())
        identity = start, rest, machine, shared and other, constant_key(value)
        if (known := self._on_machine.get(identity)) is None:
            check_time()
            guard = self.hard.factory.value(machine.span, "==", machine, value)
            known = self._number(start, guard), *gap_given(Gap(0, rest), [machine, other], value)
            self._on_machine[identity] = known
        return known[0], Gap(gap.constant + known[1], known[2])


def gap_given(gap: Gap, machines: list[Term], value: Operand) -> Gap:
    """The gap where the variables of these terms have this value."""
    variables = [v for term in machines if (v := term.variable) and value in v.values]
    if (
        gap.rest is None
        or gap.rest.few_variables is None
        or not set(gap.rest.few_variables) <= set(variables)
    ):
        return gap
    known = arrays.evaluate_one(gap.rest, {v: v.position(value) for v in variables}, None, {})
    return Gap(gap.constant + known) if is_finite(known) else gap


def _longer(a: Gap, b: Gap) -> Gap | None:
    return a if a.at_least(b) else b if b.at_least(a) else None


def _by_signs(whole: Inequality) -> list[Inequality | None] | None:
    """`abs(a - b) >= 3` says that one of two inequalities holds."""
    if len(whole.coefficients) != 1:
        return None
    ((atom, weight),) = whole.coefficients.items()
    if atom.operation != "abs" or weight != -1:
        return None
    ways = at_most(0, atom.arguments[0]), at_most(atom.arguments[0], 0)
    return [way and way._replace(constant=way.constant + whole.constant) for way in ways]
