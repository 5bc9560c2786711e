"""Chooses a few values of a formula's sequences at which it is likely to be undefined, if ever."""

from collections.abc import Iterator, Sequence

from scspl.core import Variable
from scspl.core.expressions import patterns
from scspl.core.expressions.formula import Expression
from scspl.core.expressions.rules import Extent
from scspl.core.expressions.terms import Term
from scspl.core.sequences import SequenceGroup, groups_of


def sample_assignments(formula: Expression) -> Iterator[list[int]]:
    """Assignments of the formula's scope. The ordinary variables have their first values."""
    groups = groups_of(formula.scope)
    defaults: dict[Variable, int] = {
        v: at for g in groups for v, at in zip(g.variables, g.encode(_all_in(g, 0)), strict=True)
    }
    for group in groups:
        for lists in _samples(group, formula.order):
            given = defaults | dict(zip(group.variables, group.encode(lists), strict=True))
            yield [given.get(variable, 0) for variable in formula.scope]


def _all_in(
    group: SequenceGroup, number: int, order: Sequence[int] | None = None
) -> list[list[int]]:
    """Put the items of `order`, or all items, into one list."""
    lists: list[list[int]] = [[] for _ in group.names]
    lists[number] = list(range(group.items.size) if order is None else order)
    return lists


def _samples(group: SequenceGroup, terms: Sequence[Term]) -> Iterator[list[list[int]]]:
    everything = range(group.items.size)
    sequences = filter(None, map(patterns.as_sequence, terms))
    number = next((number for owner, number in sequences if owner is group), 0)
    yield _all_in(group, number)
    yield _all_in(group, number, everything[::-1])
    if not group.is_permutation:
        yield _all_in(group, 0, ()) if group.optional else _all_in(group, number - 1)
    # Make each loop meet the undefined, the least and the greatest entries of its tables.
    for rule, sequence, _ in filter(None, map(patterns.as_loop, terms)):
        for table, _ in filter(None, map(patterns.as_item_entry, rule.order)):
            if sequence.arguments[0] is group and table.items is group.items:
                for items in table.extremes():
                    order = [*items, *(item for item in everything if item not in items)]
                    order = order[::-1] if rule.extent is Extent.LAST else order
                    yield _all_in(group, sequence.arguments[1], order)
