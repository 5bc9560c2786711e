"""The model of a mistake: some constraint has no level, and no other forbids the assignment."""

from scspl.base.numbers import is_finite
from scspl.core import Problem
from scspl.core.expressions.constants import Evaluated, Failure
from scspl.core.expressions.formula import EvaluationContext, Expression
from scspl.core.expressions.terms import Operand, Term
from scspl.semirings.numeric import Numeric
from scspl.solvers.external.cpsat.affine import FALSE, TRUE
from scspl.solvers.external.cpsat.failures import Failures
from scspl.solvers.external.cpsat.levels import Levels


def is_doubtful(constraint: object) -> bool:
    return isinstance(constraint, Expression) and not constraint.total


def post_mistake(levels: Levels, problem: Problem) -> bool:
    """False if the encoding shows that there is none."""
    failures, model = Failures(levels.encoder), levels.model
    mistakes = {
        c: model.any_of([failures.literal(c.term), _no_level(failures, c.term, c.context)])
        for c in problem.constraints
        if isinstance(c, Expression) and is_doubtful(c)
    }
    if set(mistakes.values()) <= {FALSE}:
        return False
    for constraint in problem.constraints:
        if isinstance(constraint, Expression) and mistakes.get(constraint, FALSE) != FALSE:
            levels.required(constraint, (~mistakes[constraint],))
        else:
            levels.add(constraint)
    model.clause(mistakes.values())
    return True


def _no_level(failures: Failures, value: Operand, context: EvaluationContext) -> int:
    """A literal for the value not being a level. Where the term fails, it is arbitrary."""
    encoder, model, semiring = failures.encoder, failures.model, context.semiring

    def wrong(own: Evaluated) -> bool:
        return type(context.level(own)) is Failure

    if type(value) is not Term:
        return TRUE if wrong(value) else FALSE
    name, arguments = value.operation, value.arguments
    if name in ("if", "pick"):
        literals = [_no_level(failures, branch, context) for branch in arguments[1:]]
        if set(literals) == {FALSE}:
            return FALSE
        branches = encoder.branches(value)
        return model.any_of(model.all_of([b, _no_level(failures, v, context)]) for b, v in branches)
    if name == "tuple" and len(arguments) == len(semiring.factors):
        parts = zip(arguments, semiring.factors, strict=True)
        return model.any_of(_no_level(failures, p, context._replace(semiring=f)) for p, f in parts)
    if encoder.tabled(value):
        return failures.where(encoder.lookup(value), wrong)
    if not (isinstance(semiring, Numeric) and encoder.is_number(value)):
        return model.any_of(literal for own, literal in encoder.cases(value) if wrong(own))
    own, tests = value.type, []
    if is_finite(semiring.low) and not (own.numeric and own.low >= semiring.low):
        tests.append(encoder.make(value, "<", value, semiring.low))
    if is_finite(semiring.high) and not (own.numeric and own.high <= semiring.high):
        tests.append(encoder.make(value, ">", value, semiring.high))
    if semiring.integer and not own.whole:
        tests.append(encoder.make(value, "!=", value, encoder.make(value, "floor", value)))
    return model.any_of(map(encoder.literal, tests))
