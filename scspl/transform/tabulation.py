"""From expressions to tables where those fit, and otherwise to whatever keeps them small.

No variable is added, so the new problem has the same assignments with the same levels.
"""

import math
from collections.abc import Callable, Hashable
from weakref import WeakKeyDictionary

from scspl.base import limits
from scspl.base.values import Value
from scspl.core import Constraint, Problem, Table
from scspl.core.constraint import Relabelling
from scspl.core.expressions.formula import Expression, Setting, tabulate
from scspl.core.expressions.maker import Maker
from scspl.core.expressions.terms import Term, post_order, shape_of, variables_of
from scspl.transform import sizes
from scspl.transform.decomposition import decomposed
from scspl.transform.sizes import is_small, within
from scspl.transform.splitting import by_cases, irreducible, split
from scspl.transform.structures import listed, recognise

_DONE: WeakKeyDictionary[Problem, Problem] = WeakKeyDictionary()


def without_expressions(problem: Problem, check: Callable[[], None]) -> Problem:
    """The problem without expressions, but for those that are too wide and have no structure."""
    if not any(type(c) is Expression and not c.irreducible for c in problem.constraints):
        return problem
    if problem not in _DONE:
        tabulator = Tabulator(check)
        pieces = (piece for c in problem.constraints for piece in tabulator.pieces(c))
        _DONE[problem] = problem.with_constraints(pieces)
    return _DONE[problem]


class Tabulator:
    """Remembers what it has made, so that equal formulas share their tables.

    `allowance` is for the tuples of all the tables that are not small.
    """

    def __init__(self, check: Callable[[], None], allowance: float = math.inf) -> None:
        self.check, self.allowance = check, allowance
        self.thrifty = False
        """Some table was not made for want of allowance."""
        self._made: dict[Hashable, tuple[Term, list[tuple[Constraint, list[int]]]]] = {}
        self._relabellings: dict[object, Relabelling] = {}
        self._maker = Maker()
        self._room = limits.get("memory")

    def pieces(self, constraint: Constraint) -> list[Constraint]:
        """Constraints whose combination is this one. It raises the mistakes that it meets."""
        if type(constraint) is not Expression or constraint.irreducible:
            return [constraint]
        self.check()
        pieces = constraint.tables or self._shared(constraint)
        for function in constraint.changes:
            change = self._relabellings.setdefault(function, Relabelling(function))
            pieces = [piece.relabelled(change) for piece in pieces]
        return pieces

    def _shared(self, expression: Expression) -> list[Constraint]:
        term, scope, origin = expression.term, expression.scope, expression.origin
        shape = id(expression.setting.semiring), shape_of(post_order(term))
        if shape not in self._made:
            pieces = self._lower(term, expression.setting)
            if any(piece.levels is None for piece in pieces):  # Its errors name its own variables.
                return [piece.moved(piece.scope, origin) for piece in pieces]
            slot = {variable: at for at, variable in enumerate(scope)}
            # The term is kept, since the shape holds the identities of its constants.
            self._made[shape] = term, [(p, [slot[v] for v in p.scope]) for p in pieces]
        return [p.moved([scope[at] for at in slots], origin) for p, slots in self._made[shape][1]]

    def _lower(self, term: Value, setting: Setting) -> list[Constraint]:
        self.check()
        scope, lower = variables_of(term), self._lower
        small = is_small(scope)
        if scope and (sparse := listed(term, setting)):
            return [sparse.table() if small else sparse]
        if small:
            return [self._table(term, setting)]
        if (simpler := decomposed(term, self._maker, kept=["alldifferent"])) is not term:
            return lower(simpler, setting)
        conjunction = term.operation == "if" and _is_alldifferent(term.arguments[0])
        if not conjunction and (pieces := split(term, setting, lower)) is not None:
            return pieces or [Table.constant(setting.semiring.one)]
        if structure := recognise(term, setting):
            return [structure]
        if pieces := (conjunction and split(term, setting, lower)) or by_cases(
            term, setting, lower
        ):
            return pieces
        if within(scope, sizes.current().largest):
            if (size := math.prod(v.size for v in scope)) <= self.allowance:
                self.allowance -= size
                return [self._table(term, setting)]
            self.thrifty = True
        return [irreducible(term, setting)]

    def _table(self, term: Value, setting: Setting) -> Table:
        table = tabulate(term, setting)
        self._room -= table.codes.nbytes
        if self._room < 0:
            raise limits.exceeded("memory", "making tables of the formulas")
        return table


def _is_alldifferent(test: Value) -> bool:
    """Whole, it propagates better than as pairs."""
    while type(test) is Term and test.operation == "condition":
        test = test.arguments[0]
    return type(test) is Term and test.operation == "alldifferent"
