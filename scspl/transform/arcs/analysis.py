"""Decides which arcs each group (the lists of one `sequence` declaration) gets in the arc model.

A *leg* is a pair of consecutive items in a list, and each possible leg gets an arc. *Copies* are
terms that differ only in which list they read. A `LoopRule` holds the body of a loop over a list.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from scspl.base.budget import check_time
from scspl.core import Constraint, Problem
from scspl.core.expressions import patterns
from scspl.core.expressions.constants import Failure, constant_key
from scspl.core.expressions.factory import TermFactory
from scspl.core.expressions.formula import Expression, is_loop
from scspl.core.expressions.rules import Extent, LoopRule, rebuilder
from scspl.core.expressions.terms import Operand, Term, fold, variables_of
from scspl.core.expressions.value_arrays import Coded, Values, as_mask, coded
from scspl.core.sequences import SequenceGroup, groups_of
from scspl.semirings.coding import Array
from scspl.transform.arcs.dimensions import Dimensions
from scspl.transform.arcs.graph import GraphLayout
from scspl.transform.arcs.loop_bodies import LoopBodies
from scspl.transform.arcs.merging import find_copies
from scspl.transform.arcs.separation import ConstraintSeparator
from scspl.transform.arcs.symmetry import ListProperty, ListUses, end_of


class GroupAnalysis:
    """Separates the constraints on lists into conditions and costs, and chooses a `GraphLayout` for
    each group. Unless `every_solution` is set, the layouts break symmetries."""

    def __init__(self, problem: Problem, every_solution: bool) -> None:
        self.problem, self.every_solution, self.factory = problem, every_solution, TermFactory()
        self.bodies = LoopBodies(self.factory)
        self.uses = ListUses(self.bodies)
        self.parts = ConstraintSeparator(problem.semiring, self.bodies)
        self.definitions: dict[SequenceGroup, Expression] = {}
        """For each group, the implicit constraint that its integer variables describe lists."""
        self.unchanged: list[Constraint] = []
        """The constraints that are not formulas on lists."""
        classes = self.uses.interchangeable(problem.sequences, problem.constraints)
        for constraint in problem.constraints:
            check_time()
            self._add(constraint)
        self.ambient = next(iter(self.definitions.values())).context.ambient
        self.conditions, self.other_conditions = find_copies(self.parts.conditions, self.uses)
        self.dimensions: dict[SequenceGroup, Dimensions] = {}
        self.layouts: dict[SequenceGroup, GraphLayout] = {}
        for group in self.definitions:
            layout = GraphLayout(None, () if every_solution else classes[group])
            if group in self.uses.with_legs:
                conditions = [c for c in self.conditions if self.uses.of(c.sample).group is group]
                self.dimensions[group] = Dimensions(group, conditions, self.bodies)
                for numbers, mask in self._allowed_by_tables(group):
                    self.dimensions[group].restrict(numbers, mask)
                possible = self.dimensions[group].possible_legs()
                layout = layout._replace(possible_legs=possible, first_item=self._first_item(group))
            self.layouts[group] = layout

    def _add(self, constraint: Constraint) -> None:
        if type(constraint) is not Expression or not groups_of(constraint.scope):
            self.unchanged.append(constraint)
        elif constraint.origin.implicit:
            self.definitions[constraint.term.arguments[0].arguments[0]] = constraint
        else:
            self.parts.add(constraint)

    def _allowed_by_tables(self, group: SequenceGroup) -> Iterator[tuple[Iterable[int], Array]]:
        """For each loop whose levels are a table: its lists, and the legs that it allows."""
        zero = self.problem.semiring.zero
        for target, terms in self.parts.levels.values():
            for copies in find_copies(terms, self.uses)[0]:
                loop = copies.sample
                rule = next(_rules_over_legs([loop], group), None) if is_loop(loop) else None
                table = rule and self.bodies.array(rule, self.bodies.body(loop))
                if isinstance(table, Coded):
                    allowed = [type(v) is Failure or target.level(v) != zero for v in table.palette]
                    yield copies.terms, np.array(allowed)[table.codes]

    def _first_item(self, group: SequenceGroup) -> int | None:
        """The item at which a permutation must start, or can start without loss of generality."""
        if not group.is_permutation:
            return None

        def on_group(terms: list[Operand]) -> list[Term]:
            return [t for t in terms if type(t) is Term and group in groups_of(variables_of(t))]

        conditions = on_group(self.parts.conditions)
        levels = [on_group(terms) for _, terms in self.parts.levels.values()]
        terms = [*conditions, *(term for part in levels for term in part)]
        if (legs := next(_rules_over_legs(terms, group), None)) is None:
            return None
        ends = _TourEnds(legs, self.uses)
        only_group = [term for term in terms if self.uses.of(term).group is group]
        if (first := ends.required_first(t for t in conditions if t in only_group)) is not None:
            return first
        is_read_elsewhere = (
            len(only_group) < len(terms)
            or any(on_group([*sums]) for sums in self.parts.sums.values())
            or any(group in groups_of(constraint.scope) for constraint in self.unchanged)
        )
        # If all conditions and costs are the same for every rotation, item 0 can come first.
        if self.every_solution or is_read_elsewhere or not ends.is_round_trip(conditions, "all"):
            return None
        return 0 if all(ends.is_round_trip(part, "times") for part in levels) else None


def _rules_over_legs(terms: list[Term], group: SequenceGroup) -> Iterator[LoopRule]:
    for rule, sequence, _ in filter(None, map(patterns.as_loop, terms)):
        if rule.extent is Extent.LEGS and sequence.arguments[0] is group:
            yield rule


class _TourEnds:
    """Finds the item at which a permutation must start, or can start by symmetry.

    With that item known, the leg from the last item back to the first is a cost on the last item
    alone, and the model is a plain circuit. `legs` is any loop over the permutation's legs. Its two
    loop variables serve as the axes of all tables here.
    """

    def __init__(self, legs: LoopRule, uses: ListUses) -> None:
        self._legs, self._uses, self._bodies = legs, uses, uses.bodies

    def required_first(self, conditions: Iterable[Term]) -> int | None:
        """The first item, if some condition allows no other."""
        for term in conditions:
            if self._uses.of(term).properties == {ListProperty.FIRST}:
                table = self._closing_leg(term)
                mask = None if table is None else as_mask(table)
                if mask is not None and mask[0].sum() == 1:
                    return int(mask[0].argmax())
        return None

    def is_round_trip(self, terms: Sequence[Term], combine: str) -> bool:
        """Whether every rotation of the list gives these terms the same result when combined: each
        loop over the legs has a table, and another term has that table for the closing leg."""
        inner: list[Values | None] = []
        closing: list[Values | None] = []
        for term in terms:
            rule = loop[0] if (loop := patterns.as_loop(term)) else None
            if rule is None:
                closing.append(self._closing_leg(term))
            elif rule.combine != combine:
                return False
            elif rule.extent is Extent.LEGS:
                inner.append(self._bodies.array(rule, self._bodies.body(term)))
            elif rule.extent is not Extent.ITEMS:
                item = self._legs.parameters[rule.extent is Extent.FIRST]
                closing.append(self._closing_leg(self._bodies.instances(term)([item])))
            else:
                return False
        if len(inner) != len(closing) or any(table is None for table in (*inner, *closing)):
            return False
        inner_tables, closing_tables = (map(_entries, filter(None, t)) for t in (inner, closing))
        return Counter(inner_tables) == Counter(closing_tables)

    def _closing_leg(self, root: Operand) -> Values | None:
        """The term's values, by the last item and the first, if it depends on nothing else."""
        last, first = self._legs.parameters
        apply = rebuilder(self._bodies.factory, self._legs.semiring)

        def visit(term: Term, arguments: list[Any]) -> Any:
            if end := end_of(term):
                return first if end is ListProperty.FIRST else last
            return term if term.variable or patterns.as_sequence(term) else apply(term, arguments)

        return self._bodies.array(self._legs, fold(root, visit, {}) if type(root) is Term else root)


def _entries(table: Values) -> tuple[object, ...]:
    """The entries outside the diagonal, as a hashable value."""
    palette, codes = coded(table)
    keys = list(map(constant_key, palette))
    return tuple(keys[code] for code in codes[~np.eye(len(codes), dtype=bool)].tolist())
