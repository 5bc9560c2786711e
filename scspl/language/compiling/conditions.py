"""Compiles the condition after `where` or `why not`, which may name criteria and outputs.

A *criterion* is one named objective of a multi-objective model, as in `solve where price <= 9`.
Each criterion is first compiled as a placeholder term. A second pass then replaces each operation
on a placeholder by the best form that `criteria.CriterionTerms` has for it.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

from scspl.base.errors import UnsupportedError
from scspl.base.numbers import is_number
from scspl.core import Constraint, Origin, Problem
from scspl.core.expressions import formula, operators, patterns
from scspl.core.expressions.constants import FORBIDDEN, NEUTRAL
from scspl.core.expressions.operators.levels import BETTER, Orders
from scspl.core.expressions.rules import rebuilder
from scspl.core.expressions.terms import Operand, Symbolic, Term, fold, has_arguments
from scspl.language.compiling import checker, static_checks
from scspl.language.compiling.criteria import CriterionOperation, CriterionTerms
from scspl.language.compiling.evaluator import Evaluator
from scspl.language.compiling.outputs import Outputs
from scspl.language.compiling.scope import UNITS, AlreadyReported, Declaration
from scspl.language.parsing import syntax
from scspl.semirings.names import Criterion, named_criteria
from scspl.semirings.numeric import Numeric
from scspl.transform import sizes
from scspl.transform.checking import ConstraintChecker

_NOT_OF_SYMBOLS = ("abs", "all", "any", "count", "max", "min", "round", "size", "sum")
"""Functions whose arguments cannot be symbols."""


def _better_in(criterion: Criterion, a: Operand, b: Operand) -> tuple[str, list[Any]]:
    """The operation and arguments for `better(a, b)` in the criterion's semiring."""
    if isinstance(criterion.semiring, Numeric):
        return ">" if criterion.semiring.ascending else "<", [a, b]
    return "better", [Orders([criterion.semiring]), a, b]


