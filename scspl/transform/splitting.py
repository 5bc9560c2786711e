"""Splits a formula whose outermost operation is the semiring's × into one constraint per operand.

Each function returns *pieces*, constraints whose combination equals the formula, or None if it
cannot split the formula. The callback `lower` turns an operand into constraints. A piece whose
`levels` is None is still a formula.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from typing import TypeAlias

import numpy as np

from scspl.base.errors import ScsplError
from scspl.base.numbers import Finite
from scspl.base.values import Value
from scspl.core import Constraint, Table, Variable
from scspl.core.constraint import Relabelling
from scspl.core.expressions.constants import NEUTRAL, Failure
from scspl.core.expressions.formula import EvaluationContext, Expression
from scspl.core.expressions.kinds import whole
from scspl.core.expressions.linear_forms import linear_form
from scspl.core.expressions.patterns import without_checks
from scspl.core.expressions.terms import Operand, Term, post_order, substitute, variables_of
from scspl.encoding.criteria import embedded
from scspl.semirings import Additive, Level, Semiring, finite_of, number_of
from scspl.transform.laws import LevelChecker, cost_sign, holds_fractions, is_times
from scspl.transform.structures import unary_values

Lower: TypeAlias = Callable[[Operand, EvaluationContext], list[Constraint]]
Split: TypeAlias = list[Constraint] | None

_MOST_CASES = 2000


def split(term: Term, context: EvaluationContext, lower: Lower) -> Split:
    semiring, name = context.semiring, term.operation
    if name == "tuple" and len(term.arguments) == len(semiring.factors):
        return _components(term, context, lower)
    if name in ("sum", "negate", "*", "/", "count") and (sign := cost_sign(semiring)):
        return _sum(term, context, sign, lower)
    if name in ("and", "all") and is_times("all", semiring):
        return _conjunction(term, term, False, context, lower)
    if name in ("min", "max") and is_times(name, semiring):
        return _extremum(term, context, lower)
    if is_times(name, semiring):
        return _lower_if_total(term.arguments, context, lower)
    if name == "if" and term.arguments[1] is NEUTRAL and type(term.arguments[2]) is not Term:
        return _conjunction(term, term.arguments[0], term.arguments[2], context, lower)
    return None


def irreducible(term: Term, context: EvaluationContext) -> Expression:
    """The term as a constraint that tabulation will not try again."""
    expression = Expression(term, context, total=LevelChecker().is_level(term, context))
    expression.irreducible = True
    return expression


def is_total(piece: Constraint) -> bool:
    """Whether every tuple is known to have a level."""
    return piece.levels is not None or (isinstance(piece, Expression) and piece.total)


def _try_lower(term: Operand, context: EvaluationContext, lower: Lower) -> Split:
    """None if some value of the term by itself is not a level."""
    try:
        return lower(term, context)
    except ScsplError as error:
        if error.diagnostics[0].code in ("not-a-level", "condition-as-level"):
            return None
        raise


def _lower_if_total(terms: Iterable[Operand], context: EvaluationContext, lower: Lower) -> Split:
    """None unless each term by itself is known to be a level at every assignment."""
    pieces = []
    for term in terms:
        if (lowered := _try_lower(term, context, lower)) is None:
            return None
        pieces += lowered
    return pieces if all(map(is_total, pieces)) else None


def _components(term: Term, context: EvaluationContext, lower: Lower) -> Split:
    semiring, pieces = context.semiring, list[Constraint]()
    for at, (part, factor) in enumerate(zip(term.arguments, semiring.factors, strict=True)):
        embed = Relabelling(partial(embedded, semiring, at))
        for piece in lower(part, context._replace(semiring=factor)):
            if isinstance(piece, Expression):  # As a term, so that it can be flattened.
                parts = [piece.term if k == at else NEUTRAL for k in range(len(semiring.factors))]
                pieces.append(irreducible(Term("tuple", parts, term.span), context))
            else:
                pieces.append(piece.relabelled(embed))
    return pieces


def _shift(semiring: Semiring, best: Finite, level: Level) -> Level:
    return semiring.coerce(level if isinstance(level, float) else finite_of(level) - best)


def _sum(term: Term, context: EvaluationContext, sign: int, lower: Lower) -> Split:
    """Split a sum into a piece for each set of variables. A summand by itself may be better than
    `neutral`, and so not a level. So it is evaluated in `signed`, which has costs of both signs,
    and shifted by its best value. The shifts are added to the constant."""
    semiring, (constant, atoms) = context.semiring, linear_form(term)
    groups: dict[frozenset[Variable], list[Term]] = defaultdict(list)
    for atom, weight in atoms.items():
        groups[frozenset(variables_of(atom))].append(Term("*", [weight, atom], atom.span))
    if len(groups) < 2:
        return None
    signed = Additive(maximise=sign < 0, bipolar=True, integer=not holds_fractions(semiring))
    signed_context, parts = context._replace(semiring=signed), list[Constraint]()
    for summand in (Term("sum", group, term.span) for group in groups.values()):
        if (lowered := _try_lower(summand, signed_context, lower)) is None:
            return None
        are_tables = all(part.levels is not None for part in lowered)
        parts += lowered if are_tables else [irreducible(summand, signed_context)]
    pieces: list[Constraint] = []
    for part in parts:
        if (best := 0 if semiring.bipolar else _optimistic_level(part, signed)) is None:
            return None
        constant += best
        if not isinstance(part, Expression):
            pieces.append(part.relabelled(Relabelling(partial(_shift, semiring, best))))
        elif signed.integer and not part.term.type.whole:
            return None
        else:
            pieces.append(irreducible(Term("sum", [part.term, -best], term.span), context))
    if (level := semiring.coerce(constant)) is None:
        _raise_at_best(term, parts, signed, context)
        return None
    return pieces if level == semiring.one else [Table.constant(level), *pieces]


def _optimistic_level(part: Constraint, signed: Additive) -> Finite | None:
    """A finite level that is at least as good as all of the part's, if one is known."""
    bounds = [number_of(part.optimistic(signed, [np.arange(size) for size in part.shape]))]
    if isinstance(part, Expression) and part.term.type.numeric:
        bounds.append(part.term.type.high if signed.ascending else part.term.type.low)
    best = max(bounds, key=signed.sort_key)
    return None if best == signed.top else 0 if best == signed.zero else finite_of(best)


