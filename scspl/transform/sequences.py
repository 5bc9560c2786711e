"""The one decomposition of sequence variables into their integer variables.

Every loop over a sequence is written out, for each item or pair of items and each list, so this is
for small problems. Only local search and CP-SAT read the compact form.
"""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from weakref import WeakKeyDictionary

from scspl.base import limits
from scspl.base.budget import check_time
from scspl.base.errors import ScsplError
from scspl.base.values import List
from scspl.core import Constraint, Problem, Table
from scspl.core.expressions.factory import TermFactory
from scspl.core.expressions.formula import EvaluationContext, Expression, is_loop, tabulate
from scspl.core.expressions.lists import SequenceTerm, as_operands, by_position, is_list
from scspl.core.expressions.operators import NEUTRAL, sequences
from scspl.core.expressions.record import Make
from scspl.core.expressions.rules import LoopRule, rebuilder
from scspl.core.expressions.terms import Operand, Term, has_arguments, variables_of
from scspl.core.sequences import SequenceGroup, groups_of
from scspl.semirings import Semiring
from scspl.transform.laws import LevelChecker

_OPERATIONS = frozenset(operator.name for operator in sequences.OPERATORS)
_DONE: WeakKeyDictionary[Problem, Problem] = WeakKeyDictionary()


def has_sequence_terms(problem: Problem) -> bool:
    """Whether the problem has sequences that are not written out."""
    return bool(problem.sequences) and any(
        term.operation == "arranged"
        for constraint in problem.constraints
        if type(constraint) is Expression and constraint.origin.implicit
        for term in constraint.order
    )


def without_sequences(problem: Problem) -> Problem:
    """The same variables and levels, with no operation on sequences in any formula."""
    if not has_sequence_terms(problem):
        return problem
    if (done := _DONE.get(problem)) is None:
        if (count := unrolled_size(problem)) > limits.get("loop") // 10:
            raise _too_large(count)
        writer = SequenceWriter(problem)
        pieces = (piece for c in problem.constraints for piece in writer.pieces(c))
        done = _DONE[problem] = problem.with_constraints(pieces)
    return done


def unrolled_size(problem: Problem) -> int:
    """About how many terms the loops over sequences become when they are written out."""
    return sum(_cases(t) for c in problem.constraints if type(c) is Expression for t in c.order)


def _needs_writing(constraint: Constraint) -> bool:
    if type(constraint) is not Expression or not groups_of(constraint.scope):
        return False
    return not constraint.total or any(term.operation in _OPERATIONS for term in constraint.order)


def _cases(term: Term) -> int:
    """About how many terms take the place of this term."""
    if term.operation != "over":
        return 0
    rule: LoopRule = term.arguments[0]
    count: int = term.arguments[1].arguments[0].items.size ** len(rule.parameters)
    return count * (1 + sum(map(_cases, rule.order)))


def _too_large(count: int) -> ScsplError:
    return ScsplError(
        "limit",
        f"writing out the loops over sequences needs {limits.count(count)} cases, "
        f"and the most is {limits.get('loop') // 10:,}, a tenth of the `loop` limit",
        "use fewer items; only `evaluate`, conversion to .scsp, and solving with `auto`, "
        "`anytime` or `cpsat` and without `via` keep the loops as they are",
    )


