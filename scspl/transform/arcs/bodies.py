"""The bodies of loops over sequences: as terms, for given items, and as arrays."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from scspl.base.numbers import Finite
from scspl.base.values import Value
from scspl.core.expressions import arrays
from scspl.core.expressions.constants import constant_key
from scspl.core.expressions.factory import TermFactory
from scspl.core.expressions.rules import LoopRule, rebuilder
from scspl.core.expressions.terms import Operand, Span, Term, has_arguments, variables_of
from scspl.core.expressions.value_arrays import FIRST, Coded, Scaled, Values, scaled


class Bodies:
    """A `loop` here is any `over` term."""

    def __init__(self, factory: TermFactory) -> None:
        self._factory = factory
        self._bodies: dict[Term, Operand] = {}
        self._rules: dict[Hashable, LoopRule] = {}
        self._arrays: dict[Hashable, Values] = {}

    def body(self, loop: Term) -> Operand:
        """The rule's body, with the loop's own arguments in place of the rule's free terms."""
        if loop not in self._bodies:
            rule: LoopRule = loop.arguments[0]
            same = has_arguments(loop, [*loop.arguments[:2], *rule.free])
            self._bodies[loop] = rule.body if same else self.instances(loop)(rule.parameters)
        return self._bodies[loop]

    def instances(self, loop: Term) -> Callable[[Sequence[Operand]], Operand]:
        """From items to the body for those items."""
        rule, _, *free = loop.arguments
        apply = rebuilder(self._factory, rule.semiring)
        found: Callable[[Sequence[Operand]], Operand] = rule.instances(free, apply)
        return found

    def with_body(self, loop: Term, combine: str, body: Operand, empty: Value) -> Term:
        """A loop over the same items or legs."""
        rule, sequence = loop.arguments[:2]
        shape = body if type(body) is Term else constant_key(body)
        identity = combine, rule.extent, rule.parameters, shape, constant_key(empty)
        if (new := self._rules.get(identity)) is None:
            sizes = 0, sequence.arguments[0].items.size
            new = self._rules[identity] = LoopRule(
                combine, rule.extent, rule.parameters, body, empty, sizes, rule.semiring, rule.span
            )
        return self._factory.term("over", [new, sequence, *new.free], loop.span)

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
            if (identity := (term, rule.parameters)) not in self._arrays:
                self._arrays[identity] = evaluate(term)
            return self._arrays[identity]

        def evaluate(term: Term) -> Values:
            if term.variable:
                return arrays.of_variable(term.variable, axes[term])
            if term.operation == "item_entry":
                table, *items = term.arguments
                if all(item in axes for item in items):
                    return mapped(table.values, lambda own: own[tuple(map(axes.get, items))])
            operands = list(map(visit, term.arguments))
            return arrays.operate(term.operation, term.span, operands, rule.semiring)

        return mapped(visit(part), lambda own: np.broadcast_to(own, shape))


def mapped(values: Values, function: Callable[[Any], Any]) -> Values:
    """The same values in the places to which an array function moves them."""
    if isinstance(values, Scaled):
        return values._replace(numerators=function(values.numerators))
    return values._replace(codes=function(values.codes))


def weighted_sum(parts: Iterable[tuple[Finite, Values]], constant: Finite = 0) -> Scaled | None:
    """None unless all the values are finite numbers, and the results fit machine integers."""
    terms: list[Values] = [Coded((constant,), FIRST)]
    for weight, values in parts:
        if (numbers := scaled(values)) is None:
            return None
        terms.append(arrays.operate("*", Span(0, 0), [Coded((weight,), FIRST), numbers], None))
    return scaled(arrays.operate("sum", Span(0, 0), terms, None))
