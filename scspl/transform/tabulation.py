"""From expressions to tables where those fit, and otherwise to whatever keeps them small.

No variable is added, so the new problem has the same assignments with the same levels.
"""

import math
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from weakref import WeakKeyDictionary

from scspl.base import limits
from scspl.base.budget import check_time
from scspl.base.resumable import Resumable, finish
from scspl.core import Constraint, Problem, Table, Variable
from scspl.core.constraint import SLICE, Relabelling
from scspl.core.expressions.factory import TermFactory
from scspl.core.expressions.formula import EvaluationContext, Expression, tabulate
from scspl.core.expressions.terms import Operand, Term, post_order, shape_of, variables_of
from scspl.transform import sizes
from scspl.transform.decomposition import decomposed
from scspl.transform.sequences import without_sequences
from scspl.transform.sizes import Sizes, within
from scspl.transform.splitting import bare, by_cases, irreducible, split
from scspl.transform.structures import as_sparse_table, recognise

_POPULAR = 8
"""A table that so many pairs share takes less room than their decompositions."""

_DONE: WeakKeyDictionary[Problem, Problem] = WeakKeyDictionary()


class TooLargeError(Exception):
    """The tables have passed their allowance."""


def without_expressions(problem: Problem) -> Problem:
    """The problem without expressions, but for those that are too wide and have no structure."""
    return finish(tabulate_in_steps(problem, lambda count: None))


def tabulate_in_steps(problem: Problem, worked: Callable[[int], None]) -> Resumable[Problem]:
    """As `without_expressions`, with one step for each constraint. `worked` is told how many
    slices of large tables each step made."""
    if not any(type(c) is Expression and not c.irreducible for c in problem.constraints):
        return problem
    if (problem := without_sequences(problem)) not in _DONE:
        pieces = yield from _pieces(problem.constraints, worked)
        _DONE[problem] = problem.with_constraints(piece for own in pieces for piece in own)
    return _DONE[problem]


def marked_irreducible(problem: Problem) -> Problem:
    """The same constraints, of which nobody will try to make tables again."""
    constraints = [c.moved(c.scope, c.origin) for c in problem.constraints]
    for constraint in constraints:
        if type(constraint) is Expression:
            constraint.irreducible = True
    return problem.with_constraints(constraints)


def _pieces(
    constraints: Sequence[Constraint], worked: Callable[[int], None]
) -> Resumable[list[list[Constraint]]]:
    """Tables are the best form, until together they are too large: then few are made."""

    def all_pieces(tabulator: Tabulator) -> Resumable[list[list[Constraint]]]:
        made = []
        for constraint in constraints:
            before = tabulator.work
            made.append(tabulator.pieces(constraint))
            worked(tabulator.work - before)
            yield
        return made

    usual = sizes.current()
    lean = usual._replace(triple=usual.lean, small=usual.lean, largest=usual.whole)
    try:
        made = yield from all_pieces(Tabulator(usual, sizes.memory_budget()))
    except TooLargeError:
        made = yield from all_pieces(Tabulator(lean))
    pairs = [
        (at, piece.codes)
        for at, own in enumerate(made)
        if own[0] is not constraints[at]
        for piece in own
        if type(piece) is Table and piece.codes.ndim == 2 and piece.codes.size > usual.small
    ]
    uses = Counter(id(codes) for _, codes in pairs)
    rare = [(at, codes.size / uses[id(codes)]) for at, codes in pairs if uses[id(codes)] < _POPULAR]
    if sizes.memory(int(sum(share for _, share in rare)), 2) > sizes.memory_budget():
        leanest = Tabulator(lean._replace(pair=usual.small))
        for at in dict(rare):
            made[at] = leanest.pieces(constraints[at])
    return made


