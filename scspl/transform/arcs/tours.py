"""Finds the item at which a permutation starts, or at which a round trip can start by symmetry.

With that item known, the leg from the last item back to the first is a cost on the last item
alone. The model is then a plain circuit.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from scspl.core.expressions import patterns
from scspl.core.expressions.constants import constant_key
from scspl.core.expressions.rules import Extent, LoopRule, rebuilder
from scspl.core.expressions.terms import Operand, Term, fold
from scspl.core.expressions.value_arrays import Values, as_mask, coded
from scspl.transform.arcs.symmetry import ListProperty, ListUses, end_of


class TourEnds:
    """Analyses terms that read only one permutation. `legs` is any loop over its legs (pairs of
    consecutive items), whose two loop variables serve as the axes of all tables here."""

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