class SequenceRewriter(ABC):
    """Replaces the operations on sequences in formulas. A subclass says by what. Terms that several
    constraints share stay shared."""

    def __init__(self) -> None:
        self.factory, self._judge = TermFactory(), LevelChecker()
        self._known: dict[Term, Operand] = {}

    def variable(self, term: Term) -> Operand:
        return term

    @abstractmethod
    def size(self, sequence: SequenceTerm) -> Operand: ...

    @abstractmethod
    def item_at(self, sequence: SequenceTerm, position: Operand) -> Operand:
        """Neither `position` nor the result is rewritten yet."""

    @abstractmethod
    def members(
        self, rule: LoopRule, sequence: Term
    ) -> Iterable[tuple[Sequence[Operand], Operand]]:
        """The possible turns of a loop: values for the rule's parameters, each with its test."""

    def over(self, term: Term, make: Make[Operand]) -> Operand:
        """The result is not rewritten yet."""
        rule, sequence, *free = term.arguments
        body = rule.instances(free, rebuilder(self.factory, rule.semiring))
        absent = False if rule.combine == "count" else rule.empty
        turns = self.members(rule, sequence)
        return make(rule.combine, *(make("if", test, body(own), absent) for own, test in turns))

    def piece(
        self, whole: Expression, term: Operand, context: EvaluationContext | None = None
    ) -> Constraint:
        """The rewritten term as a constraint, with the origin and the relabellings of `whole`."""
        check_time()
        context = context or whole.context
        term = self.written(term, context.ambient)
        if not (total := self._judge.is_level(term, context)):
            term = self.guarded(term, whole.term)
        if type(term) is not Term:
            return Table.constant(whole.changed(tabulate(term, context).level_at(())), whole.origin)
        piece = Expression(term, context, whole.origin, total=total)
        piece.changes = whole.changes
        return piece

    def guarded(self, term: Operand, like: Term) -> Operand:
        """For a rewritten level that may have no value."""
        return term

    def written(self, root: Operand, semiring: Semiring | None) -> Operand:
        if type(root) is not Term:
            return root
        if root not in self._known:
            self._known[root] = self._written(root, semiring)
        return self._known[root]

    def _written(self, term: Term, semiring: Semiring | None) -> Operand:
        make, name = partial(self.factory.value, term.span), term.operation
        written = partial(self.written, semiring=semiring)
        if name == "variable":
            return self.variable(term)
        if name == "list_size":
            return written(self.size(SequenceTerm(term.arguments[0], make)))
        if name == "item_at":
            return written(self.item_at(SequenceTerm(term.arguments[0], make), term.arguments[1]))
        if name == "over":
            return written(self.over(term, make))
        if is_list(term):
            size, items = by_position(term, make)
            parts = list(map(written, as_operands(items, make)))
            if type(size) is int:
                return make("list", *parts[:size])
            lists = (make("list", *parts[:count]) for count in range(len(parts) + 1))
            return make("pick", written(size), *lists)
        arguments = list(map(written, term.arguments))
        if has_arguments(term, arguments):
            return term
        found: Operand = rebuilder(self.factory, semiring)(term, arguments)
        return found


class SequenceWriter(SequenceRewriter):
    """Gives the same levels wherever the integer variables stand for lists."""

    def __init__(self, problem: Problem) -> None:
        super().__init__()
        self._arranged: dict[SequenceGroup, Operand] = {}
        self._leaves = {
            variable: term
            for constraint in problem.constraints
            if type(constraint) is Expression and constraint.origin.implicit
            for term in constraint.order
            if (variable := term.variable)
        }

    def pieces(self, constraint: Constraint) -> Iterator[Constraint]:
        if type(constraint) is not Expression or not _needs_writing(constraint):
            yield constraint
        elif not is_loop(constraint.term):
            yield self.piece(constraint, constraint.term)
        else:
            for origin, context, guard, term in constraint.instances(self.members, self.factory):
                if term is not NEUTRAL:
                    term = self.factory.value(constraint.term.span, "if", guard, term, NEUTRAL)
                    piece = self.piece(constraint, term, context)
                    yield piece.moved(piece.scope, origin)

    def guarded(self, term: Operand, like: Term) -> Operand:
        """A mistake counts only where the integer variables stand for lists."""
        make = partial(self.factory.value, like.span)
        tests = [self._is_arranged(group, make) for group in groups_of(variables_of(term))]
        return make("if", make("and", *tests), term, NEUTRAL)

    def _written(self, term: Term, semiring: Semiring | None) -> Operand:
        if term.operation == "arranged":
            return self._is_arranged(term.arguments[0], partial(self.factory.value, term.span))
        return super()._written(term, semiring)

    def size(self, sequence: SequenceTerm) -> Operand:
        return sequence.make("count", *map(sequence.has, range(sequence.count)))

    def item_at(self, sequence: SequenceTerm, position: Operand) -> Operand:
        make, numbers = sequence.make, []
        for item in range(1, sequence.count):
            test = make("and", sequence.has(item), make("==", sequence.position(item), position))
            numbers.append(make("if", test, item, 0))
        return make("index", List(sequence.group.items), make("sum", make("max", 0, *numbers), 1))

    def members(
        self, rule: LoopRule, sequence: Term
    ) -> Iterable[tuple[Sequence[Operand], Operand]]:
        own = SequenceTerm(sequence, partial(self.factory.value, rule.span))
        items = own.group.items.items
        for numbers, test in own.cases(rule.extent, own.size):
            yield [items[number] for number in numbers], test

    def _is_arranged(self, group: SequenceGroup, make: Make[Operand]) -> Operand:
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
        tests = [make("==", own, number) for own in numbers]
        size = make("count", *tests) if number else 1
        for test, at in zip(tests, positions, strict=True):
            yield make("or", make("not", test), make("<=", at, size))
