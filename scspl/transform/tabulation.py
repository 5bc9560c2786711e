"""Replaces each formula by *pieces*: tables where those are small, and otherwise parts of the
formula or global constraints. A piece whose `levels` is None is still a formula.

No variable is added, so the new problem has the same assignments with the same levels.
"""

import math
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from weakref import WeakKeyDictionary

from scspl.base import limits
from scspl.base.budget import check_time
from scspl.base.resumable import Resumable
from scspl.core import Constraint, Problem, Table, Variable
from scspl.core.constraint import SLICE, Relabelling
from scspl.core.expressions import patterns, terms
from scspl.core.expressions.factory import TermFactory
from scspl.core.expressions.formula import EvaluationContext, Expression, tabulate
from scspl.core.expressions.terms import Operand, Term, fold, has_arguments, variables_of
from scspl.core.expressions.types import type_of
from scspl.core.globals import alldifferent
from scspl.transform import sizes
from scspl.transform.sequences import without_sequences
from scspl.transform.splitting import by_cases, irreducible, split
from scspl.transform.structures import as_sparse_table, recognise

_MANY_USES = 8
"""A binary table that this many constraints share takes less memory than their decompositions."""

_CACHE: WeakKeyDictionary[Problem, Problem] = WeakKeyDictionary()


class TooLargeError(Exception):
    """The tables have exceeded the budget of a `Tabulator`."""


def tabulate_in_steps(problem: Problem, worked: Callable[[int], None]) -> Resumable[Problem]:
    """Replace all formulas, except those that are too large and have no known structure. After each
    constraint, report the effort to `worked` (see `Tabulator.work`) and yield."""
    if not any(type(c) is Expression and not c.irreducible for c in problem.constraints):
        return problem
    if (problem := without_sequences(problem)) not in _CACHE:
        pieces = yield from _pieces(problem.constraints, worked)
        _CACHE[problem] = problem.with_constraints(piece for group in pieces for piece in group)
    return _CACHE[problem]


def marked_irreducible(problem: Problem) -> Problem:
    """The same problem, with its expressions marked so that tabulation skips them."""
    constraints = [c.moved(c.scope, c.origin) for c in problem.constraints]
    for constraint in constraints:
        if type(constraint) is Expression:
            constraint.irreducible = True
    return problem.with_constraints(constraints)


def _pieces(
    constraints: Sequence[Constraint], worked: Callable[[int], None]
) -> Resumable[list[list[Constraint]]]:
    """The pieces of each constraint. If the tables get too large, start again with lower limits."""

    def all_pieces(tabulator: Tabulator) -> Resumable[list[list[Constraint]]]:
        made = []
        for constraint in constraints:
            before = tabulator.work
            made.append(tabulator.pieces(constraint))
            worked(tabulator.work - before)
            yield
        return made

    default = sizes.current()
    lean = default._replace(triple=default.lean, small=default.lean, largest=default.whole)
    try:
        made = yield from all_pieces(Tabulator(default, sizes.memory_budget()))
    except TooLargeError:
        made = yield from all_pieces(Tabulator(lean))
    # Large binary tables are kept if they are shared often, or if the others fit the budget.
    pairs = [
        (at, piece.codes)
        for at, pieces in enumerate(made)
        if pieces[0] is not constraints[at]
        for piece in pieces
        if type(piece) is Table and piece.codes.ndim == 2 and piece.codes.size > default.small
    ]
    uses = Counter(id(codes) for _, codes in pairs)
    rare = [(at, codes) for at, codes in pairs if uses[id(codes)] < _MANY_USES]
    tuples = sum(codes.size / uses[id(codes)] for _, codes in rare)
    if sizes.memory(int(tuples), 2) > sizes.memory_budget():
        leanest = Tabulator(lean._replace(pair=default.small))
        for at in dict(rare):
            made[at] = leanest.pieces(constraints[at])
    return made


