"""Replaces the global constraints in a term by their decompositions."""

from collections.abc import Container

from scspl.core.expressions.factory import TermFactory
from scspl.core.expressions.operators import OPERATORS
from scspl.core.expressions.terms import Operand, Term, fold, has_arguments
from scspl.core.expressions.types import type_of


def decomposed(root: Term, factory: TermFactory, kept: Container[str] = ()) -> Operand:
    """The same values and failures, with no global but those that are `kept`."""

    def visit(term: Term, arguments: list[Operand]) -> Operand:
        if not has_arguments(term, arguments):
            term = factory.term(term.operation, arguments, term.span)
        if OPERATORS[term.operation].is_global and term.operation not in kept:
            return strictly(term, factory)
        return term

    return fold(root, visit, {})


def strictly(term: Term, factory: TermFactory) -> Operand:
    """A decomposition need not look at every argument, so those that may fail are tried first."""
    numeric, trials = OPERATORS[term.operation].takes is not None, []
    for argument in term.arguments:
        if not (own := type_of(argument)).total or (numeric and not own.numeric):
            tried = factory.term("div", [argument, 1], term.span) if numeric else argument
            trials.append(factory.term("==", [tried, tried], term.span))
    simpler = factory.decomposed(term)
    return factory.term("all", [*trials, simpler], term.span) if trials else simpler
