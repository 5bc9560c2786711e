"""Decomposes sequence variables into their integer variables: a list and a position for each item.

A *group* is the lists of one declaration. A `LoopRule` holds the body of a loop over a list's items
or *legs* (pairs of consecutive items). Every loop is unrolled, for each item or pair and each list,
so this suits only small problems. Local search and CP-SAT use other `SequenceRewriter`s.
"""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from weakref import WeakKeyDictionary

from scspl.base import limits
from scspl.base.budget import check_time
from scspl.base.errors import ScsplError
from scspl.base.values import List
from scspl.core import Constraint, Problem, Table
from scspl.core.expressions import patterns
from scspl.core.expressions.constants import NEUTRAL
from scspl.core.expressions.factory import TermFactory
from scspl.core.expressions.formula import EvaluationContext, Expression, is_loop, tabulate
from scspl.core.expressions.lists import SequenceTerm, as_operands, by_position, is_list
from scspl.core.expressions.operators import sequences
from scspl.core.expressions.record import Make
from scspl.core.expressions.rules import Extent, LoopRule, rebuilder
from scspl.core.expressions.terms import Operand, Term, has_arguments, variables_of
from scspl.core.sequences import SequenceGroup, groups_of
from scspl.semirings import Semiring
from scspl.transform.laws import LevelChecker

_SEQUENCE_OPERATORS = frozenset(operator.name for operator in sequences.OPERATORS)
_CACHE: WeakKeyDictionary[Problem, Problem] = WeakKeyDictionary()


def _implicit_terms(problem: Problem) -> Iterator[Term]:
    """The terms of the constraints that make the integer variables describe valid lists."""
    formulas = (c for c in problem.constraints if type(c) is Expression and c.origin.implicit)
    return (term for formula in formulas for term in formula.order)


def has_sequence_terms(problem: Problem) -> bool:
    """Whether the problem has sequences that have not been decomposed."""
    return bool(problem.sequences) and any(map(patterns.arranged_group, _implicit_terms(problem)))


def without_sequences(problem: Problem) -> Problem:
    """The same variables and levels, with no operation on sequences in any formula."""
    if not has_sequence_terms(problem):
        return problem
    if problem not in _CACHE:
        if (count := unrolled_size(problem)) > limits.get("loop") // 10:
            raise ScsplError(
                "limit",
                f"unrolling the loops over sequences needs {limits.count(count)} cases, but the "
                f"maximum is {limits.get('loop') // 10:,}, a tenth of the `loop` limit",
                "use fewer items; only `evaluate`, conversion to .scsp, and solving with `auto`, "
                "`anytime` or `cpsat` and without `via` keep the loops as they are",
            )
        decomposer = SequenceDecomposer(problem)
        pieces = (piece for c in problem.constraints for piece in decomposer.pieces(c))
        _CACHE[problem] = problem.with_constraints(pieces)
    return _CACHE[problem]


def unrolled_size(problem: Problem) -> int:
    """Estimate the number of iterations of all loops over sequences, when they are unrolled."""
    terms = (term for c in problem.constraints if type(c) is Expression for term in c.order)
    return count_iterations(terms, lambda group: group.items.size**2)


def count_iterations(terms: Iterable[Term], count_legs: Callable[[SequenceGroup], int]) -> int:
    """The iterations of the loops among these terms, and of the loops nested in those."""
    total = 0
    for rule, sequence, _ in filter(None, map(patterns.as_loop, terms)):
        group: SequenceGroup = sequence.arguments[0]
        count = count_legs(group) if rule.extent is Extent.LEGS else group.items.size
        total += count * (1 + count_iterations(rule.order, count_legs))
    return total


def _needs_rewriting(constraint: Expression) -> bool:
    if not groups_of(constraint.scope):
        return False
    names = (term.operator.name for term in constraint.order)
    return not constraint.total or not _SEQUENCE_OPERATORS.isdisjoint(names)


