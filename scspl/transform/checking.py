"""Finds the mistakes in a new constraint: by its type where that settles it, and else by tables."""

from scspl.base.budget import Budget, Stopped
from scspl.core import Constraint, Origin, SparseTable, Table
from scspl.core.expressions.formula import EvaluationContext, Expression, tabulate
from scspl.core.expressions.terms import Operand, Term
from scspl.core.sequences import groups_of
from scspl.transform import sizes
from scspl.transform.laws import LevelChecker
from scspl.transform.sample_lists import sample_assignments
from scspl.transform.splitting import is_total
from scspl.transform.tabulation import Tabulator, TooLargeError


class ConstraintChecker:
    """Makes tables until the end of the budget in which it was created. After that, a formula is
    left to the solver, which reports a mistake when it meets one."""

    def __init__(self) -> None:
        self._judge, self._budget = LevelChecker(), Budget()
        self._tabulator = Tabulator(sizes.current(), sizes.memory_budget())
        self._tabulator.spare = sizes.current().largest

    def constraint(self, term: Operand, context: EvaluationContext, origin: Origin) -> Constraint:
        """The term as a constraint; an error if a small part of it has a tuple with no level."""
        if type(term) is not Term:
            return tabulate(term, context).moved((), origin)
        expression = Expression(term, context, origin, total=self._judge.is_level(term, context))
        if expression.total:
            return expression
        if groups_of(expression.scope):
            return _tried_on_lists(expression)
        try:
            with self._budget:
                pieces = self._pieces(expression)
        except Stopped:
            return expression
        if _is_written_table(term) and len(pieces) == 1 and type(pieces[0]) in (Table, SparseTable):
            return pieces[0]
        expression.total = all(map(is_total, pieces))
        expression.tables = pieces if self._tabulator.sizes.largest else None
        return expression

    def _pieces(self, expression: Expression) -> list[Constraint]:
        try:
            return self._tabulator.pieces(expression)
        except TooLargeError:  # From here on, only what is small is tried.
            self._tabulator = Tabulator(sizes.current()._replace(largest=0))
            return self._tabulator.pieces(expression)


def _tried_on_lists(expression: Expression) -> Expression:
    """Most values of a sequence's integer variables stand for no lists, and a mistake there does
    not count. So the formula is tried on some lists, and not on a table."""
    for values in sample_assignments(expression):
        expression.level_at(values)
    return expression


def _is_written_table(term: Term) -> bool:
    return term.operation == "match" and all(
        type(head) is Term and head.variable for head in term.arguments[1:]
    )
