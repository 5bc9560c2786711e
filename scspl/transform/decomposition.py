"""Replace the global constraints in a term by their decompositions."""

from collections.abc import Container

from scspl.core.expressions.factory import TermFactory
from scspl.core.expressions.terms import Operand, Term, fold, has_arguments
from scspl.core.expressions.types import type_of


def decomposed(root: Term, factory: TermFactory, kept: Container[str] = ()) -> Operand:
    """An equivalent term whose only global constraints are those named in `kept`."""

    def visit(term: Term, arguments: list[Operand]) -> Operand:
        operator = term.operator
        if not has_arguments(term, arguments):
            term = factory.term(operator.name, arguments, term.span)
        if operator.is_global and operator.name not in kept:
            return _strict_decomposition(term, factory)
        return term

    return fold(root, visit, {})


def _strict_decomposition(term: Term, factory: TermFactory) -> Operand:
    """The decomposition of a global constraint, undefined wherever the constraint is.

    A decomposition need not evaluate every argument. So each argument that may be undefined, or of
    the wrong kind, is also compared with itself.
    """
    needs_numbers, checks = term.operator.takes is not None, []
    for argument in term.arguments:
        kind = type_of(argument)
        if not kind.total or (needs_numbers and not kind.numeric):
            checked = factory.term("div", [argument, 1], term.span) if needs_numbers else argument
            checks.append(factory.term("==", [checked, checked], term.span))
    simpler = factory.decomposed(term)
    return factory.term("all", [*checks, simpler], term.span) if checks else simpler
