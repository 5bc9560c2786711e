"""The encoding of terms, put together. Each term is encoded once, however many use it."""

from collections import Counter
from collections.abc import Iterable

from scspl.base.numbers import is_finite
from scspl.core import Variable
from scspl.core.expressions.constants import Failure, constant_key
from scspl.core.expressions.kinds import finite
from scspl.core.expressions.operators import resolve
from scspl.core.expressions.terms import Operand, Term
from scspl.semirings import Semiring
from scspl.solvers.external.cpsat import conditions, lookups, numbers
from scspl.solvers.external.cpsat.affine import FALSE, TRUE, Affine, fixed
from scspl.solvers.external.cpsat.encoder import EXACT, OVER, UNDER, Encoder, Lookup, Side
from scspl.solvers.external.cpsat.model import Given, Model
from scspl.transform.detection.clauses import stripped


class Formulas(Encoder):
    def __init__(self, model: Model, ambient: Semiring | None, roots: Iterable[Term]) -> None:
        super().__init__(model, ambient)
        uses = _uses(roots)
        self._shared = {term for term, count in uses.items() if count > 1}
        self._cells = conditions.cells(uses)
        self._lookups = lookups.Lookups(self)
        self._literals: dict[Term, tuple[int, int]] = {}
        """With the sides from which each is linked so far."""
        self._numbers: dict[tuple[Term, Side], Affine] = {}
        self._names: dict[object, Variable] = {}
        self._tables: dict[Term, Lookup] = {}
        self._tabled: dict[Term, bool] = {}
        self._numeric: dict[Term, bool] = {}

    def is_shared(self, term: Operand) -> bool:
        return term in self._shared

    def tabled(self, term: Term) -> bool:
        if (found := self._tabled.get(term)) is None:
            found = self._tabled[term] = lookups.is_tabled(self, term)
        return found

    def lookup(self, term: Term) -> Lookup:
        if term not in self._tables:
            self._tables[term] = self._lookups.lookup(term)
        return self._tables[term]

    def named(self, value: Operand) -> Variable:
        value = resolve(value, self.ambient)
        identity = value if type(value) is Term else constant_key(value)
        if identity not in self._names:
            self._names[identity] = lookups.name(self, value)
        return self._names[identity]

    def make(self, like: Term, operation: str, *arguments: Operand) -> Operand:
        return super().make(like, operation, *(resolve(a, self.ambient) for a in arguments))

    def post(self, condition: Operand, truth: bool = True, given: Given = ()) -> None:
        if FALSE in given:
            return
        given = tuple(literal for literal in dict.fromkeys(given) if literal != TRUE)
        condition, truth = stripped(condition, truth)
        if (literal := self._at_hand(condition)) is not None:
            self.model.clause([literal if truth else ~literal, *(~other for other in given)])
        else:
            assert type(condition) is Term  # A constant has a literal.
            conditions.post(self, condition, truth, given)

    def _at_hand(self, condition: Operand) -> int | None:
        if type(condition) is Term and condition in self._literals:
            literal, linked = self._literals[condition]
            return literal if linked == EXACT else None
        if type(condition) is Term and condition in self._cells:
            scope, at = self._cells[condition]
            return self.tables.tuples(scope)[at]
        found = conditions.at_hand(self, condition)
        if found is not None and type(condition) is Term:
            self._literals[condition] = found, EXACT
        return found

    def literal(self, condition: Operand, side: Side = EXACT) -> int:
        condition, truth = stripped(condition, True)
        if (literal := self._at_hand(condition)) is None:
            assert type(condition) is Term  # A constant has a literal.
            side = side.times(truth)
            literal, linked = self._literals.get(condition) or (self.model.boolean(), 0)
            if side & UNDER and not linked & UNDER:
                conditions.post(self, condition, True, (literal,))
            if side & OVER and not linked & OVER:
                conditions.post(self, condition, False, (~literal,))
            self._literals[condition] = literal, linked | side
        return literal if truth else ~literal

    def is_number(self, value: Operand) -> bool:
        if type(value) is not Term:
            return is_finite(resolve(value, self.ambient))
        if value.type.numeric or value.operation == "failure":
            return True
        if value not in self._numeric:
            self._numeric[value] = self._is_number(value)
        return self._numeric[value]

    def _is_number(self, term: Term) -> bool:
        """For a term whose type does not show it."""
        if term.variable or term.type.logical or term.operation in ("tuple", "list", "set", ".."):
            return False
        if term.operation == "sum" and not all(map(self.is_number, term.arguments)):
            return False
        if self.tabled(term):
            return all(is_finite(v) or type(v) is Failure for v in self.lookup(term).palette)
        return term.operation not in ("if", "pick") or all(map(self.is_number, term.arguments[1:]))

    def number(self, value: Operand, side: Side = EXACT) -> Affine:
        if type(value) is not Term:
            return fixed(finite(resolve(value, self.ambient)))
        found = self._numbers.get((value, EXACT)) or self._numbers.get((value, side))
        if found is None:
            found = self._numbers[value, side] = numbers.number(self, value, side)
        return found


def _uses(roots: Iterable[Term]) -> Counter[Term]:
    """For each term of several variables, how many others use it, negated or not."""
    uses: Counter[Term] = Counter()
    stack = list(roots)
    while stack:
        term, _ = stripped(stack.pop(), True)
        if type(term) is Term and (term.few_variables is None or len(term.few_variables) > 1):
            uses[term] += 1
            if uses[term] == 1:
                stack += term.arguments
    return uses
