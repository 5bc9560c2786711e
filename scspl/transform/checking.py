"""Checks at compile time that a constraint has a level at every assignment (is *total*).

The term's type often proves that. Otherwise the term is split into tables or smaller formulas
(*pieces*), and computing the tables raises the error.
"""

from collections.abc import Iterable, Iterator, Sequence

from scspl.base.budget import Budget, Stopped
from scspl.core import Constraint, Origin, SparseTable, Table, Variable
from scspl.core.expressions import patterns
from scspl.core.expressions.formula import EvaluationContext, Expression, tabulate
from scspl.core.expressions.rules import Extent
from scspl.core.expressions.terms import Operand, Term
from scspl.core.sequences import SequenceGroup, groups_of
from scspl.transform import sizes
from scspl.transform.laws import LevelChecker
from scspl.transform.splitting import is_total
from scspl.transform.tabulation import Tabulator, TooLargeError


class ConstraintChecker:
    """Tabulates only within the time budget that was current at the checker's creation. After that
    budget, an undefined value is left for the solver to report."""

    def __init__(self) -> None:
        self._checker, self._budget = LevelChecker(), Budget()
        self._tabulator = Tabulator(sizes.current(), sizes.memory_budget())
        self._tabulator.spare_tuples = sizes.current().largest

    def constraint(self, term: Operand, context: EvaluationContext, origin: Origin) -> Constraint:
        """Make a constraint. Raises an error if a part that is small enough is undefined."""
        if type(term) is not Term:
            return tabulate(term, context).moved((), origin)
        expression = Expression(term, context, origin, total=self._checker.is_level(term, context))
        if expression.total:
            return expression
        if groups_of(expression.scope):
            return _check_on_samples(expression)
        try:
            with self._budget:
                pieces = self._pieces(expression)
        except Stopped:
            return expression
        # A `table` of the model whose columns are all plain variables stays a table.
        rows, columns = patterns.as_table_match(term) or (None, ())
        is_plain = rows is not None and all(type(c) is Term and c.variable for c in columns)
        if is_plain and list(map(type, pieces)) in ([Table], [SparseTable]):
            return pieces[0]
        expression.total = all(map(is_total, pieces))
        # Pieces made with lowered limits are not kept, as a solver may want larger tables.
        expression.tables = pieces if self._tabulator.sizes.largest > 0 else None
        return expression

    def _pieces(self, expression: Expression) -> list[Constraint]:
        try:
            return self._tabulator.pieces(expression)
        except TooLargeError:  # From here on, `largest` is 0 and only small tables are made.
            self._tabulator = Tabulator(sizes.current()._replace(largest=0))
            return self._tabulator.pieces(expression)


def _check_on_samples(expression: Expression) -> Expression:
    """Evaluate the formula on some sample lists, which raises an error if it is undefined there.

    A group of lists is encoded by each item's list number and position. Most assignments of these
    variables describe no valid lists, so a table would report errors that cannot occur.
    """
    groups, assignment = groups_of(expression.scope), dict[Variable, int]()
    for group in groups:
        lists = _all_in(group, 0, range(group.items.size))
        assignment.update(zip(group.variables, group.encode(lists), strict=True))
    for group in groups:
        for lists in _samples(group, expression.order):
            given = assignment | dict(zip(group.variables, group.encode(lists), strict=True))
            expression.level_at([given.get(variable, 0) for variable in expression.scope])
    return expression


def _all_in(group: SequenceGroup, index: int, order: Iterable[int]) -> list[list[int]]:
    """The group's lists, if the list with this index has the items of `order`."""
    lists: list[list[int]] = [[] for _ in group.names]
    lists[index] = list(order)
    return lists


def _samples(group: SequenceGroup, terms: Sequence[Term]) -> Iterator[list[list[int]]]:
    """Values of the group at which an undefined value in the terms is likely to show."""
    everything = range(group.items.size)
    sequences = filter(None, map(patterns.as_sequence, terms))
    number = next((number for owner, number in sequences if owner is group), 0)
    yield _all_in(group, number, everything)
    yield _all_in(group, number, everything[::-1])
    if not group.is_permutation:
        yield _all_in(group, 0, ()) if group.optional else _all_in(group, number - 1, everything)
    # For each table that a loop's body looks up by item, take the items of its undefined, least
    # and greatest entries. Put them first in the loop's list, or last if the loop reads that end.
    for rule, sequence, _ in filter(None, map(patterns.as_loop, terms)):
        for table, _ in filter(None, map(patterns.as_item_entry, rule.order)):
            if sequence.arguments[0] is group and table.items is group.items:
                for items in table.extremes():
                    order = [*items, *(item for item in everything if item not in items)]
                    order = order[::-1] if rule.extent is Extent.LAST else order
                    yield _all_in(group, sequence.arguments[1], order)
