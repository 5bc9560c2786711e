"""Makes a partial term (one that may be undefined) total where a condition excludes its error.

In `if size(trip) > 0 then trip[1] else home`, the test implies the bounds check of `trip[1]`, so
the check is removed. Solvers handle total terms much better than partial ones.
"""

from collections.abc import Callable, Iterable

import numpy as np

from scspl.base.values import Set
from scspl.core import Variable
from scspl.core.expressions import arrays, patterns, value_arrays
from scspl.core.expressions.factory import TermFactory
from scspl.core.expressions.terms import Operand, Term, has_arguments, post_order, substitute
from scspl.semirings.coding import Array

Fact = tuple[Operand, bool]
"""A condition with its truth value."""


class _TermsPassing:
    """The set of all terms that pass a test, in the form that `post_order` takes."""

    def __init__(self, test: Callable[[Term], bool]) -> None:
        self.test = test

    def __contains__(self, term: object) -> bool:
        return type(term) is Term and self.test(term)


_TOTAL = _TermsPassing(lambda term: term.type.total)
_SIZES = _TermsPassing(lambda term: patterns.sized_sequence(term) is not None)


class Guards:
    def __init__(self, factory: TermFactory) -> None:
        self.factory = factory
        self._conditional: set[Term] = set()
        self._sizes: dict[Term, tuple[Term, Array] | None] = {}

    def note(self, term: Term) -> None:
        """Register a term of the form `if test then value else failure`."""
        self._conditional.add(term)

    def assuming(self, facts: Iterable[Fact], value: Term) -> Operand:
        """Remove from `value` each check of definedness that the facts imply."""
        if value.type.total or not self._conditional:
            return value
        known = [literal for fact in facts for literal in _literals(*fact)]
        new: dict[Term, Operand] = {}
        for term in post_order(value, _TOTAL):
            arguments = [new.get(a, a) if type(a) is Term else a for a in term.arguments]
            if term in self._conditional and self._follows(term.arguments[0], known):
                new[term] = arguments[1]
            elif not has_arguments(term, arguments):
                new[term] = rebuilt = self.factory.rebuild(term, arguments)
                if term in self._conditional:
                    self.note(rebuilt)
        return new.get(value, value)

    def _follows(self, test: Term, known: list[tuple[Term, bool]]) -> bool:
        """Whether the known literals imply the test, directly or by the sizes of a list."""
        if all(part in known for part in _literals(test, True)):
            return True
        if (needed := self._by_size(test)) is None:
            return False
        size, holds_at = needed
        possible = np.ones_like(holds_at)
        for fact, truth in known:
            fact_size, fact_holds_at = self._by_size(fact) or (None, None)
            if fact_size is size:
                possible &= fact_holds_at == truth
        return bool(holds_at[possible].all())

    def _by_size(self, test: Term) -> tuple[Term, Array] | None:
        """For a test that depends only on the size of one list: that size, and a mask of the sizes
        at which the test holds."""
        if test not in self._sizes:
            self._sizes[test] = None
            order = post_order(test, _SIZES) if test.type.total else ()
            reads = {a for term in order for a in term.arguments if type(a) is Term}
            if len(sizes := reads - set(order)) == 1 and not any(t.variable for t in order):
                (size,) = sizes
                stand_in = Variable("size", Set(range(int(size.type.high) + 1)))
                plain = substitute(test, {size: Term("variable", [stand_in], test.span)})
                column = {stand_in: np.arange(stand_in.size)}
                mask = value_arrays.as_mask(arrays.evaluate(post_order(plain), column, None))
                self._sizes[test] = None if mask is None else (size, mask)
        return self._sizes[test]


def _literals(test: Operand, truth: bool) -> list[tuple[Term, bool]]:
    return [(term, value) for term, value in patterns.conjuncts(test, truth) if type(term) is Term]
