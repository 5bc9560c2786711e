"""Gives the bodies of loops over sequences as terms, and tabulates them for all items or legs."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from scspl.base.values import Value
from scspl.core.expressions import arrays, patterns
from scspl.core.expressions.constants import constant_key
from scspl.core.expressions.factory import TermFactory
from scspl.core.expressions.rules import LoopRule, rebuilder
from scspl.core.expressions.terms import Operand, Term, has_arguments, variables_of
from scspl.core.expressions.value_arrays import FIRST, Coded, Scaled, Values


class LoopBodies:
    """Caches its results. Each `loop` must be a term that `patterns.as_loop` matches."""

    def __init__(self, factory: TermFactory) -> None:
        self.factory = factory
        self._bodies: dict[Term, Operand] = {}
        self._rules: dict[Hashable, LoopRule] = {}
        self._arrays: dict[Hashable, Values] = {}

    def body(self, loop: Term) -> Operand:
        """The rule's body, with the loop's arguments in place of the rule's free terms."""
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
        """A loop over the same items or legs, with another body. Equal loops share their rule."""
        rule, sequence = loop.arguments[:2]
        shape = body if type(body) is Term else constant_key(body)
        key = combine, rule.extent, rule.parameters, shape, constant_key(empty)
        if (new := self._rules.get(key)) is None:
            sizes = 0, sequence.arguments[0].items.size
            new = self._rules[key] = LoopRule(
                combine, rule.extent, rule.parameters, body, empty, sizes, rule.semiring, rule.span
            )
        return self.factory.term("over", [new, sequence, *new.free], loop.span)

    def array(self, rule: LoopRule, part: Operand) -> Values | None:
        """The values of a part of the rule's body, with an axis for each parameter. None unless
        the part depends on nothing but the parameters."""
        parameters = [parameter.arguments[0] for parameter in rule.parameters]
        if not set(parameters).issuperset(variables_of(part)):
            return None
        shape = (parameters[0].size,) * len(parameters)
        axes = dict(zip(rule.parameters, np.indices(shape, sparse=True), strict=True))

        def visit(term: Any) -> Values:
            if type(term) is not Term:
                return Coded((term,), FIRST)
            if (key := (term, rule.parameters)) not in self._arrays:
                self._arrays[key] = evaluate(term)
            return self._arrays[key]

        def evaluate(term: Term) -> Values:
            if term.variable:
                return arrays.of_variable(term.variable, axes[term])
            if (entry := patterns.as_item_entry(term)) and all(item in axes for item in entry[1]):
                indices = tuple(axes[item] for item in term.arguments[1:])
                return _mapped(entry[0].values, lambda array: array[indices])
            operands = list(map(visit, term.arguments))
            return arrays.operate(term.operator.name, term.span, operands, rule.semiring)

        return _mapped(visit(part), lambda array: np.broadcast_to(array, shape))


def _mapped(values: Values, function: Callable[[Any], Any]) -> Values:
    """Apply a function that only moves or repeats the entries of an array."""
    if isinstance(values, Scaled):
        return values._replace(numerators=function(values.numerators))
    return values._replace(codes=function(values.codes))
