"""Replaces clauses that keep boxes apart by a `no_overlap_2d` for each clique of boxes.

Such a clause says that one box is left of, right of, below or above another. It may also allow that
a box is absent (a *guard*), or that the two boxes are on different *sheets* (2D bins).
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from scspl.base.budget import timed
from scspl.base.numbers import Finite
from scspl.base.values import key
from scspl.core import Problem
from scspl.core.expressions import patterns
from scspl.core.expressions.terms import Operand, Term
from scspl.core.expressions.types import type_of
from scspl.core.globals import no_overlap_2d
from scspl.transform.detection import inequalities
from scspl.transform.detection.clauses import Clause, HardClauses, sampled_clauses
from scspl.transform.detection.cliques import clique_cover
from scspl.transform.detection.inequalities import Inequality, KnownForms, as_term, inequality

_MOST_LITERALS = 7
"""Four relative positions, a guard for each box, and a comparison of their sheets."""
_MOST_SHEETS = 256
"""The limit is needed because each sheet gets a constraint on all the boxes."""


class _Interval(NamedTuple):
    """A box along one axis. Its length is the linear form of `constant` and `atoms`."""

    start: Term
    constant: Finite
    atoms: tuple[tuple[Term, Finite], ...]


class _Box(NamedTuple):
    x: _Interval
    y: _Interval
    guards: tuple[patterns.Literal, ...]
    """The box is absent if any of these holds."""
    sheet: Term | None
    """A variable. Boxes on different sheets may overlap."""


class _Pair(NamedTuple):
    """A clause on two boxes, before it is known which of its parts belongs to which box."""

    axes: list[tuple[_Interval, _Interval]]
    guards: list[patterns.Literal]
    sheets: Sequence[Term]
    clause: Clause


def find_boxes(hard: HardClauses) -> None:
    forms: KnownForms = {}
    pairs = [pair for clause in timed(hard.clauses) if (pair := _as_pair(clause, forms))]
    clauses: dict[frozenset[_Box], list[Clause]] = defaultdict(list)
    edges = []
    for first, second, clause in timed(_assign_parts_to_boxes(pairs)):
        edges.append((first, second))
        clauses[frozenset(edges[-1])].append(clause)
    for clique in clique_cover(edges):
        if len(clique) > 2 and _add_no_overlap(hard, clique, clauses[frozenset(clique[:2])][0]):
            for edge in timed(combinations(clique, 2)):
                for clause in clauses[frozenset(edge)]:
                    hard.drop(clause)


def may_be_packing(problem: Problem) -> bool:
    """Test quickly, on a sample of the constraints, whether some boxes must not overlap."""
    return any(
        patterns.global_arguments(clause.literals[0].term, no_overlap_2d.OPERATOR)
        or _as_pair(clause, {})
        for clause in sampled_clauses(problem).clauses
    )


def _as_pair(clause: Clause, forms: KnownForms) -> _Pair | None:
    if not 4 <= len(clause.literals) <= _MOST_LITERALS:
        return None
    sides: list[Inequality] = []
    guards: list[patterns.Literal] = []
    sheets: Sequence[Term] = ()
    for literal in clause.literals:
        if type(literal.term) is not Term:
            return None
        if (side := inequality(literal, forms)) and len(side.coefficients) > 1:
            sides.append(side)
        elif not sheets and (variables := inequalities.unequal_variables(literal, _MOST_SHEETS)):
            sheets = variables
        else:
            guards.append(literal)
    if len(sides) != 4:
        return None
    for opposite in (1, 2, 3):
        if first := _as_axis(sides[0], sides[opposite]):
            second = _as_axis(*sides[1:opposite], *sides[opposite + 1 :])
            return second and _Pair([first, second], guards, sheets, clause)
    return None


def _as_axis(forward: Inequality, backward: Inequality) -> tuple[_Interval, _Interval] | None:
    """Match `a + length_a <= b` and `b + length_b <= a`."""
    a, b = (
        [atom for atom, w in side.coefficients.items() if w == 1 and other.get(atom) == -1]
        for side, other in ((forward, backward.coefficients), (backward, forward.coefficients))
    )
    if len(a) != 1 or len(b) != 1:
        return None

    def interval(start: Term, side: Inequality) -> _Interval:
        length = tuple(item for item in side.coefficients.items() if item[0] not in (a[0], b[0]))
        return _Interval(start, side.constant, length)

    return interval(a[0], forward), interval(b[0], backward)


def _assign_parts_to_boxes(pairs: Sequence[_Pair]) -> Iterator[tuple[_Box, _Box, Clause]]:
    """Give each y coordinate, guard and sheet to the x coordinate with which it occurs in the most
    clauses. Any other choice would be correct too, but would give smaller cliques."""
    axis_of: dict[Term, int] = {}
    together: Counter[tuple[Term, Hashable]] = Counter()
    for axes, guards, sheets, _ in timed(pairs):
        # Order the two axes as in the earlier clauses.
        seen = (axis_of[i.start] != at for at in (0, 1) for i in axes[at] if i.start in axis_of)
        if next(seen, False):
            axes.reverse()
        axis_of.update({interval.start: at for at in (0, 1) for interval in axes[at]})
        parts = [axes[1][0].start, axes[1][1].start, *guards, *sheets]
        together.update([(x.start, part) for x in axes[0] for part in parts])

    def should_swap(a: Term, b: Term, first: Hashable, second: Hashable) -> bool:
        return together[a, first] + together[b, second] < together[a, second] + together[b, first]

    for ((a, b), ys), guards, sheets, clause in pairs:
        if should_swap(a.start, b.start, ys[0].start, ys[1].start):
            ys = ys[1], ys[0]
        if sheets and should_swap(a.start, b.start, sheets[0], sheets[1]):
            sheets = sheets[::-1]
        guards_a = tuple(g for g in guards if together[a.start, g] >= together[b.start, g])
        guards_b = tuple(g for g in guards if g not in guards_a)
        sheet_a, sheet_b = sheets or (None, None)
        yield _Box(a, ys[0], guards_a, sheet_a), _Box(b, ys[1], guards_b, sheet_b), clause


def _add_no_overlap(hard: HardClauses, boxes: Sequence[_Box], clause: Clause) -> bool:
    """Return False, and add nothing, if a width or height can be 0: the clauses constrain such a
    box, but `no_overlap_2d` ignores it. For the same reason an absent box gets the width 0."""
    factory, span = hard.factory, clause.source.term.span
    rows: list[list[Operand]] = []
    for box in boxes:
        width, height = (as_term(factory, i.start.span, i.constant, dict(i.atoms)) for i in box[:2])
        if min(type_of(width).low, type_of(height).low) <= 0:
            return False
        for term, truth in box.guards:
            is_present = factory.value(span, "not", term) if truth else term
            width = factory.value(span, "if", is_present, width, 0)
        rows.append([box.x.start, width, box.y.start, height])
    sheets = [box.sheet for box in boxes if box.sheet]
    if not sheets:
        hard.require(clause.source, "no_overlap_2d", *(part for row in rows for part in row))
    for value in {key(v): v for sheet in sheets for v in sheet.arguments[0].domain}.values():
        arguments: list[Operand] = []
        for sheet, (x, width, y, height) in timed(zip(sheets, rows, strict=True)):
            is_on_sheet = factory.value(span, "==", sheet, value)
            arguments += [x, factory.value(span, "if", is_on_sheet, width, 0), y, height]
        hard.require(clause.source, "no_overlap_2d", *arguments)
    return True
