"""Splits a wide formula whose outermost operation is the semiring's × into its terms."""

import itertools
import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import TypeAlias

import numpy as np

from scspl.base.errors import ScsplError
from scspl.base.values import Value
from scspl.core import Constraint, Table, Variable
from scspl.core.constraint import Relabelling
from scspl.core.expressions import arrays
from scspl.core.expressions.formula import Expression, Setting
from scspl.core.expressions.operators import NEUTRAL
from scspl.core.expressions.terms import Failure, Term, post_order, substitute, variables_of
from scspl.semirings import BOOLEAN, Additive, Form, Level, MaxMin, Semiring
from scspl.transform.structures import affine

Lower: TypeAlias = Callable[[Value, Setting], list[Constraint]]
Pieces: TypeAlias = list[Constraint] | None

_CASES = 2000


def split(term: Term, setting: Setting, lower: Lower) -> Pieces:
    """Constraints whose combination is the term, or None. `lower` makes them of the terms."""
    semiring, name = setting.semiring, term.operation
    if name == "tuple" and len(term.arguments) == len(semiring.factors):
        return _components(term, setting, lower)
    if isinstance(semiring, Additive) and name in ("sum", "negate", "*", "/", "count"):
        return _sum(term, setting, semiring, lower)
    if isinstance(semiring, MaxMin) and name == ("min" if semiring.ascending else "max"):
        return _extreme(term, setting, lower)
    if semiring.form is Form.PRODUCT and name == "*":
        return _known(term.arguments, setting, lower)
    if semiring == BOOLEAN and name in ("and", "all"):
        return _conjunction(term, term, False, setting, lower)
    if name == "if" and term.arguments[1] is NEUTRAL and type(term.arguments[2]) is not Term:
        return _conjunction(term, term.arguments[0], term.arguments[2], setting, lower)
    return None


def irreducible(term: Term, setting: Setting) -> Expression:
    expression = Expression(term, setting)
    expression.irreducible = True
    return expression


def _not_a_level(error: ScsplError) -> bool:
    return error.diagnostics[0].code in ("not-a-level", "condition-as-level")


def _known(terms: Iterable[Value], setting: Setting, lower: Lower) -> Pieces:
    """None unless every term is sure to be a level by itself."""
    try:
        pieces = [piece for term in terms for piece in lower(term, setting)]
    except ScsplError as error:
        if _not_a_level(error):
            return None
        raise
    return None if any(piece.levels is None for piece in pieces) else pieces


def _embed(semiring: Semiring, at: int, part: Level) -> Level:
    return semiring.coerce((*semiring.one[:at], part, *semiring.one[at + 1 :]))


def _components(term: Term, setting: Setting, lower: Lower) -> Pieces:
    semiring, pieces = setting.semiring, []
    for at, (part, factor) in enumerate(zip(term.arguments, semiring.factors, strict=True)):
        embed = Relabelling(partial(_embed, semiring, at))
        pieces += [
            piece.relabelled(embed) for piece in lower(part, setting._replace(semiring=factor))
        ]
    return pieces


def _shift(semiring: Semiring, best: Level, level: Level) -> Level:
    return semiring.coerce(level if isinstance(level, float) else level - best)


def _sum(term: Term, setting: Setting, semiring: Additive, lower: Lower) -> Pieces:
    """A term alone may be better than `neutral`: each gives up its best to the constant."""
    constant, atoms = affine(term)
    groups: dict[frozenset[Variable], list[Term]] = {}
    for atom, weight in atoms.items():
        groups.setdefault(frozenset(variables_of(atom)), []).append(
            Term("*", [weight, atom], atom.span)
        )
    if len(groups) < 2:
        return None
    signed = Additive(maximise=semiring.ascending, bipolar=True, integer=semiring.integer)
    try:
        terms = (Term("sum", group, term.span) for group in groups.values())
        parts = [part for t in terms for part in lower(t, setting._replace(semiring=signed))]
    except ScsplError as error:
        if _not_a_level(error):
            return None
        raise
    pieces = []
    for part in parts:
        best = (
            0 if semiring.bipolar else part.optimistic(signed, [np.arange(n) for n in part.shape])
        )
        if best == signed.top:
            return None
        best = 0 if best == signed.zero else best
        constant += best
        pieces.append(part.relabelled(Relabelling(partial(_shift, semiring, best))))
    if (level := semiring.coerce(constant)) is None:
        _blame(term, parts, signed, setting)
        return None
    return pieces if level == semiring.one else [Table.constant(level), *pieces]


def _blame(term: Term, parts: list[Constraint], signed: Semiring, setting: Setting) -> None:
    """Raise the error of the assignment that gives each table its best, if it has one."""
    values: dict[Variable, int] = {}
    for part in parts:
        if isinstance(part, Table) and part.scope:
            best = part.levels.index(signed.sum(part.levels))
            values.update(zip(part.scope, np.argwhere(part.codes == best)[0].tolist(), strict=True))
    formula = Expression(term, setting)
    formula.level_at([values.get(variable, 0) for variable in formula.scope])


def _extreme(term: Term, setting: Setting, lower: Lower) -> Pieces:
    """A term may pass `neutral` so long as another never does."""
    pieces, anchored = [], False
    arguments = list(term.arguments)
    for argument in arguments:
        if type(argument) is Term and argument.operation == term.operation:
            arguments += argument.arguments
            continue
        own = _known([argument], setting, lower)
        anchored |= own is not None
        clipped = Term(term.operation, [argument, setting.semiring.one], term.span)
        # Wrapped, so that it is not split again.
        pieces += own or lower(Term("sum", [clipped], term.span), setting)
    return pieces if anchored else None


def _conjunction(
    term: Term, test: Term, otherwise: Value, setting: Setting, lower: Lower
) -> Pieces:
    semiring, level = setting.semiring, setting.level(otherwise)
    if type(level) is Failure or semiring.times(level, level) != level:
        return None
    while test.operation == "condition" and type(test.arguments[0]) is Term:
        test = test.arguments[0]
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
            own = lower(Term("if", [part, NEUTRAL, otherwise], term.span), setting)
        except ScsplError:
            if not careful:
                raise
            own = []
        # A part that may fail needs the guards before it, so the whole formula stays as well.
        if careful and (not own or any(piece.levels is None for piece in own)):
            guarded = True
        else:
            pieces += own
    return [*pieces, irreducible(term, setting)] if guarded else pieces


def by_cases(term: Term, setting: Setting, lower: Lower) -> Pieces:
    """`q[x]` involves all of `q`, but for each value of x only one element."""
    picks = [inner for inner in post_order(term) if inner.operation == "pick"]
    if math.prod(len(pick.arguments) for pick in picks) > _CASES:
        return None
    for inner in picks:
        if len(scope := variables_of(inner.arguments[0])) == 1:
            number = inner.arguments[0]
            palette, codes = arrays.evaluate(
                post_order(number), {scope[0]: np.arange(scope[0].size)}, setting.ambient
            )
            if Failure in map(type, palette):
                return None
            pieces = []
            for chosen in dict.fromkeys(palette[code] for code in codes.ravel().tolist()):
                case = substitute(term, {inner: inner.arguments[1 + chosen]})
                test = Term("==", [number, chosen], inner.span)
                pieces += lower(Term("if", [test, case, NEUTRAL], term.span), setting)
            return pieces
    return None
