"""Selects single instances, such as `in_time[1,a,b]`, of a constraint in a loop over a sequence.

Such a constraint is one term. Its `LoopRule` holds the loop's body, as a term of *parameters* that
represent the loop variables. An instance is the body for given values of the parameters.
"""

from collections.abc import Collection, Iterator, Sequence
from functools import partial

from scspl.base.values import Set, Value, indexed_name
from scspl.core.expressions import factory, rules
from scspl.core.expressions.formula import Expression, is_loop
from scspl.core.expressions.operators import NEUTRAL
from scspl.core.expressions.patterns import as_conditional, as_loop
from scspl.core.expressions.terms import Operand, Symbolic, Term


def nested_loops(term: Operand) -> Iterator[Term]:
    """The terms of a statement's loops, from the outermost."""
    while type(term) is Term and is_loop(term):
        yield term
        term = term.arguments[0].body


def loop_body(term: Operand) -> Operand:
    """The level of one instance, as a term of the loops' parameters."""
    loop = as_loop(term)
    return loop_body(loop.rule.body) if loop and is_loop(term) else term


def _parameters(constraint: Expression) -> list[Term]:
    loops = filter(None, map(as_loop, nested_loops(constraint.term)))
    return [parameter for loop in loops for parameter in loop.rule.parameters]


def instance_at(loop: Expression, index: Sequence[Value]) -> tuple[Value, ...] | None:
    """The values of the parameters in the instance with this index; None if there is none."""
    parameters, bound = _parameters(loop), dict[Term, Value]()

    def matches(pattern: Symbolic, value: Value) -> bool:
        if type(pattern) is Term and pattern in parameters:
            return bound.setdefault(pattern, value) in pattern.arguments[0].values
        if type(pattern) is tuple and type(value) is tuple and len(pattern) == len(value):
            return all(map(matches, pattern, value))
        return indexed_name("", [pattern]) == indexed_name("", [value])

    patterns = list(loop.context.loop.values())
    if len(patterns) != len(index) or not all(map(matches, patterns, index)):
        return None
    return tuple(map(bound.__getitem__, parameters)) if len(bound) == len(parameters) else None


def with_instances(
    loop: Expression, instances: Collection[tuple[Value, ...]], *, only: bool
) -> Expression:
    """The constraint with only these instances or, if `only` is false, without them."""
    loops, parameters = list(nested_loops(loop.term)), _parameters(loop)
    make = partial(factory.TermFactory().value, loop.term.span)
    if len(parameters) == 1:
        dropped = make("in", parameters[0], Set(item for (item,) in instances))
    else:
        dropped = make("in", make("tuple", *parameters), Set(instances))
    dropped = make("not", dropped) if only else dropped
    if len(loops) == 1 and type(dropped) is Term:
        table = rules.ItemTable(dropped, parameters, loop.context.ambient)
        dropped = Term("item_entry", [table, *parameters], dropped.span)
    body = loop_body(loop.term)
    if (conditional := as_conditional(body)) and conditional[1] is NEUTRAL:
        # Solvers recognise a `require` by this form.
        test, *levels = conditional
        body = make("if", make("or", dropped, test), *levels)
    else:
        body = make("if", dropped, NEUTRAL, body)
    for term in reversed(loops):
        old, sequence, *_ = term.arguments
        rule = old.with_body(body, old.semiring)
        body = term.with_arguments([rule, sequence, *rule.free])
    assert type(body) is Term
    return loop.with_term(body)
