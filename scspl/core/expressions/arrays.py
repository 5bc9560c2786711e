"""Evaluates a term for whole arrays of assignments at once, exactly.

An array of values is a palette with codes; an operation runs once for each distinct combination
of its operands. Numbers that fit 64 bits over a common denominator take a faster road.
They are always `int64`: in a browser, NumPy's default integer and its indices have 32 bits.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from scspl.base.errors import ScsplError
from scspl.base.numbers import is_finite, ratio
from scspl.base.text import Spanned
from scspl.base.values import List, Value, key
from scspl.core import Variable
from scspl.core.expressions import operators
from scspl.core.expressions.terms import Failure, Term, constant_key, post_order
from scspl.semirings import Semiring
from scspl.semirings.coding import Array

_TRUTHS = (False, True)
_FIRST = np.zeros((), dtype=np.intp)
_ROOM = 2**62


class Coded(NamedTuple):
    palette: Sequence[Value]
    """It may hold failures, and values that no code points to."""
    codes: Array


class Scaled(NamedTuple):
    numerators: Array
    denominator: int
    reach: int
    """No numerator is further from zero."""


Values = Coded | Scaled


def evaluate(
    order: Sequence[Term], columns: Mapping[Variable, Array], semiring: Semiring | None
) -> Coded:
    """The last of the terms, which come after their arguments, at these positions of values."""
    last_use = {a: term for term in order for a in term.arguments if type(a) is Term}
    results: dict[Term, Values] = {}
    for term in order:
        if variable := term.variable:
            results[term] = of_variable(variable, columns[variable])
            continue
        operands = [results[a] if type(a) is Term else Coded((a,), _FIRST) for a in term.arguments]
        results[term] = operate(term.operation, term.span, operands, semiring)
        for argument in term.arguments:
            if type(argument) is Term and last_use[argument] is term:
                results.pop(argument, None)
    return coded(results[order[-1]])


def of_variable(variable: Variable, column: Array) -> Values:
    domain = variable.domain
    if isinstance(domain, range) and (reach := max(abs(domain.start), abs(domain.stop))) < _ROOM:
        return Scaled(column.astype(np.int64) + domain.start, 1, reach)
    return Coded(domain, column)


def operate(name: str, span: Spanned, operands: list[Values], semiring: Semiring | None) -> Values:
    """One operation. Its failures point to `span`."""
    if name == "failure":
        return operands[0]
    if name in ("and", "or"):
        return reduce(lambda a, b: _junction(name, coded(a), coded(b)), operands)
    if name == "if":
        return _pick(coded(operands[0]), [operands[2], operands[1]])
    if name == "pick":
        return _pick(coded(operands[0]), operands[1:])
    if name == "match":
        rows, *heads = map(coded, operands)
        if (matched := rows.palette[0].match(heads, span)) is not None:
            return Coded(*matched)
    if (quick := _quickly(name, operands)) is not None:
        return quick
    return for_each_distinct(lambda *values: _apply(name, span, values, semiring), operands)


def coded(values: Values) -> Coded:
    if isinstance(values, Coded):
        return values
    distinct, codes = _distinct(values.numerators)
    return Coded([ratio(n, values.denominator) for n in distinct.tolist()], codes)


def _distinct(numbers: Array) -> tuple[Array, Array]:
    numbers = np.asarray(numbers)
    low, high = int(numbers.min()), int(numbers.max())
    if high - low > 4 * numbers.size:
        distinct, codes = np.unique(numbers, return_inverse=True)
        return distinct, codes.reshape(numbers.shape)
    present = np.zeros(high - low + 1, dtype=bool)
    present[numbers - low] = True
    distinct = np.flatnonzero(present).astype(np.int64) + low
    return distinct, np.asarray((present.cumsum() - 1)[numbers - low])


def _scaled(values: Values) -> Scaled | None:
    if isinstance(values, Scaled):
        return values
    if not all(map(is_finite, values.palette)):
        return None
    denominator = 1
    for other in {number.denominator for number in values.palette}:
        if (denominator := math.lcm(denominator, other)) >= _ROOM:
            return None
    numerators = [n.numerator * (denominator // n.denominator) for n in values.palette]
    if (reach := max(map(abs, numerators))) >= _ROOM:
        return None
    return Scaled(np.array(numerators, dtype=np.int64)[values.codes], denominator, reach)


def _aligned(operands: Sequence[Values]) -> list[Scaled] | None:
    """The operands over one denominator, if even their sum fits."""
    numbers = []
    for operand in operands:
        if (number := _scaled(operand)) is None:
            return None
        numbers.append(number)
    common = math.lcm(*(number.denominator for number in numbers))
    if common >= _ROOM or sum(n.reach * (common // n.denominator) for n in numbers) >= _ROOM:
        return None
    factors = (common // number.denominator for number in numbers)
    return [
        Scaled(n.numerators * factor, common, n.reach * factor) if factor > 1 else n
        for n, factor in zip(numbers, factors, strict=True)
    ]


def _truths(mask: Any) -> Coded:
    return Coded(_TRUTHS, np.asarray(mask).view(np.uint8))


def _mask(values: Values) -> Array | None:
    """As booleans, if these are all conditions."""
    if isinstance(values, Scaled) or not all(type(value) is bool for value in values.palette):
        return None
    return np.asarray(np.array(values.palette, dtype=bool)[values.codes])


_FOLDS: dict[str, Callable[[Array, Array], Array]] = {
    "sum": np.add,
    "min": np.minimum,
    "max": np.maximum,
}
_ARITHMETIC = {*_FOLDS, *operators.COMPARISONS, "negate", "abs", "div", "mod"}


def _quickly(name: str, operands: list[Values]) -> Values | None:
    """None wherever machine arithmetic might not be exact, or the operation might fail."""
    if name in _ARITHMETIC and operands and (numbers := _aligned(operands)):
        return _arithmetic(name, numbers)
    if name in ("*", "/") and (a := _scaled(operands[0])) and (b := _scaled(operands[1])):
        if name == "/":
            if np.size(b.numerators) != 1 or not (divisor := b.numerators.item()):
                return None
            b = Scaled(
                np.array(b.denominator if divisor > 0 else -b.denominator),
                abs(divisor),
                b.denominator,
            )
        if max(a.reach * b.reach, a.denominator * b.denominator) < _ROOM:
            return Scaled(
                a.numerators * b.numerators, a.denominator * b.denominator, a.reach * b.reach
            )
    if name in ("not", "condition", "count", "all", "any") and operands:
        masks = [mask for mask in map(_mask, operands) if mask is not None]
        if len(masks) < len(operands):
            return None
        if name == "count":
            return Scaled(sum(mask.astype(np.int64) for mask in masks), 1, len(masks))  # type: ignore[arg-type]
        return _truths(
            ~masks[0]
            if name == "not"
            else reduce(np.logical_or if name == "any" else np.logical_and, masks)
        )
    if name == "index":
        return _elements(coded(operands[0]), operands[1:])
    if name in ("==", "!=", "alldifferent", "distinctness") and len(operands) > 1:
        return _equalities(name, [coded(operand) for operand in operands])
    return None


def _elements(lists: Coded, indices: list[Values]) -> Coded | None:
    """Entries of lists that are nested at least as deep as there are indices."""
    for index in indices:
        if not all(type(value) is List for value in lists.palette):
            return None
        if (at := _scaled(index)) is None or at.denominator > 1:
            return None
        sizes = np.array([len(value.items) for value in lists.palette])
        if np.any((at.numerators < 1) | (at.numerators > sizes[lists.codes])):
            return None
        width = int(sizes.max())
        distinct, codes = _distinct(lists.codes.astype(np.int64) * width + at.numerators - 1)
        rows, columns = np.divmod(distinct, width)
        places = zip(rows.tolist(), columns.tolist(), strict=True)
        lists = Coded([lists.palette[row].items[column] for row, column in places], codes)
    return _without_repeats(*lists)


def _arithmetic(name: str, numbers: list[Scaled]) -> Values | None:
    arrays, first = [number.numerators for number in numbers], numbers[0]
    if name in _FOLDS:
        return Scaled(
            reduce(_FOLDS[name], arrays), first.denominator, sum(n.reach for n in numbers)
        )
    if name in operators.COMPARISONS:
        return _truths(operators.COMPARISONS[name](*arrays))
    if name in ("negate", "abs"):
        return first._replace(numerators=-arrays[0] if name == "negate" else abs(arrays[0]))
    if not np.all(arrays[1]):
        return None
    if name == "div":
        return Scaled(arrays[0] // arrays[1], 1, first.reach + 1)
    return numbers[1]._replace(numerators=arrays[0] % arrays[1])


def _equalities(name: str, operands: list[Coded]) -> Values | None:
    numbers: dict[object, int] = {}
    arrays = []
    for palette, codes in operands:
        if not all(type(v) in (bool, str) or is_finite(v) for v in palette):
            return None
        arrays.append(np.array([numbers.setdefault(key(v), len(numbers)) for v in palette])[codes])
    if name in ("==", "!="):
        return _truths(operators.COMPARISONS[name](*arrays))
    same: Any = sum((a == b).astype(np.int64) for at, a in enumerate(arrays) for b in arrays[:at])
    pairs = math.comb(len(arrays), 2)
    return _truths(same == 0) if name == "alldifferent" else Scaled(pairs - same, pairs, pairs)


def _junction(name: str, a: Coded, b: Coded) -> Values:
    if (left := _mask(a)) is not None and (right := _mask(b)) is not None:
        return _truths(left & right if name == "and" else left | right)
    decided = Coded((name == "or",), _FIRST)
    return _pick(a, [decided, b] if name == "and" else [b, decided])


def _pick(number: Coded, branches: Sequence[Values]) -> Values:
    """Each entry from the branch that `number` names there; its failures stay."""
    failures = [value for value in number.palette if type(value) is Failure]
    if not failures and len(branches) == 2 and (numbers := _aligned(branches)):
        second = np.array(number.palette, dtype=bool)[number.codes]
        chosen = np.where(second, numbers[1].numerators, numbers[0].numerators)
        return Scaled(chosen, numbers[0].denominator, max(n.reach for n in numbers))
    palette: dict[object, tuple[int, Value]] = {}
    codes = _FIRST
    for at in np.unique(number.codes).tolist():
        value = number.palette[at]
        branch = Coded((value,), _FIRST) if type(value) is Failure else coded(branches[value])
        renumber = [
            palette.setdefault(constant_key(v), (len(palette), v))[0] for v in branch.palette
        ]
        codes = np.where(number.codes == at, np.array(renumber)[branch.codes], codes)
    return Coded([value for _, value in palette.values()], codes)


def for_each_distinct(function: Callable[..., Value], operands: Sequence[Values]) -> Coded:
    combinations: list[tuple[Value, ...]] = [()]
    codes = _FIRST
    for palette, own in map(coded, operands):
        distinct, codes = _distinct(codes.astype(np.int64) * len(palette) + own)
        pairs = (divmod(pair, len(palette)) for pair in distinct.tolist())
        combinations = [(*combinations[earlier], palette[at]) for earlier, at in pairs]
    return _without_repeats((function(*each) for each in combinations), codes)


def _without_repeats(palette: Iterable[Value], codes: Array) -> Coded:
    results: dict[object, tuple[int, Value]] = {}
    renumber = [results.setdefault(constant_key(v), (len(results), v))[0] for v in palette]
    return Coded([value for _, value in results.values()], np.asarray(np.array(renumber)[codes]))


_PLAIN = frozenset({int, bool, str})
_UNCHECKED: dict[str, Callable[[list[Any]], Value]] = {
    **dict.fromkeys(("sum", "count"), sum),
    **dict.fromkeys(("and", "all", "condition"), all),
    **dict.fromkeys(("or", "any"), any),
    "min": min,
    "max": max,
    "not": lambda own: not own[0],
    "negate": lambda own: -own[0],
    "==": lambda own: own[0] == own[1] and type(own[0]) is type(own[1]),
    "!=": lambda own: own[0] != own[1] or type(own[0]) is not type(own[1]),
    "<": lambda own: own[0] < own[1],
    "<=": lambda own: own[0] <= own[1],
}
"""For operands whose kinds the term's type vouches for. Scoring a roster is mostly these."""


