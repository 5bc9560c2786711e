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
    matched = as_loop(term)
    return loop_body(matched.rule.body) if matched and is_loop(term) else term


def _parameters(constraint: Expression) -> list[Term]:
    loops = filter(None, map(as_loop, nested_loops(constraint.term)))
    return [parameter for loop in loops for parameter in loop.rule.parameters]


def instance_at(constraint: Expression, index: Sequence[Value]) -> tuple[Value, ...] | None:
    """The values of the parameters in the instance with this index; None if there is none. The
    index has a value for each loop variable in `context.loop`. A loop variable is a constant, a
    tuple, or a parameter: a term whose only argument is a `Variable` over the items."""
    parameters, bound = _parameters(constraint), dict[Term, Value]()

    def matches(variable: Symbolic, value: Value) -> bool:
        if type(variable) is Term and variable in parameters:
            return bound.setdefault(variable, value) in variable.arguments[0].values
        if type(variable) is tuple and type(value) is tuple and len(variable) == len(value):
            return all(map(matches, variable, value))
        # Compare the texts, because an index gives a row of a data file by the label of the row.
        return indexed_name("", [variable]) == indexed_name("", [value])

    loop_variables = list(constraint.context.loop.values())
    if len(loop_variables) != len(index) or not all(map(matches, loop_variables, index)):
        return None
    return tuple(map(bound.__getitem__, parameters)) if len(bound) == len(parameters) else None


def with_instances(
    constraint: Expression, instances: Collection[tuple[Value, ...]], *, only: bool
) -> Expression:
    """The constraint with only these instances or, if `only` is false, without them."""
    loops, parameters = list(nested_loops(constraint.term)), _parameters(constraint)
    make = partial(factory.TermFactory().value, constraint.term.span)
    if len(parameters) == 1:
        dropped = make("in", parameters[0], Set(item for (item,) in instances))
    else:
        dropped = make("in", make("tuple", *parameters), Set(instances))
    dropped = make("not", dropped) if only else dropped
    if len(loops) == 1 and type(dropped) is Term:
        # Tabulate the test, as the compiler does with each subterm that depends only on the
        # parameters. `ambient` is the model's semiring.
        table = rules.ItemTable(dropped, parameters, constraint.context.ambient)
        dropped = Term("item_entry", [table, *parameters], dropped.span)
    body = loop_body(constraint.term)
    if (conditional := as_conditional(body)) and conditional[1] is NEUTRAL:
        # Solvers recognise a `require` by this form.
        test, *levels = conditional
        body = make("if", make("or", dropped, test), *levels)
    else:
        body = make("if", dropped, NEUTRAL, body)
    for term in reversed(loops):
        old_rule, sequence, *_ = term.arguments  # The rest are the loop-invariant subterms.
        rule = old_rule.with_body(body, old_rule.semiring)
        body = term.with_arguments([rule, sequence, *rule.free])
    assert type(body) is Term
    return constraint.with_term(body)
