"""Checks at compile time that a constraint has a level at every assignment.

The term's type often proves that. Otherwise the term is tabulated, which raises the error.
"""

from scspl.base.budget import Budget, Stopped
from scspl.core import Constraint, Origin, SparseTable, Table
from scspl.core.expressions import patterns
from scspl.core.expressions.formula import EvaluationContext, Expression, tabulate
from scspl.core.expressions.terms import Operand, Term
from scspl.core.sequences import groups_of
from scspl.transform import sizes
from scspl.transform.laws import LevelChecker
from scspl.transform.sample_lists import sample_assignments
from scspl.transform.splitting import is_total
from scspl.transform.tabulation import Tabulator, TooLargeError


class ConstraintChecker:
    """Tabulates only within the time budget that was current at its creation. After that, the
    solver reports an undefined value when it meets one."""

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
        if _is_written_table(term) and len(pieces) == 1 and type(pieces[0]) in (Table, SparseTable):
            return pieces[0]
        expression.total = all(map(is_total, pieces))
        expression.tables = pieces if self._tabulator.sizes.largest else None
        return expression

    def _pieces(self, expression: Expression) -> list[Constraint]:
        try:
            return self._tabulator.pieces(expression)
        except TooLargeError:  # From here on, only small tables are made.
            self._tabulator = Tabulator(sizes.current()._replace(largest=0))
            return self._tabulator.pieces(expression)


def _check_on_samples(expression: Expression) -> Expression:
    """Most values of a sequence's integer variables stand for no lists, and an undefined value
    there is no error. So the formula is evaluated on some lists, and is not tabulated."""
    for values in sample_assignments(expression):
        expression.level_at(values)
    return expression


def _is_written_table(term: Term) -> bool:
    match = patterns.as_table_match(term)
    return match is not None and all(type(head) is Term and head.variable for head in match[1])