def evaluate_one(
    root: Term, given: Mapping[Variable, int], semiring: Semiring | None, known: dict[Term, Value]
) -> Value:
    """A term's value, or its failure, at one assignment. `known` holds the values of other terms
    at that assignment, and gains those that are worked out."""
    for term in post_order(root, known):
        if (name := term.operation) == "variable":
            known[term] = term.arguments[0].domain[given[term.arguments[0]]]
            continue
        operands = [known[a] if type(a) is Term else a for a in term.arguments]
        if term.type.total and name in _UNCHECKED and _PLAIN.issuperset(map(type, operands)):
            known[term] = _UNCHECKED[name](operands)
        else:
            known[term] = apply(term, operands, semiring)
    return known[root]


def apply(term: Term, arguments: Sequence[Value], semiring: Semiring | None) -> Value:
    """The term's operation on plain values, or the first failure."""
    return _apply(term.operation, term.span, arguments, semiring)


def _apply(
    name: str, span: Spanned, arguments: Sequence[Value], semiring: Semiring | None
) -> Value:
    if name in ("and", "or"):
        return next((a for a in arguments if a is not (name == "and")), name == "and")
    if type(arguments[0] if arguments else None) is not Failure and name in ("if", "pick"):
        return arguments[2 - arguments[0] if name == "if" else 1 + arguments[0]]
    for argument in arguments:
        if type(argument) is Failure:
            return argument
    try:
        return operators.apply(name, arguments, semiring)
    except ScsplError as error:
        return Failure(error, span)
