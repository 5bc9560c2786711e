"""Removes the failures that a guard rules out, as in `if size(trip) > 0 then trip[1] else home`."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from scspl.base.values import Set
from scspl.core import Variable
from scspl.core.expressions import arrays
from scspl.core.expressions.factory import TermFactory
from scspl.core.expressions.terms import Operand, Term, has_arguments, post_order, substitute
from scspl.core.expressions.value_arrays import as_mask
from scspl.semirings.coding import Array

Fact = tuple[Operand, bool]
"""A condition with its truth value."""


class _Where:
    """The terms that pass a test, as the container that `post_order` takes."""

    def __init__(self, test: Callable[[Term], bool]) -> None:
        self.test = test

    def __contains__(self, term: object) -> bool:
        return type(term) is Term and self.test(term)


_TOTAL = _Where(lambda term: term.type.total)
_SIZES = _Where(lambda term: term.operation == "list_size")


class Guards:
    def __init__(self, factory: TermFactory) -> None:
        self.factory = factory
        self._conditional: set[Term] = set()
        """Terms of the form `if test then value else failure`."""
        self._sizes: dict[Term, tuple[Term, Array] | None] = {}

    def note(self, term: Term) -> None:
        self._conditional.add(term)

    def assuming(self, facts: Iterable[Fact], value: Term) -> Operand:
        """The value, for use only where the facts hold."""
        if value.type.total or not self._conditional:
            return value
        known = [own for fact in facts for own in _parts(*fact)]
        new: dict[Term, Operand] = {}
        for term in post_order(value, _TOTAL):
            arguments = [new.get(a, a) if type(a) is Term else a for a in term.arguments]
            if term in self._conditional and self._follows(term.arguments[0], known):
                new[term] = arguments[1]
            elif not has_arguments(term, arguments):
                new[term] = rebuilt = self.factory.term(term.operation, arguments, term.span)
                if term in self._conditional:
                    self.note(rebuilt)
        return new.get(value, value)

    def _follows(self, test: Term, known: list[tuple[Term, bool]]) -> bool:
        if all(part in known for part in _parts(test, True)):
            return True
        if (needed := self._by_size(test)) is None:
            return False
        possible = np.ones_like(needed[1])
        for fact, truth in known:
            if (found := self._by_size(fact)) and found[0] is needed[0]:
                possible &= found[1] == truth
        return bool(needed[1][possible].all())

    def _by_size(self, test: Term) -> tuple[Term, Array] | None:
        """For a test of nothing but the size of one list: that size, and for which of its values
        the test holds."""
        if test not in self._sizes:
            self._sizes[test] = None
            order = post_order(test, _SIZES) if test.type.total else ()
            reads = {a for term in order for a in term.arguments if type(a) is Term}
            if len(sizes := reads - set(order)) == 1 and not any(t.variable for t in order):
                (size,) = sizes
                stand_in = Variable("size", Set(range(int(size.type.high) + 1)))
                plain = substitute(test, {size: Term("variable", [stand_in], test.span)})
                column = {stand_in: np.arange(stand_in.size)}
                mask = as_mask(arrays.evaluate(post_order(plain), column, None))
                self._sizes[test] = None if mask is None else (size, mask)
        return self._sizes[test]


def _parts(test: Operand, truth: bool) -> Iterator[tuple[Term, bool]]:
    """The simplest conditions whose truth values follow."""
    if type(test) is not Term:
        return
    if test.operation in ("not", "condition"):
        yield from _parts(test.arguments[0], truth == (test.operation == "condition"))
    elif test.operation in (("and", "all") if truth else ("or", "any")):
        for argument in test.arguments:
            yield from _parts(argument, truth)
    else:
        yield test, truth
