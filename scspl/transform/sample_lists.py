"""A few values of a formula's sequences, at which a mistake in it is likely to show."""

from collections.abc import Iterator, Sequence

from scspl.core import Variable
from scspl.core.expressions.formula import Expression
from scspl.core.expressions.rules import Extent, LoopRule
from scspl.core.expressions.terms import Term
from scspl.core.sequences import SequenceGroup, groups_of

Lists = list[list[int]]


def sample_assignments(formula: Expression) -> Iterator[list[int]]:
    """Assignments of the formula's scope. The ordinary variables have their first values."""
    groups = groups_of(formula.scope)
    usual: dict[Variable, int] = {
        v: at for g in groups for v, at in zip(g.variables, g.encode(_all_in(g, 0)), strict=True)
    }
    for group in groups:
        for lists in _samples(group, formula.order):
            given = usual | dict(zip(group.variables, group.encode(lists), strict=True))
            yield [given.get(variable, 0) for variable in formula.scope]


def _all_in(group: SequenceGroup, number: int, order: Sequence[int] | None = None) -> Lists:
    lists: Lists = [[] for _ in group.names]
    lists[number] = list(range(group.items.size) if order is None else order)
    return lists


def _samples(group: SequenceGroup, terms: Sequence[Term]) -> Iterator[Lists]:
    everything = range(group.items.size)
    own = [term for term in terms if term.operation == "sequence" and term.arguments[0] is group]
    number = own[0].arguments[1] if own else 0
    yield _all_in(group, number)
    yield _all_in(group, number, everything[::-1])
    if not group.is_permutation:
        yield _all_in(group, 0, ()) if group.optional else _all_in(group, number - 1)
    for term in terms:
        if term.operation == "over" and term.arguments[1] in own:
            rule: LoopRule = term.arguments[0]
            for entry in (inner for inner in rule.order if inner.operation == "item_entry"):
                if entry.arguments[0].items is group.items:
                    for items in entry.arguments[0].extremes():
                        order = [*items, *(item for item in everything if item not in items)]
                        order = order[::-1] if rule.extent is Extent.LAST else order
                        yield _all_in(group, term.arguments[1].arguments[1], order)
