"""Boxes that are kept apart pair by pair: one is left of, right of, below or above the other."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from scspl.base.budget import timed
from scspl.base.numbers import Finite
from scspl.base.values import key
from scspl.core import Problem
from scspl.core.expressions.patterns import Literal
from scspl.core.expressions.terms import Operand, Term, operation_of
from scspl.core.expressions.types import type_of
from scspl.transform.detection.clauses import Clause, HardClauses, sampled_clauses
from scspl.transform.detection.cliques import clique_cover
from scspl.transform.detection.inequalities import Inequality, KnownForms, as_term, inequality

_MOST_LITERALS = 7
"""Four sides, a guard for each box, and a comparison of their sheets."""
_MOST_SHEETS = 256
"""Each sheet gets a constraint on all the boxes."""


class _Interval(NamedTuple):
    """A box along one axis. Its length is the constant plus the multiples of the atoms."""

    start: Term
    constant: Finite
    atoms: tuple[tuple[Term, Finite], ...]


class _Box(NamedTuple):
    x: _Interval
    y: _Interval
    exemptions: tuple[Literal, ...]
    """The box is absent if any of these holds."""
    sheet: Term | None
    """A variable. Boxes may overlap if it differs between them."""


class _Pair(NamedTuple):
    """A clause on two boxes. It is not yet known which part belongs to which box."""

    axes: list[tuple[_Interval, _Interval]]
    exemptions: list[Literal]
    sheets: tuple[Term, ...]
    clause: Clause


def find_boxes(hard: HardClauses) -> None:
    """Replace the clauses on the pairs of three or more boxes by a `no_overlap_2d`."""
    forms: KnownForms = {}
    pairs = [pair for clause in timed(hard.clauses) if (pair := _pair(clause, forms))]
    clauses: dict[frozenset[_Box], list[Clause]] = defaultdict(list)
    edges = []
    for first, second, clause in timed(_matched_boxes(pairs)):
        edges.append((first, second))
        clauses[frozenset(edges[-1])].append(clause)
    for clique in clique_cover(edges):
        like = clauses[frozenset(clique[:2])][0]
        if len(clique) > 2 and _require_apart(hard, clique, like):
            for edge in timed(combinations(clique, 2)):
                for clause in clauses[frozenset(edge)]:
                    hard.drop(clause)


def may_be_packing(problem: Problem) -> bool:
    """A quick test for boxes that are kept apart, on a sample of the constraints."""
    return any(
        operation_of(clause.literals[0].term) == "no_overlap_2d" or _pair(clause, {})
        for clause in sampled_clauses(problem).clauses
    )


def _pair(clause: Clause, forms: KnownForms) -> _Pair | None:
    if not 4 <= len(clause.literals) <= _MOST_LITERALS:
        return None
    sides: list[Inequality] = []
    exemptions: list[Literal] = []
    sheets: tuple[Term, ...] = ()
    for literal in clause.literals:
        if type(term := literal.term) is not Term:
            return None
        if (side := inequality(literal, forms)) and len(side.coefficients) > 1:
            sides.append(side)
        elif not sheets and _says_sheets_differ(term, literal.truth):
            sheets = tuple(term.arguments)
        else:
            exemptions.append(literal)
    if len(sides) != 4:
        return None
    for opposite in (1, 2, 3):
        if first := _axis(sides[0], sides[opposite]):
            second = _axis(*sides[1:opposite], *sides[opposite + 1 :])
            return second and _Pair([first, second], exemptions, sheets, clause)
    return None


def _says_sheets_differ(term: Term, truth: bool) -> bool:
    if term.operation != ("!=" if truth else "=="):
        return False
    variables = (type(own) is Term and own.variable for own in term.arguments)
    return all(variable and variable.size <= _MOST_SHEETS for variable in variables)


def _axis(forward: Inequality, backward: Inequality) -> tuple[_Interval, _Interval] | None:
    """From `a + m <= b` and `b + n <= a`."""
    intervals = []
    for own, other in ((forward, backward), (backward, forward)):
        starts = [
            a
            for a, weight in own.coefficients.items()
            if weight == 1 and other.coefficients.get(a) == -1
        ]
        if len(starts) != 1:
            return None
        intervals.append((starts[0], own))
    ends = {start for start, _ in intervals}
    first, second = (
        _Interval(
            start, own.constant, tuple(a for a in own.coefficients.items() if a[0] not in ends)
        )
        for start, own in intervals
    )
    return first, second


def _matched_boxes(pairs: Sequence[_Pair]) -> Iterator[tuple[_Box, _Box, Clause]]:
    """A part belongs to the x coordinate with which it occurs in most clauses. Any other choice
    would also say what the clause says, but would give smaller cliques."""
    axis_of: dict[Term, int] = {}
    met: Counter[tuple[Term, Hashable]] = Counter()
    for axes, exemptions, sheets, _ in timed(pairs):
        known = (axis_of[i.start] != at for at in (0, 1) for i in axes[at] if i.start in axis_of)
        if next(known, False):
            axes.reverse()
        axis_of.update({own.start: at for at in (0, 1) for own in axes[at]})
        parts = [axes[1][0].start, axes[1][1].start, *exemptions, *sheets]
        met.update([(x.start, part) for x in axes[0] for part in parts])

    def is_crossed(a: Term, b: Term, first: Hashable, second: Hashable) -> bool:
        return met[a, first] + met[b, second] < met[a, second] + met[b, first]

    for ((a, b), ys), exemptions, sheets, clause in pairs:
        if is_crossed(a.start, b.start, ys[0].start, ys[1].start):
            ys = ys[1], ys[0]
        if sheets and is_crossed(a.start, b.start, sheets[0], sheets[1]):
            sheets = sheets[::-1]
        of_a = tuple(own for own in exemptions if met[a.start, own] >= met[b.start, own])
        of_b = tuple(own for own in exemptions if own not in of_a)
        on_a, on_b = sheets or (None, None)
        yield _Box(a, ys[0], of_a, on_a), _Box(b, ys[1], of_b, on_b), clause


def _require_apart(hard: HardClauses, boxes: Sequence[_Box], like: Clause) -> bool:
    """False if a box may have no width or no height: `no_overlap` would ignore such a box."""
    factory, span = hard.factory, like.source.term.span
    rows: list[list[Operand]] = []
    for box in boxes:
        width, height = (
            as_term(factory, i.start, i.constant, dict(i.atoms)) for i in (box.x, box.y)
        )
        if min(type_of(width).low, type_of(height).low) <= 0:
            return False
        for term, truth in box.exemptions:
            is_present = factory.value(span, "not", term) if truth else term
            width = factory.value(span, "if", is_present, width, 0)
        rows.append([box.x.start, width, box.y.start, height])
    sheets = [box.sheet for box in boxes if box.sheet]
    if not sheets:
        hard.require(like.source, "no_overlap_2d", *(part for row in rows for part in row))
    for value in {key(v): v for sheet in sheets for v in sheet.arguments[0].domain}.values():
        arguments: list[Operand] = []
        for sheet, (x, width, y, height) in timed(zip(sheets, rows, strict=True)):
            is_on_sheet = factory.value(span, "==", sheet, value)
            arguments += [x, factory.value(span, "if", is_on_sheet, width, 0), y, height]
        hard.require(like.source, "no_overlap_2d", *arguments)
    return True
