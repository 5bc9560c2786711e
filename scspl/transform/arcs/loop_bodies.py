"""Extracts the body of a loop over a sequence variable, and evaluates it for all items at once.

A loop's term has the arguments `(rule, sequence, *outer)`. The `LoopRule` holds the body, the loop
variables (`parameters`), and what the loop visits (`extent`): each item, each *leg* (pair of
consecutive items), the first item or the last item. `rule.free` are the subterms of the body that
come from outside the loop, and `outer` are the terms that replace them in this loop.
"""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from scspl.base.values import Value
from scspl.core.expressions import arrays, patterns
from scspl.core.expressions.constants import constant_key
from scspl.core.expressions.factory import TermFactory
from scspl.core.expressions.rules import LoopRule, rebuilder
from scspl.core.expressions.terms import Operand, Term, has_arguments, variables_of
from scspl.core.expressions.value_arrays import FIRST, Coded, Values, rearranged


class LoopBodies:
    """Caches its results. Each `loop` must be a term that `patterns.as_loop` matches."""

    def __init__(self, factory: TermFactory) -> None:
        self.factory = factory
        self._bodies: dict[Term, Operand] = {}
        self._rules: dict[Hashable, LoopRule] = {}
        self._arrays: dict[Hashable, Values] = {}

    def body(self, loop: Term) -> Operand:
        """The loop's body as a term on the loop variables, with `outer` replacing `rule.free`."""
        if loop not in self._bodies:
            rule: LoopRule = loop.arguments[0]
            same = has_arguments(loop, [*loop.arguments[:2], *rule.free])
            self._bodies[loop] = rule.body if same else self.instances(loop)(rule.parameters)
        return self._bodies[loop]

    def instances(self, loop: Term) -> Callable[[Sequence[Operand]], Operand]:
        """A function that substitutes items for the parameters in the loop's body."""
        rule, _, *free = loop.arguments
        apply = rebuilder(self.factory, rule.semiring)
        found: Callable[[Sequence[Operand]], Operand] = rule.instances(free, apply)
        return found

    def with_body(self, loop: Term, combine: str, body: Operand, empty: Value) -> Term:
        """A loop over the same items or legs, with another body. `combine` names the aggregate,
        such as `sum`, and `empty` is the result of no iterations. Equal loops share their rule."""
        rule, sequence = loop.arguments[:2]
        shape = body if type(body) is Term else constant_key(body)
        key = combine, rule.extent, rule.parameters, shape, constant_key(empty)
        if (new := self._rules.get(key)) is None:
            # The list has between none and all of the items that its declaration names.
            sizes = 0, sequence.arguments[0].items.size
            new = self._rules[key] = LoopRule(
                combine, rule.extent, rule.parameters, body, empty, sizes, rule.semiring, rule.span
            )
        return self.factory.term("over", [new, sequence, *new.free], loop.span)

    def array(self, rule: LoopRule, part: Operand) -> Values | None:
        """The values of a subterm of the body, with an axis for each loop variable. None if the
        subterm depends on other variables. The result is `Scaled` (numerators with a common
        denominator) or `Coded` (indices into a palette of values)."""
        parameters = [parameter.arguments[0] for parameter in rule.parameters]
        if not set(parameters).issuperset(variables_of(part)):
            return None
        shape = (parameters[0].size,) * len(parameters)
        axes = dict(zip(rule.parameters, np.indices(shape, sparse=True), strict=True))

        def visit(term: Any) -> Values:
            if type(term) is not Term:
                return Coded((term,), FIRST)  # A constant: the index 0 into a palette of one value.
            if (key := (term, rule.parameters)) not in self._arrays:
                self._arrays[key] = evaluate(term)
            return self._arrays[key]

        def evaluate(term: Term) -> Values:
            if term.variable:
                return arrays.of_variable(term.variable, axes[term])
            table, items = patterns.as_item_entry(term) or (None, ())
            if table and all(item in axes for item in items):  # A precomputed table.
                indices = tuple(axes[item] for item in term.arguments[1:])
                return rearranged(table.values, lambda array: array[indices])
            operands = list(map(visit, term.arguments))
            return arrays.operate(term.operator.name, term.span, operands, rule.semiring)

        return rearranged(visit(part), lambda array: np.broadcast_to(array, shape))
