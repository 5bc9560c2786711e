"""Finds the mistakes in a new constraint: by its type where that settles it, and else by tables."""

from collections.abc import Hashable

from scspl.base.values import Value
from scspl.core import Constraint, Origin, SparseTable, Table
from scspl.core.expressions.formula import Expression, Setting, tabulate
from scspl.core.expressions.operators import FORBIDDEN, NEUTRAL
from scspl.core.expressions.terms import Failure, Term
from scspl.semirings.numeric import Numeric
from scspl.transform import sizes
from scspl.transform.tabulation import Tabulator


class Inspector:
    def __init__(self) -> None:
        self._tabulator = Tabulator(lambda: None, allowance=sizes.current().largest)
        self._verdicts: dict[Hashable, bool] = {}

    def constraint(self, term: Value, setting: Setting, origin: Origin) -> Constraint:
        """The term as a constraint; an error if a small part of it has a tuple with no level."""
        if type(term) is not Term:
            return tabulate(term, setting).moved((), origin)
        expression = Expression(term, setting, origin, sound=self._is_level(term, setting))
        if expression.sound:
            return expression
        tabulator = self._tabulator
        tabulator.thrifty = False
        pieces = tabulator.pieces(expression)
        if _is_written_table(term) and len(pieces) == 1 and type(pieces[0]) in (Table, SparseTable):
            return pieces[0]
        expression.sound = all(piece.levels is not None for piece in pieces)
        expression.tables = None if tabulator.thrifty else pieces
        return expression

    def _is_level(self, value: Value, setting: Setting) -> bool:
        """Whether the types show that the value is always a level."""
        if type(value) is not Term:
            if value is NEUTRAL or value is FORBIDDEN:
                return True
            return type(setting.level(value)) is not Failure
        total, others, low, high, denominator, _ = value.type
        if not total:
            return False
        semiring = id(setting.semiring)
        identity = (
            (semiring, value) if others is None else (semiring, others, low, high, denominator)
        )
        if identity not in self._verdicts:
            judge = self._by_parts if others is None else self._by_range
            self._verdicts[identity] = judge(value, setting)
        return self._verdicts[identity]

    def _by_range(self, term: Term, setting: Setting) -> bool:
        semiring, own = setting.semiring, term.type
        ends = [own.low, own.high] if own.low <= own.high else []
        if ends and not (
            isinstance(semiring, Numeric) and (own.denominator == 1 or not semiring.integer)
        ):
            return False
        return all(self._is_level(value, setting) for value in [*(own.others or ()), *ends])

    def _by_parts(self, term: Term, setting: Setting) -> bool:
        factors, arguments = setting.semiring.factors, term.arguments
        if term.operation in ("if", "pick"):
            return all(self._is_level(branch, setting) for branch in arguments[1:])
        if term.operation == "tuple" and len(arguments) == len(factors):
            parts = zip(arguments, factors, strict=True)
            return all(self._is_level(p, setting._replace(semiring=f)) for p, f in parts)
        return False


def _is_written_table(term: Term) -> bool:
    return term.operation == "match" and all(
        type(head) is Term and head.variable for head in term.arguments[1:]
    )