class ConditionCompiler(checker.Checker):
    """Compiles one condition. `problem` has the constraints that remain after `without`."""

    def __init__(
        self, evaluator: Evaluator, problem: Problem, outputs: Outputs, node: syntax.Expression
    ) -> None:
        super().__init__(evaluator.scope)
        self._evaluator, self._problem = evaluator, problem
        self._outputs, self._node = outputs, node
        self._criteria = named_criteria(problem.semiring)
        self._placeholders: dict[str, Term] = {}
        self._criterion_of: dict[Term, Criterion] = {}

    def compile(self) -> tuple[Constraint, Constraint | None, bool]:
        """Return three values: the condition as a hard constraint; a relaxation of the condition
        that is much easier to solve, or None; and whether the Pareto front under the condition is
        a subset of the Pareto front under the relaxation."""
        evaluator, node = self._evaluator, self._node
        try:
            self.visit(node)
            self.finish()
            test = evaluator.condition(evaluator.value(node, {}), node)
            if not self._criterion_of or type(test) is not Term:
                return self._required(test), None, False
            known: dict[Term, Operand] = {}
            exact = fold(test, self._without_placeholders, known)
            static_checks.check_kinds(self.scope, exact)
            relaxed = self._relaxed(test, True, known)
            rest = self._without_front_filters(test, known)
        except UnsupportedError:
            message = "a constraint has too many variables to be split into its criteria"
            hint = "write the constraint's level as a tuple, with one part for each criterion"
            raise self.scope.error(node, "refused", message, hint) from None
        condition = self._required(exact)
        if sizes.is_small(condition.scope):
            return condition, None, False
        if rest is not None:
            return condition, self._required(rest), True
        return condition, None if relaxed is exact else self._required(relaxed), False

    def _without_front_filters(self, test: Term, exact: dict[Term, Operand]) -> Operand | None:
        """The condition without the conjuncts that can be applied to the finished Pareto front;
        None if there are none. `exact` maps each subterm to its form without placeholders."""
        if (matched := self._operation_on_criterion(test)) and self._terms.filters_front(matched):
            return True
        is_conjunction, _ = patterns.as_junction(test) or (False, ())
        if is_conjunction and all(type(part) is Term for part in test.arguments):
            rests = [self._without_front_filters(part, exact) for part in test.arguments]
            if any(rest is not None for rest in rests):
                pairs = zip(rests, test.arguments, strict=True)
                parts = [exact[old] if rest is None else rest for rest, old in pairs]
                return self._with_arguments(test, parts)
        return None

    def _required(self, test: Operand) -> Constraint:
        semiring, source, node = self._problem.semiring, self.scope.source, self._node
        level = self._evaluator.factory.value(node, "if", test, NEUTRAL, FORBIDDEN)
        context = formula.EvaluationContext(semiring, semiring, source, node, {})
        origin = Origin("the condition", None, source.place(node.start).line)
        return ConstraintChecker().constraint(level, context, origin)

    @cached_property
    def _terms(self) -> CriterionTerms:
        return CriterionTerms(self._problem, self._evaluator.loops.sequences, self._node)

    def _name(self, name: syntax.Name, local: frozenset[str]) -> None:
        """Check a name. Bind the name of a criterion or an output to its term, for this use."""
        scope, text = self.scope, name.text
        extra = [*self._criteria, *self._outputs.statements]
        hidden = text in local or scope.find(name, "variable", "parameter", "domain")
        if text in extra and not hidden and text not in UNITS:
            if not scope.find(name, "symbol") or name in self._non_symbol_names:
                value = self._value(name)
                scope.stand_ins[name.start] = Declaration("parameter", value, name, name.start)
        elif not hidden and text not in (*scope.names, *scope.upcoming, *UNITS):
            known = [*extra, *local, *scope.names, *UNITS]
            if scope.tolerates_unknown:
                raise AlreadyReported
            raise scope.unknown(name, "value", known)
        super()._name(name, local)

    def _value(self, name: syntax.Name) -> Symbolic:
        """The term of an output, or the placeholder of a criterion."""
        if (criterion := self._criteria.get(name.text)) is None:
            return self._outputs.term(name)
        if name.text not in self._placeholders:
            # Bypass the factory, so that this is not shared with an equal term of the model.
            value = self._terms.value(criterion)
            placeholder = self._placeholders[name.text] = Term("if", [True, value, value], name)
            self._criterion_of[placeholder] = criterion
        return self._placeholders[name.text]

    @cached_property
    def _non_symbol_names(self) -> set[syntax.Expression]:
        """The names that stand where a symbol makes no sense. A name may be both a symbol and a
        criterion or an output: it is the symbol in `mode == fast`, but not in `fast >= 2`."""
        found, waiting = {self._node}, list[object]([self._node])
        while waiting:
            if isinstance(node := waiting.pop(), tuple) and type(node) is not syntax.Constant:
                found.update(part for part in self._operands(node) if type(part) is syntax.Name)
                waiting += node
        return found

    def _operands(self, node: object) -> Iterator[syntax.Expression | None]:
        """The operands of the node that cannot be symbols."""
        match node:
            case syntax.Operation(operator="==" | "!=", operands=(a, b)):
                yield from (side for side, other in ((a, b), (b, a)) if self._is_level(other))
            case syntax.Operation(operator="in", operands=(item, collection)):
                yield collection
                yield item if getattr(collection, "operator", "") == ".." else None
            case syntax.Operation(operator="if"):
                yield node.operands[0]
            case syntax.Operation() | syntax.Series():
                yield from node.operands
            case syntax.Index():
                yield node.base
            case syntax.Generator():
                yield from (node.source, node.condition)
            case syntax.Call() if node.name.text in _NOT_OF_SYMBOLS:
                yield from node.arguments

    def _is_level(self, node: syntax.Expression) -> bool:
        """Whether the node is a constant that only a criterion or an output is compared with."""
        if type(node) is syntax.Name and (found := self.scope.find(node)):
            return found.kind == "symbol" or is_number(found.value)
        return type(node) is syntax.Constant and type(node.value) is not str

    def _operation_on_criterion(self, term: Term) -> CriterionOperation | None:
        """None unless the term is an operation on one criterion and constants."""
        terms = [argument for argument in term.arguments if type(argument) is Term]
        if len(terms) != 1 or (criterion := self._criterion_of.get(terms[0])) is None:
            return None
        operation, arguments = term.operator.name, list(term.arguments)
        if operation == "better":
            operation, arguments = _better_in(criterion, *arguments[1:])
        arguments = [
            operators.resolve(a, criterion.semiring) if type(a) is operators.Unit else a
            for a in arguments
        ]
        at = [a is terms[0] for a in arguments].index(True)
        return CriterionOperation(criterion, operation, arguments, at)

    def _without_placeholders(self, term: Term, arguments: list[Any]) -> Operand:
        """The visitor of the second pass: the term without placeholders."""
        if term in self._criterion_of:
            value: Operand = term.arguments[1]
            return value
        if has_arguments(term, arguments):
            return term
        if matched := self._operation_on_criterion(term):
            if (test := self.scope.call_at(term.span, self._terms.test, matched)) is not None:
                return test
            _, operation, constants, at = matched
            constants[at] = constants[at].arguments[1]
            return self._evaluator.apply(operation, constants, term.span)
        criteria = [self._criterion_of.get(a) for a in term.arguments if type(a) is Term]
        if term.operator is BETTER and (criterion := next(filter(None, criteria), None)):
            operation, operands = _better_in(criterion, *arguments[1:])
            return self._evaluator.apply(operation, operands, term.span)
        return self._with_arguments(term, arguments)

    def _with_arguments(self, term: Term, arguments: list[Any]) -> Operand:
        found: Operand = rebuilder(self._evaluator.factory, self._problem.semiring)(term, arguments)
        return found

    def _relaxed(self, test: Operand, truth: bool, exact: dict[Term, Operand]) -> Operand:
        """A relaxation: a condition that has the value `truth` wherever `test` has that value."""
        if type(test) is not Term:
            return test
        matched = self._operation_on_criterion(test)
        if matched and (found := self._terms.relaxed_test(matched, truth)) is not None:
            return found
        is_negation = patterns.negated_condition(test) is not None
        if is_negation or patterns.as_junction(test) or patterns.without_checks(test) is not test:
            truth ^= is_negation
            parts = [self._relaxed(part, truth, exact) for part in test.arguments]
            pairs = zip(parts, test.arguments, strict=True)
            if any(type(old) is Term and new is not exact[old] for new, old in pairs):
                return self._with_arguments(test, parts)
        return exact[test]
