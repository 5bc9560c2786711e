"""Replaces the global constraints in a term by their decompositions."""

from collections.abc import Container

from scspl.base.values import Value
from scspl.core.expressions.maker import Maker
from scspl.core.expressions.terms import Term, post_order
from scspl.core.expressions.types import type_of
from scspl.core.globals import GLOBALS


def decomposed(root: Term, maker: Maker, kept: Container[str] = ()) -> Value:
    """The same values and failures, with no global but those that are `kept`."""
    done: dict[Term, Value] = {}
    for term in post_order(root):
        arguments = [done.get(a, a) if type(a) is Term else a for a in term.arguments]
        changed = any(new is not old for new, old in zip(arguments, term.arguments, strict=True))
        own = maker.term(term.operation, arguments, term.span) if changed else term
        if term.operation in GLOBALS and term.operation not in kept:
            done[term] = strictly(own, maker)
        elif changed:
            done[term] = own
    return done.get(root, root)


def strictly(term: Term, maker: Maker) -> Value:
    """A decomposition need not look at every argument, so those that may fail are tried first."""
    numeric, trials = GLOBALS[term.operation].numeric, []
    for argument in term.arguments:
        if not (own := type_of(argument)).total or (numeric and not own.numeric):
            tried = maker.term("div", [argument, 1], term.span) if numeric else argument
            trials.append(maker.term("==", [tried, tried], term.span))
    simpler = maker.decomposed(term)
    return maker.term("all", [*trials, simpler], term.span) if trials else simpler