class Tabulator:
    """Caches its results, so that formulas of the same shape share their tables."""

    def __init__(self, table_sizes: sizes.Sizes, memory: float = math.inf) -> None:
        """`memory` limits the bytes that a solver needs for all tables except small binary ones."""
        self.sizes, self._memory_budget = table_sizes, memory
        self.spare_tuples: float = math.inf
        """The tuples left for tables that are made only because nothing else was possible."""
        self.work = 0
        """The size of the tables made so far, in units of `SLICE` tuples."""
        self._has_default_sizes = table_sizes == sizes.current()
        self._made: dict[Hashable, tuple[Term, list[tuple[Constraint, list[int]]]]] = {}
        self._relabellings: dict[object, Relabelling] = {}
        self._factory = TermFactory()
        self._memory_limit = limits.get("memory")

    def pieces(self, constraint: Constraint) -> list[Constraint]:
        """Constraints whose combination is this one. Raises for an undefined value."""
        if type(constraint) is not Expression or constraint.irreducible:
            return [constraint]
        check_time()
        if constraint.tables and self._has_default_sizes:
            pieces = self._reused(constraint.tables)
        else:
            pieces = self._shared(constraint)
        for function in constraint.changes:
            change = self._relabellings.setdefault(function, Relabelling(function))
            pieces = [piece.relabelled(change) for piece in pieces]
        return pieces

    def _shared(self, expression: Expression) -> list[Constraint]:
        """The pieces of a formula. Formulas have the same shape if only their variables differ."""
        term, scope, origin = expression.term, expression.scope, expression.origin
        shape = id(expression.context.semiring), terms.shape_of(terms.post_order(term))
        if made := self._made.get(shape):
            moved = [piece.moved([scope[at] for at in slots], origin) for piece, slots in made[1]]
            return self._reused(moved)
        pieces = self._lower(term, expression.context)
        if all(piece.levels is not None for piece in pieces):  # A formula is tied to its variables.
            slot = {variable: at for at, variable in enumerate(scope)}
            # The term is kept, since the shape holds the identities of its constants.
            self._made[shape] = term, [(p, [slot[v] for v in p.scope]) for p in pieces]
        return [piece.moved(piece.scope, origin) for piece in pieces]

    def _reused(self, pieces: list[Constraint]) -> list[Constraint]:
        """Charge for the memory: a solver shares binary tables, but copies others for each use."""
        for piece in pieces:
            if len(piece.scope) > 2 and type(piece) is Table:
                self._charge(piece.scope)
        return pieces

    def _lower(self, term: Operand, context: EvaluationContext) -> list[Constraint]:
        """Try in turn: a small table, a split, a structured constraint, and a large table."""
        check_time()
        scope, lower = variables_of(term), self._lower
        if type(term) is not Term:
            return [self._table(term, scope, context)]
        small = self.sizes.prefers(scope)
        if scope and (sparse := as_sparse_table(term, context)):
            return [sparse.table() if small else sparse]
        if small:
            return [self._table(term, scope, context)]
        if (simpler := _decomposed(term, self._factory)) is not term:
            return lower(simpler, context)
        # An `alldifferent` propagates better than its pairs, so it is split only as a last resort.
        choice = patterns.as_conditional(term)
        test = patterns.without_checks(choice[0]) if choice else None
        distinct = patterns.global_arguments(test, alldifferent.OPERATOR) is not None
        if not distinct and (pieces := split(term, context, lower)) is not None:
            return pieces or [Table.constant(context.semiring.one)]
        if structure := recognise(term, context):
            return [structure]
        if self._has_default_sizes:  # More constraints pay only if none of them stays a formula.
            pieces = (distinct and split(term, context, lower)) or by_cases(term, context, lower)
            if pieces and all(piece.levels is not None for piece in pieces):
                return pieces
        if sizes.within(scope, self.sizes.largest):
            self.spare_tuples -= math.prod(variable.size for variable in scope)
            if self.spare_tuples < 0:
                raise TooLargeError
            return [self._table(term, scope, context)]
        return [irreducible(term, context)]

    def _charge(self, scope: Sequence[Variable]) -> None:
        tuples = math.prod(variable.size for variable in scope)
        if len(scope) > 2 or (len(scope) == 2 and tuples > self.sizes.pair):
            self._memory_budget -= sizes.memory(tuples, len(scope))
            if self._memory_budget < 0:
                raise TooLargeError

    def _table(self, term: Operand, scope: Sequence[Variable], context: EvaluationContext) -> Table:
        self._charge(scope)
        table = tabulate(term, context)
        self.work += table.codes.size // SLICE
        self._memory_limit -= table.codes.nbytes
        if self._memory_limit < 0:
            raise limits.exceeded("memory", "making tables of the formulas")
        return table


def _decomposed(root: Term, factory: TermFactory) -> Operand:
    """An equivalent term whose only global constraint is `alldifferent`."""

    def visit(term: Term, arguments: list[Operand]) -> Operand:
        if not has_arguments(term, arguments):
            term = factory.rebuild(term, arguments)
        if not term.operator.is_global or term.operator is alldifferent.OPERATOR:
            return term
        # A decomposition need not evaluate every argument, but must be undefined wherever the
        # constraint is. So an argument that may be undefined, or of the wrong kind, is also
        # compared with itself.
        make = partial(factory.term, span=term.span)
        needs_numbers, checks = term.operator.takes is not None, []
        for argument in term.arguments:
            kind = type_of(argument)
            if not kind.total or (needs_numbers and not kind.numeric):
                checked = make("div", [argument, 1]) if needs_numbers else argument
                checks.append(make("==", [checked, checked]))
        simpler = factory.decomposed(term)
        return make("all", [*checks, simpler]) if checks else simpler

    return fold(root, visit, {})
