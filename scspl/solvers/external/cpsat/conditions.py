"""Conditions as clauses and linear constraints."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

import numpy as np

from scspl.base.numbers import INF, Number, is_finite
from scspl.base.values import List, Set, key
from scspl.core import Variable
from scspl.core.expressions.operators import OPERATORS
from scspl.core.expressions.terms import Operand, Term
from scspl.core.expressions.types import type_of
from scspl.solvers.external.cpsat.affine import FALSE, TRUE, Affine, weighted
from scspl.solvers.external.cpsat.encoder import EXACT, OVER, UNDER, Encoder, Side
from scspl.solvers.external.cpsat.globals import post_global
from scspl.solvers.external.cpsat.lookups import count_values, post_membership
from scspl.solvers.external.cpsat.model import Given, Ranges
from scspl.solvers.tuning import current
from scspl.transform.detection.clauses import JUNCTIONS, stripped

_NEGATED = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}


def at_hand(encoder: Encoder, condition: Operand) -> int | None:
    """The literal of a condition that is constant or asks about the value of one variable."""
    if type(condition) is not Term:
        return TRUE if condition is True else FALSE
    if len(condition.few_variables or ()) != 1:
        return None
    if condition.operation in ("==", "!="):  # Most of a roster is this, so it has a short cut.
        left, value = condition.arguments
        plain = type(value) in (int, str) and left.operation == "variable"
        if plain and (own := left.arguments[0]).size <= current().encoding.compared:
            at = own.values.position(value)
            literal = FALSE if at is None else encoder.views.literals(own)[at]
            return literal if condition.operation == "==" else ~literal
    if not encoder.tabled(condition):
        return None
    (variable,), palette, codes = encoder.lookup(condition)
    positions = tuple(at for at, code in enumerate(codes.tolist()) if palette[code] is True)
    return encoder.views.among(variable, positions)


def cells(terms: Iterable[Term]) -> dict[Term, tuple[tuple[Variable, ...], int]]:
    """Conditions like `hour == 3 and room == hall`, where the model asks about most such tuples.

    Each comes with its variables and the number of its tuple. A Boolean for each tuple then costs
    no more than one for each condition, and relaxes far better.
    """
    found: dict[tuple[Variable, ...], dict[Term, int]] = defaultdict(dict)
    for term in terms:
        tests, scope = term.arguments, term.few_variables
        if term.operation != "and" or scope is None or not len(scope) == len(tests) == 2:
            continue
        at = 0
        for test, variable in zip(tests, scope, strict=True):
            plain = (
                type(test) is Term
                and test.operation == "=="
                and type(test.arguments[1]) in (int, str)
            )
            if not plain or test.arguments[0].variable is not variable:
                break
            if (position := variable.values.position(test.arguments[1])) is None:
                break
            at = at * variable.size + position
        else:
            found[scope][term] = at
    return {
        term: (scope, at)
        for scope, own in found.items()
        if min(v.size for v in scope) > 2 and 2 * len(own) >= scope[0].size * scope[1].size
        for term, at in own.items()
    }


def post(encoder: Encoder, term: Term, truth: bool, given: Given) -> None:
    name, model = term.operation, encoder.model
    if encoder.tabled(term):
        _table(encoder, term, truth, given)
    elif name in JUNCTIONS:
        parts = list(_parts(encoder, term, truth, JUNCTIONS[name] == truth))
        (_every if JUNCTIONS[name] == truth else _some)(encoder, parts, given)
    elif name in ("if", "pick"):
        for literal, branch in encoder.branches(term):
            encoder.post(branch, truth, (*given, literal))
    elif name in ("==", "!="):
        _equality(encoder, term, truth == (name == "=="), given)
    elif name in _NEGATED:
        _compare(encoder, name if truth else _NEGATED[name], term.arguments, given)
    elif name == "in":
        _membership(encoder, term, truth, given)
    elif OPERATORS[name].is_global:
        if not (truth and post_global(encoder, term, given)):
            encoder.post(encoder.factory.decomposed(term), truth, given)
    elif truth:  # Its values are no conditions, so none of them is `true`.
        model.clause(~literal for literal in given)


def _table(encoder: Encoder, term: Term, truth: bool, given: Given) -> None:
    scope, palette, codes = encoder.lookup(term)
    banned = np.array([(value is True) != truth for value in palette])
    if len(scope) == 2 and not given and 2 * banned[codes].sum() <= codes.size:
        encoder.tables.forbid_pairs(*scope, banned[codes])
    else:
        encoder.tables.force(scope, codes, banned.astype(int), [~encoder.model.all_of(given)])


def _parts(
    encoder: Encoder, term: Term, truth: bool, binding: bool
) -> Iterator[tuple[Operand, bool]]:
    """With the parts of the junctions inside that work the same way."""
    for argument in term.arguments:
        part, wanted = stripped(argument, truth)
        if (
            type(part) is Term
            and part.operation in JUNCTIONS
            and (JUNCTIONS[part.operation] == wanted) == binding
            and len(part.few_variables or ()) != 1
            and not encoder.is_shared(part)
        ):
            yield from _parts(encoder, part, wanted, binding)
        else:
            yield part, wanted


def _implying(encoder: Encoder, part: Operand, truth: bool) -> int:
    """A literal that holds only if the part has this truth value."""
    return encoder.literal(part, UNDER) if truth else ~encoder.literal(part, OVER)


def _every(encoder: Encoder, parts: list[tuple[Operand, bool]], given: Given) -> None:
    literals = []
    for part, truth in parts:
        if at_hand(encoder, part) is not None or (given and encoder.is_shared(part)):
            literals.append(_implying(encoder, part, truth))
        else:
            encoder.post(part, truth, given)
    encoder.model.conjunction(literals, given)


def _some(encoder: Encoder, parts: list[tuple[Operand, bool]], given: Given) -> None:
    """Where all but one part have literals, that one needs none: it holds if they do not."""
    own = [p for p in parts if at_hand(encoder, p[0]) is None and not encoder.is_shared(p[0])]
    last = own[0] if len(own) == 1 and len(parts) + len(given) <= 3 else None
    literals = [_implying(encoder, *part) for part in parts if part is not last]
    if last:
        encoder.post(*last, (*given, *(~literal for literal in literals)))
    else:
        encoder.model.clause([*literals, *(~literal for literal in given)])


def _gap(encoder: Encoder, left: Operand, right: Operand, side: Side) -> Affine:
    return weighted([(1, encoder.number(left, side)), (-1, encoder.number(right, side.times(-1)))])


def _compare(encoder: Encoder, name: str, sides: Sequence[Operand], given: Given) -> None:
    left, right = sides if name[0] == "<" else sides[::-1]
    name = name.replace(">", "<")
    # A bound on a maximum is a bound on each of its parts.
    for own, other, word in ((left, right, "max"), (right, left, "min")):
        if type(own) is not Term or type(other) is Term:
            continue
        if own.operation == word and not encoder.tabled(own):
            for part in own.arguments:
                _compare(encoder, name, (part, other) if own is left else (other, part), given)
            return
    gap = _gap(encoder, left, right, OVER)
    encoder.model.linear(gap, [(-INF, 0 if name == "<=" else -Fraction(1, gap.denominator))], given)


def _outside(affine: Affine, ranges: Ranges) -> Ranges:
    """The rest of what the affine can be. The ends of the ranges are among its multiples."""
    hair = Fraction(1, 2 * affine.denominator)
    ends: list[Number] = [-INF, *(end for a, b in ranges for end in (a - hair, b + hair)), INF]
    return list(zip(ends[::2], ends[1::2], strict=True))


def _within(encoder: Encoder, affine: Affine, ranges: Ranges, truth: bool, given: Given) -> None:
    encoder.model.linear(affine, ranges if truth else _outside(affine, ranges), given)


def _equality(encoder: Encoder, term: Term, equal: bool, given: Given) -> None:
    left, right = sorted(term.arguments, key=lambda side: not _is_choice(encoder, side))
    model = encoder.model
    if parts := _components(left, right):
        tests = (encoder.make(term, "==", a, b) for a, b in parts)
        encoder.post(encoder.make(term, "all", *tests), equal, given)
    elif type_of(left).logical and type_of(right).logical:
        a, b = encoder.literal(left), encoder.literal(right)
        b, unless = b if equal else ~b, [~literal for literal in given]
        model.clause([a, ~b, *unless])
        model.clause([~a, b, *unless])
    elif _is_choice(encoder, left) and not _is_choice(encoder, right):
        for literal, branch in encoder.branches(left):
            encoder.post(encoder.make(term, "==", branch, right), equal, (*given, literal))
    elif encoder.is_number(left) and encoder.is_number(right) and not _by_values(encoder, term):
        _within(encoder, _gap(encoder, left, right, EXACT), [(0, 0)], equal, given)
    else:
        others = {key(value): literal for value, literal in encoder.cases(right)}
        unless = [~literal for literal in given]
        for value, literal in encoder.cases(left):
            other = others.pop(key(value), FALSE)
            model.clause([~literal, other if equal else ~other, *unless])
            if equal:
                model.clause([literal, ~other, *unless])
        model.conjunction((~literal for literal in others.values() if equal), given)


def _is_choice(encoder: Encoder, value: Operand) -> bool:
    return type(value) is Term and value.operation in ("if", "pick") and not encoder.tabled(value)


def _by_values(encoder: Encoder, term: Term) -> bool:
    """Whether each side is a function of one variable, and is rather a name than an amount."""

    def is_name(side: Term) -> bool:
        if (
            side.few_variables is None
            or len(side.few_variables) != 1
            or count_values(side) > current().encoding.compared
        ):
            return False
        return bool(side.variable) or encoder.tabled(side)

    return all(type(side) is not Term or is_name(side) for side in term.arguments)


def _components(left: Operand, right: Operand) -> list[tuple[Operand, Operand]] | None:
    """Of two tuples of one length."""
    a, b = (
        side.arguments if type(side) is Term and side.operation == "tuple" else side
        for side in (left, right)
    )
    if isinstance(a, tuple | list) and isinstance(b, tuple | list) and len(a) == len(b):
        return list(zip(a, b, strict=True))
    return None


def _membership(encoder: Encoder, term: Term, truth: bool, given: Given) -> None:
    item, collection = term.arguments
    if type(collection) is Term and collection.operation == "..":
        low, high = collection.arguments
        tests = [encoder.make(term, "<=", low, item), encoder.make(term, "<=", item, high)]
        if not type_of(item).whole:
            tests.append(encoder.make(term, "==", encoder.make(term, "floor", item), item))
        encoder.post(encoder.make(term, "all", *tests), truth, given)
    elif type(collection) is Term:
        tests = [encoder.make(term, "==", item, member) for member in collection.arguments]
        encoder.post(encoder.make(term, "any", *tests), truth, given)
    elif item.operation == "tuple":
        post_membership(encoder, term, truth, given)
    else:
        affine = encoder.number(item)
        _within(encoder, affine, _ranges(collection, affine), truth, given)


def _ranges(collection: Set | List, affine: Affine) -> Ranges:
    """The members that the affine can equal, with neighbours run together."""
    items, denominator = collection.items, affine.denominator
    if isinstance(items, range):
        if denominator == 1:
            return [(items.start, items.stop - 1)] * bool(items)
        items = range(max(items.start, int(affine.low) - 1), min(items.stop, int(affine.high) + 2))
    scaled = sorted({n * denominator for n in items if is_finite(n)})
    whole = [n for n in scaled if n.denominator == 1]
    runs = (list(run) for _, run in itertools.groupby(enumerate(whole), lambda p: p[1] - p[0]))
    return [(Fraction(r[0][1], denominator), Fraction(r[-1][1], denominator)) for r in runs]
