"""`no_overlap`, spelt pair by pair: `a + 3 <= b or b + 5 <= a`, perhaps under a guard."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from scspl.base.numbers import is_finite
from scspl.base.values import Value
from scspl.core.expressions import arrays
from scspl.core.expressions.terms import Term
from scspl.core.expressions.types import type_of
from scspl.transform.finding.cliques import clique_cover
from scspl.transform.finding.facts import Clause, Facts, Literal
from scspl.transform.finding.inequalities import Inequality, as_term, inequality, linear

_MACHINES = 64
"""`m[i] == m[j]` is followed for each shared value, if there are no more."""


class _Task(NamedTuple):
    start: Term
    guard: Value
    """The condition under which it is there."""


class _Apart(NamedTuple):
    """One of two tasks ends before the other starts, unless one of the `guards` holds."""

    starts: tuple[Term, Term]
    lengths: tuple[Value, Value]
    guards: list[Literal]
    clause: Clause | None
    """The one that says just this."""
    source: Clause


def find_no_overlap(facts: Facts) -> None:
    found = [apart for clause in facts.clauses if (apart := _apart(facts, clause))]
    # A guard belongs to the task that it turns up with most.
    met = Counter(
        (start, part)
        for apart in found
        for start in apart.starts
        for guard in apart.guards
        for part in (guard.term, *guard.term.arguments)
        if type(part) is Term
    )
    edges: dict[tuple[_Task, _Task], list[tuple[Value, Value, _Apart]]] = defaultdict(list)
    owed: dict[int, set[frozenset[_Task]]] = defaultdict(set)
    """For each clause, the pairs of tasks that no `no_overlap` keeps as far apart as it does."""
    for apart in found:
        facts.check()
        for (a, m), (b, n) in _pairs(facts, apart, met):
            edges[a, b].append((m, n, apart))
            edges[b, a].append((n, m, apart))
            owed[id(apart)].add(frozenset((a, b)))
    for clique in clique_cover(edges, facts.check):
        if len(clique) < 3 or not (lengths := _lengths(clique, edges)):
            continue
        like = edges[clique[0], clique[1]][0][2].source.source
        arguments: list[Value] = []
        for task in clique:
            length = facts.maker.value(like.term.span, "if", task.guard, lengths[task], 0)
            arguments += [task.start, length]
        facts.require(like, "no_overlap", *arguments)
        for a, b in combinations(clique, 2):
            for m, n, apart in edges[a, b]:
                if all(_same(x, lengths[t]) and type_of(x).low > 0 for x, t in ((m, a), (n, b))):
                    owed[id(apart)].discard(frozenset((a, b)))
                    if apart.clause and not owed[id(apart)]:
                        facts.drop(apart.clause)


def _same(a: Value, b: Value) -> bool:
    return a is b or (type(a) is not Term and a == b)


def _lengths(
    clique: list[_Task], edges: dict[tuple[_Task, _Task], list[tuple[Value, Value, _Apart]]]
) -> dict[_Task, Value] | None:
    """What each task takes whichever comes next: with set-up times, the least."""
    lengths = {}
    for task in clique:
        own = [edges[task, other][0][0] for other in clique if other != task]
        agreed = all(_same(own[0], length) for length in own)
        lengths[task] = own[0] if agreed else min(type_of(length).low for length in own)
    useful = sum(type_of(length).high > 0 for length in lengths.values())
    return lengths if useful > 2 else None


def _apart(facts: Facts, clause: Clause) -> _Apart | None:
    if len(clause.literals) > 4:
        return None
    sides: list[Inequality | None] = []
    guards, exact = [], True
    for literal in clause.literals:
        term = literal.term
        if type(term) is not Term:
            return None
        if term.few is not None and len(term.few) < 2:
            guards.append(literal)
        elif term.operation == "if" and literal.truth:  # Whichever way the test goes.
            sides += [inequality(Literal(branch, True)) for branch in term.arguments[1:]]
            exact = False
        elif both := _distance(literal):
            sides += both
        elif own := inequality(literal):
            sides.append(own)
        else:
            guards.append(literal)
    if len(sides) != 2 or not (sides[0] and sides[1]):
        return None
    first, second = sides[0], sides[1]
    starts = [[atom for atom, w in side.atoms.items() if w == -1] for side in (second, first)]
    if len(starts[0]) != 1 or len(starts[1]) != 1 or starts[0] == starts[1]:
        return None
    (a,), (b,) = starts

    def length(side: Inequality, own: Term, other: Term) -> Value:
        atoms = {**side.atoms, own: side.atoms.get(own, 0) - 1, other: 0}
        return as_term(facts.maker, own, side.constant, atoms)

    lengths = length(first, a, b), length(second, b, a)
    return _Apart((a, b), lengths, guards, clause if exact else None, clause)


def _distance(literal: Literal) -> list[Inequality | None] | None:
    """`abs(a - b) >= 3` says that one of two inequalities holds."""
    whole = (
        inequality(literal)
        if "abs" in (getattr(a, "operation", "") for a in literal.term.arguments)
        else None
    )
    if whole is None or list(whole.atoms.values()) != [-1]:
        return None
    (atom,) = whole.atoms
    if atom.operation != "abs":
        return None
    ways = linear(0, atom.arguments[0]), linear(atom.arguments[0], 0)
    return [way and way._replace(constant=way.constant + whole.constant) for way in ways]


def _pairs(
    facts: Facts, apart: _Apart, met: Counter[tuple[Term, Term]]
) -> Iterator[list[tuple[_Task, Value]]]:
    """Pairs of tasks, with their lengths, that together say what the clause does."""
    (a, b), guards, make = apart.starts, apart.guards, facts.maker.value

    def owners(x: Value, y: Value) -> tuple[Value, Value]:
        return (x, y) if met[a, x] + met[b, y] >= met[a, y] + met[b, x] else (y, x)

    if len(guards) == 1 and guards[0].term.operation == ("!=" if guards[0].truth else "=="):
        x, y = owners(*guards[0].term.arguments)
        if all(type(m) is Term and m.variable and m.variable.size <= _MACHINES for m in (x, y)):
            for value in x.variable.domain:
                if value in y.variable.values:
                    rows = zip(apart.starts, (x, y), apart.lengths, strict=True)
                    yield [
                        (_Task(start, make(m.span, "==", m, value)), _given(length, m, value))
                        for start, m, length in rows
                    ]
            return
    if len(guards) > 2:
        return
    terms = [guard.term for guard in guards]
    present = {g.term: make(g.term.span, "not", g.term) if g.truth else g.term for g in guards}
    if len(present) < len(guards):
        return
    owned = owners(*[*terms, True, True][:2])
    rows = zip(apart.starts, owned, apart.lengths, strict=True)
    yield [(_Task(start, present.get(own, True)), length) for start, own, length in rows]


def _given(length: Value, machine: Term, value: Value) -> Value:
    """The length on one machine."""
    if type(length) is not Term or length.few != (variable := machine.variable,) or not variable:
        return length
    known = arrays.evaluate_one(length, {variable: variable.position(value)}, None, {})
    return known if is_finite(known) else length