def _raise_at_best(
    term: Term, parts: list[Constraint], signed: Semiring, context: EvaluationContext
) -> None:
    """Evaluate the term at the assignment that gives each table its best level. The evaluation
    raises an error if the term's value at that assignment is not a level."""
    values: dict[Variable, int] = {}
    for part in parts:
        if isinstance(part, Table) and part.scope:
            best = part.levels.index(signed.sum(part.levels))
            values.update(zip(part.scope, np.argwhere(part.codes == best)[0].tolist(), strict=True))
    formula = Expression(term, context)
    formula.level_at([values.get(variable, 0) for variable in formula.scope])


def _extremum(term: Term, context: EvaluationContext, lower: Lower) -> Split:
    """Split a `min` or `max`. An operand may be better than `neutral` if another operand never is.
    Such an operand is clipped at `neutral`."""
    semiring, pieces, has_level = context.semiring, [], False
    arguments = list(term.arguments)
    for argument in arguments:
        if type(argument) is Term and argument.operation == term.operation:
            arguments += argument.arguments
            continue
        lowered = _lower_if_total([argument], context, lower)
        has_level |= lowered is not None
        if lowered is None:
            # The `sum` of one operand keeps the clipped term from being split again.
            clipped = Term(term.operation, [argument, semiring.value(semiring.one)], term.span)
            wrapped = Term("sum", [clipped], term.span)
            if holds_fractions(semiring) and semiring.size is None:
                lowered = lower(wrapped, context)
            else:
                lowered = _lower_if_total([wrapped], context, lower)
        if lowered is None:
            return None
        pieces += lowered
    return pieces if has_level else None


def _conjunction(
    term: Term, test: Operand, otherwise: Value, context: EvaluationContext, lower: Lower
) -> Split:
    """Split `if test then neutral else otherwise`, where `otherwise` is an idempotent level."""
    semiring, level = context.semiring, context.level(otherwise)
    if type(level) is Failure or semiring.times(level, level) != level:
        return None
    if type(test := without_checks(test)) is not Term:
        return None
    if test.operation == "alldifferent":
        pairs = itertools.combinations(test.arguments, 2)
        tests = [Term("!=", pair, test.span) for pair in pairs]
    elif test.operation in ("and", "all"):
        tests = [Term("condition", [argument], test.span) for argument in test.arguments]
    else:
        return None
    pieces, keeps_formula = [], False
    for at, part in enumerate(tests):
        is_guarded = test.operation == "and" and at > 0
        try:
            lowered = lower(Term("if", [part, NEUTRAL, otherwise], term.span), context)
        except ScsplError:
            if not is_guarded:
                raise
            lowered = []
        # A partial conjunct needs the guards before it, so the whole formula stays as well.
        if is_guarded and not (lowered and all(map(is_total, lowered))):
            keeps_formula = True
        else:
            pieces += lowered
    return [*pieces, irreducible(term, context)] if keeps_formula else pieces


def by_cases(term: Term, context: EvaluationContext, lower: Lower) -> Split:
    """Split on the value of an index: `q[x]` reads all of `q`, but each case only one element."""
    picks = [inner for inner in post_order(term) if inner.operation == "pick"]
    if math.prod(len(pick.arguments) for pick in picks) > _MOST_CASES:
        return None
    for pick in picks:
        index, *branches = pick.arguments
        if len(variables_of(index)) == 1:
            if not (unary := unary_values(index, context)):
                return None
            pieces = []
            for value in dict.fromkeys(map(whole, unary[1])):
                case = substitute(term, {pick: branches[value]})
                test = Term("==", [index, value], pick.span)
                pieces += lower(Term("if", [test, case, NEUTRAL], term.span), context)
            return pieces
    return None
