"""`require`, `prefer` and `constraint` for Python programs, and their compilation."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from scspl.base import callers, collector
from scspl.base.arguments import checked, wrong_argument
from scspl.base.values import indexed_name
from scspl.core import Constraint, Origin, Variable, truth_tests
from scspl.core.constraint import Statement
from scspl.core.expressions.formula import EvaluationContext, Expression
from scspl.core.expressions.operators import FORBIDDEN, NEUTRAL
from scspl.core.expressions.terms import Operand
from scspl.core.python_formula import snapshot
from scspl.language.compiling.python_formulas import FormulaCompiler
from scspl.language.compiling.static_checks import check_kinds
from scspl.language.parsing import syntax
from scspl.semirings import Semiring
from scspl.transform.checking import ConstraintChecker

_Indexed = list[tuple[tuple[int, ...], Any]]
"""Formulas, each with its index in the user's array or list."""


@checked
def require(condition: object, *, name: str = "") -> Statement:
    """A hard constraint. A list or an array of conditions gives a constraint for each."""
    return PythonStatement(name, _conditions(condition), FORBIDDEN)


@checked
def prefer(condition: object, otherwise: object, *, name: str = "") -> Statement:
    """`neutral` where the condition holds, and the level `otherwise` where it does not."""
    if otherwise is None or (isinstance(otherwise, np.ndarray) and otherwise.ndim):
        hint = "write several criteria as a tuple; for an array of levels, call `prefer` for each"
        raise wrong_argument("the argument `otherwise` of `prefer`", "one level", otherwise, hint)
    return PythonStatement(name, _conditions(condition), snapshot(otherwise))


@checked
def constraint(level: object, *, name: str = "") -> Statement:
    """A soft constraint whose level is a formula. An array gives a constraint for each element."""
    return PythonStatement(name, _elements(level, (Iterator,)), None)


def _conditions(given: object) -> _Indexed:
    return _elements(given, (Iterator, list, tuple))


def _elements(given: Any, collections: tuple[type, ...]) -> _Indexed:
    """The formulas in an array, or in one of these types of collection."""
    if isinstance(given, np.ndarray):
        return [(index, snapshot(item)) for index, item in np.ndenumerate(given)]
    if not isinstance(given, collections):
        return [((), snapshot(given))]
    parts = enumerate(given)  # type: ignore[var-annotated,arg-type]
    return [((at, *i), item) for at, part in parts for i, item in _elements(part, collections)]


class PythonStatement(Statement):
    """The result of `require`, `prefer` or `constraint`: formulas that are not yet compiled."""

    def __init__(self, name: str, formulas: _Indexed, otherwise: object) -> None:
        """The indexed `formulas` are levels if `otherwise` is None, and conditions if not."""
        truth_tests.refuse_short_circuit()
        self.name, self.formulas, self.otherwise = name, formulas, otherwise
        self.site = callers.call_site()

    @staticmethod
    def compile_all(
        semiring: Semiring, variables: Sequence[Variable], items: Sequence[Constraint | Statement]
    ) -> list[Constraint]:
        others = [item for item in items if isinstance(item, Constraint)]
        terms = (term for other in others if type(other) is Expression for term in other.order)
        compiler = FormulaCompiler(semiring, variables, (term for term in terms if term.variable))
        checker, names = ConstraintChecker(), Counter(other.name for other in others)
        constraints: list[Constraint] = []
        with collector.collector_paused():
            for item in items:
                if isinstance(item, PythonStatement):
                    constraints += item._compile(compiler, checker, names)
                elif isinstance(item, Constraint):
                    constraints.append(item)
        _warn(compiler)
        return constraints

    def _compile(
        self, compiler: FormulaCompiler, checker: ConstraintChecker, names: Counter[str]
    ) -> Iterator[Constraint]:
        node, semiring = compiler.node(self.site, "constraint"), compiler.semiring
        context = EvaluationContext(semiring, semiring, compiler.source, node, {})
        for index, formula in self.formulas:
            name = self.name or f"line {self.site.line}"
            name = indexed_name(name, index) if index else name
            names[name] += 1
            unique = name if names[name] == 1 else f"{name} ({names[name]})"
            term = self._term(formula, compiler, node)
            made = checker.constraint(term, context, Origin(unique, self.name or None))
            if type(made) is Expression and not made.total:
                check_kinds(compiler.evaluator.scope, term)
            yield made

    def _term(self, formula: object, compiler: FormulaCompiler, node: syntax.Call) -> Operand:
        evaluator, value = compiler.evaluator, compiler.value(formula, node)
        if self.otherwise is None:
            return evaluator.as_operand(value, node)
        test, level = evaluator.condition(value, node), compiler.value(self.otherwise, node)
        if type(test) is bool:
            return NEUTRAL if test else evaluator.as_operand(level, node)
        return evaluator.term("if", [test, NEUTRAL, level], node)

    def __repr__(self) -> str:
        return f"<constraint {self.name or f'of line {self.site.line}'}>"


def _warn(compiler: FormulaCompiler) -> None:
    """Issue the compiler's diagnostics as warnings. A comparison that never holds is not an error
    here, because a Python program has no way to declare that a symbol's spelling is intended."""
    scope = compiler.evaluator.scope
    scope.declare_symbols(compiler.symbols, syntax.Name(0, 0, ""))
    compiler.evaluator.impossible_tests.review((), can_declare=False)
    callers.warn_caller(found._replace(severity="warning") for found in scope.diagnostics)