class Tabulator:
    """Remembers what it has made, so that equal formulas share their tables."""

    def __init__(self, own: Sizes, allowance: float = math.inf) -> None:
        """`allowance` is in a solver's bytes, for every table but the small ones of pairs."""
        self.sizes, self._allowance = own, allowance
        self.spare: float = math.inf
        """Tuples, for the tables that are not small. Past them too it raises TooLargeError."""
        self.work = 0
        """Counts the slices of the large tables that were made."""
        self._usual = own == sizes.current()
        self._made: dict[Hashable, tuple[Term, list[tuple[Constraint, list[int]]]]] = {}
        self._relabellings: dict[object, Relabelling] = {}
        self._factory = TermFactory()
        self._room = limits.get("memory")

    def pieces(self, constraint: Constraint) -> list[Constraint]:
        """Constraints whose combination is this one. It raises the mistakes that it meets."""
        if type(constraint) is not Expression or constraint.irreducible:
            return [constraint]
        check_time()
        if constraint.tables and self._usual:
            pieces = self._reused(constraint.tables)
        else:
            pieces = self._shared(constraint)
        for function in constraint.changes:
            change = self._relabellings.setdefault(function, Relabelling(function))
            pieces = [piece.relabelled(change) for piece in pieces]
        return pieces

    def _shared(self, expression: Expression) -> list[Constraint]:
        term, scope, origin = expression.term, expression.scope, expression.origin
        shape = id(expression.context.semiring), shape_of(post_order(term))
        if made := self._made.get(shape):
            return self._reused([p.moved([scope[at] for at in own], origin) for p, own in made[1]])
        pieces = self._lower(term, expression.context)
        if all(piece.levels is not None for piece in pieces):  # A formula names its own variables.
            slot = {variable: at for at, variable in enumerate(scope)}
            # The term is kept, since the shape holds the identities of its constants.
            self._made[shape] = term, [(p, [slot[v] for v in p.scope]) for p in pieces]
        return [piece.moved(piece.scope, origin) for piece in pieces]

    def _reused(self, pieces: list[Constraint]) -> list[Constraint]:
        """A solver shares the tables of pairs, but copies a wider one for each use."""
        for piece in pieces:
            if len(piece.scope) > 2 and type(piece) is Table:
                self._charge(piece.scope)
        return pieces

    def _lower(self, term: Operand, context: EvaluationContext) -> list[Constraint]:
        check_time()
        scope, lower = variables_of(term), self._lower
        if type(term) is not Term:
            return [self._table(term, scope, context)]
        small = self.sizes.prefers(scope)
        if scope and (sparse := as_sparse_table(term, context)):
            return [sparse.table() if small else sparse]
        if small:
            return [self._table(term, scope, context)]
        if (simpler := decomposed(term, self._factory, kept=["alldifferent"])) is not term:
            return lower(simpler, context)
        # Whole, an `alldifferent` propagates better than as pairs.
        test = term.arguments[0] if term.operation == "if" else None
        distinct = type(test) is Term and bare(test).operation == "alldifferent"
        if not distinct and (pieces := split(term, context, lower)) is not None:
            return pieces or [Table.constant(context.semiring.one)]
        if structure := recognise(term, context):
            return [structure]
        if self._usual:  # These multiply the constraints, which pays only if none stays a formula.
            pieces = (distinct and split(term, context, lower)) or by_cases(term, context, lower)
            if pieces and all(piece.levels is not None for piece in pieces):
                return pieces
        if within(scope, self.sizes.largest):
            self.spare -= math.prod(variable.size for variable in scope)
            if self.spare < 0:
                raise TooLargeError
            return [self._table(term, scope, context)]
        return [irreducible(term, context)]

    def _charge(self, scope: Sequence[Variable]) -> None:
        tuples = math.prod(variable.size for variable in scope)
        if len(scope) > 2 or (len(scope) == 2 and tuples > self.sizes.pair):
            self._allowance -= sizes.memory(tuples, len(scope))
            if self._allowance < 0:
                raise TooLargeError

    def _table(self, term: Operand, scope: Sequence[Variable], context: EvaluationContext) -> Table:
        self._charge(scope)
        table = tabulate(term, context)
        self.work += table.codes.size // SLICE
        self._room -= table.codes.nbytes
        if self._room < 0:
            raise limits.exceeded("memory", "making tables of the formulas")
        return table