class SequenceRewriter(ABC):
    """Replaces the operations on sequences in formulas. A subclass supplies the replacements.
    Terms that several constraints share stay shared."""

    keeps_totality = False
    """Whether a constraint that is defined at every assignment stays so after the rewriting."""

    def __init__(self) -> None:
        self.factory, self._checker = TermFactory(), LevelChecker()
        self._known: dict[Term, Operand] = {}

    def variable(self, term: Term) -> Operand:
        return term

    def size(self, sequence: SequenceTerm) -> Operand:
        return sequence.make("count", *map(sequence.has, range(sequence.count)))

    @abstractmethod
    def item_at(self, sequence: SequenceTerm, position: Operand) -> Operand:
        """Neither `position` nor the result is rewritten yet."""

    def members(
        self, rule: LoopRule, sequence: Term
    ) -> Iterable[tuple[Sequence[Operand], Operand]]:
        """The possible iterations of a loop: the parameters' values, each with its guard."""
        term = SequenceTerm(sequence, partial(self.factory.value, rule.span))
        items = term.group.items.items
        for numbers, test in term.cases(rule.extent, term.size):
            yield [items[number] for number in numbers], test

    def over(self, term: Term, make: Make[Operand]) -> Operand:
        """Unroll a loop. The result is not rewritten yet."""
        rule, sequence, *free = term.arguments
        body = rule.instances(free, rebuilder(self.factory, rule.semiring))
        cases = self.members(rule, sequence)
        return make(rule.combine, *(make("if", g, body(items), rule.filler) for items, g in cases))

    def piece(
        self, whole: Expression, term: Operand, context: EvaluationContext | None = None
    ) -> Constraint:
        """Rewrite a part of the constraint `whole`, and return it as a separate constraint."""
        check_time()
        context = context or whole.context
        term = self.rewrite(term, context.ambient)
        if not (total := self._checker.is_level(term, context)):
            term = self.guarded(term, whole)
        if type(term) is not Term:
            return Table.constant(whole.changed(tabulate(term, context).level_at(())), whole.origin)
        total = total or (self.keeps_totality and whole.total)
        piece = Expression(term, context, whole.origin, total=total)
        piece.changes = whole.changes
        return piece

    def guarded(self, term: Operand, whole: Expression) -> Operand:
        """Adjust a rewritten term that may be undefined, or may not be a level."""
        return term

    def rewrite(self, root: Operand, semiring: Semiring | None) -> Operand:
        if type(root) is not Term:
            return root
        if root not in self._known:
            self._known[root] = self._rewrite(root, semiring)
        return self._known[root]

    def _rewrite(self, term: Term, semiring: Semiring | None) -> Operand:
        if term.variable:
            return self.variable(term)
        make = partial(self.factory.value, term.span)
        rewrite = partial(self.rewrite, semiring=semiring)
        if sequence := patterns.sized_sequence(term):
            return rewrite(self.size(SequenceTerm(sequence, make)))
        if access := patterns.as_item_at(term):
            return rewrite(self.item_at(SequenceTerm(access[0], make), access[1]))
        if patterns.as_loop(term):
            return rewrite(self.over(term, make))
        if is_list(term):
            size, items = by_position(term, make)
            parts = list(map(rewrite, as_operands(items, make)))
            if type(size) is int:
                return make("list", *parts[:size])
            lists = (make("list", *parts[:count]) for count in range(len(parts) + 1))
            return make("pick", rewrite(size), *lists)
        arguments = list(map(rewrite, term.arguments))
        if has_arguments(term, arguments):
            return term
        found: Operand = rebuilder(self.factory, semiring)(term, arguments)
        return found


class SequenceDecomposer(SequenceRewriter):
    """The new constraints have the old levels wherever the integer variables describe lists."""

    def __init__(self, problem: Problem) -> None:
        super().__init__()
        self._arranged: dict[SequenceGroup, Operand] = {}
        self._leaves = {term.variable: term for term in _implicit_terms(problem)}

    def pieces(self, constraint: Constraint) -> Iterator[Constraint]:
        if type(constraint) is not Expression or not _needs_rewriting(constraint):
            yield constraint
        elif not is_loop(constraint.term):
            yield self.piece(constraint, constraint.term)
        else:
            for origin, context, guard, term in constraint.instances(self.members, self.factory):
                if term is not NEUTRAL:
                    term = self.factory.value(constraint.term.span, "if", guard, term, NEUTRAL)
                    piece = self.piece(constraint, term, context)
                    yield piece.moved(piece.scope, origin)

    def guarded(self, term: Operand, whole: Expression) -> Operand:
        """An undefined value is an error only where the integer variables describe valid lists."""
        make = partial(self.factory.value, whole.term.span)
        tests = [self._is_arranged(group, make) for group in groups_of(variables_of(term))]
        return make("if", make("and", *tests), term, NEUTRAL)

    def _rewrite(self, term: Term, semiring: Semiring | None) -> Operand:
        if group := patterns.arranged_group(term):
            return self._is_arranged(group, partial(self.factory.value, term.span))
        return super()._rewrite(term, semiring)

    def item_at(self, sequence: SequenceTerm, position: Operand) -> Operand:
        # At most one item is at the position, so the maximum is the number of that item.
        make, numbers = sequence.make, []
        for item in range(1, sequence.count):
            test = make("and", sequence.has(item), make("==", sequence.position(item), position))
            numbers.append(make("if", test, item, 0))
        return make("index", List(sequence.group.items), make("sum", make("max", 0, *numbers), 1))

    def _is_arranged(self, group: SequenceGroup, make: Make[Operand]) -> Operand:
        """The condition that the group's integer variables describe valid lists."""
        if group not in self._arranged:
            positions = [self._leaves[variable] for variable in group.position_variables]
            numbers = [self._leaves[variable] for variable in group.list_variables]
            self._arranged[group] = (
                make("alldifferent", *positions)
                if group.is_permutation
                else make("all", *_arrangement(group, numbers, positions, make))
            )
        return self._arranged[group]


def _arrangement(
    group: SequenceGroup, numbers: Sequence[Term], positions: Sequence[Term], make: Make[Operand]
) -> Iterator[Operand]:
    """No two items of a list share a position, and none has a position past the list's size."""
    pairs = list(zip(numbers, positions, strict=True))
    for (first, at), (second, other) in itertools.combinations(pairs, 2):
        absent = group.optional and make("==", first, 0)
        yield make("or", absent, make("!=", first, second), make("!=", at, other))
    for number in range(int(not group.optional), len(group.names) + 1):
        tests = [make("==", term, number) for term in numbers]
        size = make("count", *tests) if number else 1
        for test, at in zip(tests, positions, strict=True):
            yield make("or", make("not", test), make("<=", at, size))
