"""Splits a wide formula whose outermost operation is the semiring's × into its terms."""

import itertools
import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import TypeAlias

import numpy as np

from scspl.base.errors import ScsplError
from scspl.base.numbers import Finite
from scspl.base.values import Value
from scspl.core import Constraint, Table, Variable
from scspl.core.constraint import Relabelling
from scspl.core.expressions import arrays
from scspl.core.expressions.constants import Failure
from scspl.core.expressions.formula import EvaluationContext, Expression
from scspl.core.expressions.operators import NEUTRAL
from scspl.core.expressions.terms import Operand, Term, post_order, substitute, variables_of
from scspl.semirings import Additive, Level, Semiring, finite_of, number_of
from scspl.transform.laws import LevelChecker, cost_sign, embedded, holds_fractions, is_times
from scspl.transform.structures import affine

Lower: TypeAlias = Callable[[Operand, EvaluationContext], list[Constraint]]
Pieces: TypeAlias = list[Constraint] | None

_CASES = 2000


def split(term: Term, context: EvaluationContext, lower: Lower) -> Pieces:
    """Constraints whose combination is the term, or None. `lower` makes them of the terms."""
    semiring, name = context.semiring, term.operation
    if name == "tuple" and len(term.arguments) == len(semiring.factors):
        return _components(term, context, lower)
    if name in ("sum", "negate", "*", "/", "count") and (sign := cost_sign(semiring)):
        return _sum(term, context, sign, lower)
    if name in ("and", "all") and is_times("all", semiring):
        return _conjunction(term, term, False, context, lower)
    if name in ("min", "max") and is_times(name, semiring):
        return _extreme(term, context, lower)
    if is_times(name, semiring):
        return _known(term.arguments, context, lower)
    if name == "if" and term.arguments[1] is NEUTRAL and type(term.arguments[2]) is not Term:
        return _conjunction(term, term.arguments[0], term.arguments[2], context, lower)
    return None


def irreducible(term: Term, context: EvaluationContext) -> Expression:
    expression = Expression(term, context, total=LevelChecker().is_level(term, context))
    expression.irreducible = True
    return expression


def is_total(piece: Constraint) -> bool:
    """Whether every tuple is known to have a level."""
    return piece.levels is not None or (isinstance(piece, Expression) and piece.total)


def bare(test: Term) -> Term:
    """A condition without the checks that it is one."""
    while test.operation == "condition" and type(test.arguments[0]) is Term:
        test = test.arguments[0]
    return test


def _not_a_level(error: ScsplError) -> bool:
    return error.diagnostics[0].code in ("not-a-level", "condition-as-level")


def _known(terms: Iterable[Operand], context: EvaluationContext, lower: Lower) -> Pieces:
    """None unless every term is sure to be a level by itself."""
    try:
        pieces = [piece for term in terms for piece in lower(term, context)]
    except ScsplError as error:
        if _not_a_level(error):
            return None
        raise
    return pieces if all(map(is_total, pieces)) else None


def _components(term: Term, context: EvaluationContext, lower: Lower) -> Pieces:
    semiring, pieces = context.semiring, list[Constraint]()
    for at, (part, factor) in enumerate(zip(term.arguments, semiring.factors, strict=True)):
        embed = Relabelling(partial(embedded, semiring, at))
        for piece in lower(part, context._replace(semiring=factor)):
            if isinstance(piece, Expression):  # As a term, so that it can be unfolded.
                parts = [piece.term if k == at else NEUTRAL for k in range(len(semiring.factors))]
                pieces.append(irreducible(Term("tuple", parts, term.span), context))
            else:
                pieces.append(piece.relabelled(embed))
    return pieces


def _shift(semiring: Semiring, best: Finite, level: Level) -> Level:
    return semiring.coerce(level if isinstance(level, float) else finite_of(level) - best)


def _sum(term: Term, context: EvaluationContext, sign: int, lower: Lower) -> Pieces:
    """A term alone may be better than `neutral`: each gives up its best to the constant."""
    semiring, (constant, atoms) = context.semiring, affine(term)
    groups: dict[frozenset[Variable], list[Term]] = {}
    for atom, weight in atoms.items():
        groups.setdefault(frozenset(variables_of(atom)), []).append(
            Term("*", [weight, atom], atom.span)
        )
    if len(groups) < 2:
        return None
    signed = Additive(maximise=sign < 0, bipolar=True, integer=not holds_fractions(semiring))
    parts: list[Constraint] = []
    try:
        for group in groups.values():
            own = lower(summand := Term("sum", group, term.span), context._replace(semiring=signed))
            tables = all(part.levels is not None for part in own)
            parts += own if tables else [irreducible(summand, context._replace(semiring=signed))]
    except ScsplError as error:
        if _not_a_level(error):
            return None
        raise
    pieces: list[Constraint] = []
    for part in parts:
        if (best := 0 if semiring.bipolar else _best(part, signed)) is None:
            return None
        constant += best
        if not isinstance(part, Expression):
            pieces.append(part.relabelled(Relabelling(partial(_shift, semiring, best))))
        elif signed.integer and not part.term.type.whole:
            return None
        else:
            pieces.append(irreducible(Term("sum", [part.term, -best], term.span), context))
    if (level := semiring.coerce(constant)) is None:
        _blame(term, parts, signed, context)
        return None
    return pieces if level == semiring.one else [Table.constant(level), *pieces]


def _best(part: Constraint, signed: Additive) -> Finite | None:
    """A finite level that is at least as good as all of the part's, if one is known."""
    bounds = [number_of(part.optimistic(signed, [np.arange(size) for size in part.shape]))]
    if isinstance(part, Expression) and (own := part.term.type).numeric:
        bounds.append(own.high if signed.ascending else own.low)
    best = max(bounds, key=signed.sort_key)
    return None if best == signed.top else 0 if best == signed.zero else finite_of(best)


def _blame(
    term: Term, parts: list[Constraint], signed: Semiring, context: EvaluationContext
) -> None:
    """Raise the error of the assignment that gives each table its best, if it has one."""
    values: dict[Variable, int] = {}
    for part in parts:
        if isinstance(part, Table) and part.scope:
            best = part.levels.index(signed.sum(part.levels))
            values.update(zip(part.scope, np.argwhere(part.codes == best)[0].tolist(), strict=True))
    formula = Expression(term, context)
    formula.level_at([values.get(variable, 0) for variable in formula.scope])


def _extreme(term: Term, context: EvaluationContext, lower: Lower) -> Pieces:
    """A term may pass `neutral` so long as another never does."""
    semiring, pieces, anchored = context.semiring, [], False
    arguments = list(term.arguments)
    for argument in arguments:
        if type(argument) is Term and argument.operation == term.operation:
            arguments += argument.arguments
            continue
        own = _known([argument], context, lower)
        anchored |= own is not None
        if own is None:
            # Wrapped, so that it is not split again.
            clipped = Term(term.operation, [argument, semiring.value(semiring.one)], term.span)
            wrapped = Term("sum", [clipped], term.span)
            dense = holds_fractions(semiring) and semiring.size is None
            own = lower(wrapped, context) if dense else _known([wrapped], context, lower)
        if own is None:
            return None
        pieces += own
    return pieces if anchored else None


def _conjunction(
    term: Term, test: Term, otherwise: Value, context: EvaluationContext, lower: Lower
) -> Pieces:
    semiring, level = context.semiring, context.level(otherwise)
    if type(level) is Failure or semiring.times(level, level) != level:
        return None
    test = bare(test)
    if test.operation == "alldifferent":
        pairs = itertools.combinations(test.arguments, 2)
        tests = [Term("!=", pair, test.span) for pair in pairs]
    elif test.operation in ("and", "all"):
        tests = [Term("condition", [argument], test.span) for argument in test.arguments]
    else:
        return None
    pieces, guarded = [], False
    for at, part in enumerate(tests):
        careful = test.operation == "and" and at > 0
        try:
            own = lower(Term("if", [part, NEUTRAL, otherwise], term.span), context)
        except ScsplError:
            if not careful:
                raise
            own = []
        # A part that may fail needs the guards before it, so the whole formula stays as well.
        if careful and not (own and all(map(is_total, own))):
            guarded = True
        else:
            pieces += own
    return [*pieces, irreducible(term, context)] if guarded else pieces


def by_cases(term: Term, context: EvaluationContext, lower: Lower) -> Pieces:
    """`q[x]` involves all of `q`, but for each value of x only one element."""
    picks = [inner for inner in post_order(term) if inner.operation == "pick"]
    if math.prod(len(pick.arguments) for pick in picks) > _CASES:
        return None
    for inner in picks:
        if len(scope := variables_of(inner.arguments[0])) == 1:
            number = inner.arguments[0]
            palette, codes = arrays.evaluate(
                post_order(number), {scope[0]: np.arange(scope[0].size)}, context.ambient
            )
            if Failure in map(type, palette):
                return None
            pieces = []
            for chosen in dict.fromkeys(palette[code] for code in codes.ravel().tolist()):
                case = substitute(term, {inner: inner.arguments[1 + chosen]})
                test = Term("==", [number, chosen], inner.span)
                pieces += lower(Term("if", [test, case, NEUTRAL], term.span), context)
            return pieces
    return None
