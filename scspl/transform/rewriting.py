"""Rewrite terms, before flattening, so that no part of them needs a huge table.

An operation on a tuple, list or set of terms is restated on the elements, because a collection has
too many values for one variable. A comparison with a quotient is multiplied out, and infinite
operands become cases of an `if`. An operator that has a decomposition is replaced by it, unless it
is a global constraint. A rewritten term has the same values, and is undefined at the same
assignments.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeAlias

from scspl.base.errors import ScsplError
from scspl.base.numbers import Finite, all_finite
from scspl.base.values import List, Set
from scspl.core import Constraint, Problem
from scspl.core.expressions import patterns
from scspl.core.expressions.constants import FORBIDDEN, NEUTRAL, Failure
from scspl.core.expressions.factory import TermFactory
from scspl.core.expressions.formula import Expression
from scspl.core.expressions.record import NUMBERS, Make
from scspl.core.expressions.rows import TableRows
from scspl.core.expressions.terms import Operand, Term, fold, has_arguments
from scspl.core.expressions.types import join, type_of
from scspl.transform import sizes

_Make: TypeAlias = Make[Operand]


class Rewriter:
    """Rewrites terms from the leaves up, and each shared term only once."""

    def __init__(self, small: int) -> None:
        """A term whose variables have at most `small` tuples stays as it is."""
        self._factory, self._small = TermFactory(), small
        self._done: dict[Term, Operand] = {}

    def formula(self, formula: Expression) -> Expression:
        term = self._term(formula.term)
        return formula.with_term(term) if type(term) is Term else formula

    def _term(self, root: Operand) -> Operand:
        return fold(root, self._visit, self._done) if type(root) is Term else root

    def _visit(self, term: Term, arguments: list[Operand]) -> Operand:
        scope = term.few_variables
        if term.variable is not None or (scope is not None and sizes.within(scope, self._small)):
            return term
        if not has_arguments(term, arguments):
            term = self._factory.term(term.operation, arguments, term.span)
        operator, make = term.operator, partial(self._make, term)
        if operator.decompose and not operator.is_global:
            return self._term(operator.decompose(make, *arguments))
        rule = _RULES.get(term.operation)
        simpler = rule(make, term.operation, *arguments) if rule else None
        if simpler is None and (operator.takes is NUMBERS or patterns.as_comparison(term)):
            simpler = _without_infinite_operands(make, term)
        return term if simpler is None else self._term(simpler)

    def _make(self, like: Term, operation: str, *arguments: Operand) -> Operand:
        try:
            return self._factory.value(like.span, operation, *arguments)
        except ScsplError as error:
            return Term("failure", [Failure(error, like.span)], like.span)


def rewritten_where_needed(problem: Problem, small: int) -> Problem:
    """Rewrite only the formulas that could not be flattened well as they are. That is faster than
    rewriting them all. `small` is as for `Rewriter`."""
    rewriter, fine = Rewriter(small), set[Term]()
    rewritten: dict[Constraint, Constraint] = {}
    for constraint in problem.constraints:
        if isinstance(constraint, Expression) and _needs_rewriting(constraint.term, small, fine):
            rewritten[constraint] = rewriter.formula(constraint)
    constraints = (rewritten.get(constraint, constraint) for constraint in problem.constraints)
    return problem.with_constraints(constraints) if rewritten else problem


def _needs_rewriting(root: Term, small: int, fine: set[Term]) -> bool:
    """`fine` holds the terms that are known to need no rewriting. It is updated."""
    stack, seen = [root], set()
    while stack:
        term = stack.pop()
        name, arguments, scope = term.operation, term.arguments, term.few_variables
        is_small = scope is not None and (len(scope) < 2 or sizes.within(scope, small))
        if term in fine or term in seen or (is_small and name != "match"):
            continue
        operator = term.operator
        if (
            name in ("list", "size", "spread", "match")
            or (name == "index" and type(arguments[0]) is Term)
            or (name == "/" and type(arguments[1]) is Term)
            # `distinctness` has a flattening rule.
            or (operator.decompose and not operator.is_global and name != "distinctness")
        ):
            return True
        seen.add(term)
        stack += [argument for argument in arguments if type(argument) is Term]
    fine |= seen
    return False


def _elements(make: _Make, value: Operand) -> tuple[str, Sequence[Operand]] | None:
    """For a tuple or a list of known length: "tuple" or "list", and a term for each element."""
    if type(value) is not Term:
        if type(value) is List:
            return "list", value.items
        return ("tuple", value) if type(value) is tuple else None
    if value.operation in ("tuple", "list"):
        return value.operation, value.arguments
    if not (branches := patterns.branches_of(value)):
        return None
    rows = [row for branch in branches if (row := _elements(make, branch))]
    shapes = {(kind, len(items)) for kind, items in rows}
    if len(rows) < len(branches) or len(shapes) > 1 or not rows[0][1]:
        return None
    columns = zip(*(items for _, items in rows), strict=True)
    return rows[0][0], [make(value.operation, value.arguments[0], *column) for column in columns]


def _if_defined(make: _Make, others: Sequence[Operand], value: Operand) -> Operand:
    """A term that is undefined where one of the others is, and is `value` elsewhere."""
    checks = [make("==", other, other) for other in others if not type_of(other).total]
    return make("if", make("all", *checks), value, value) if checks else value


def _is_wide(items: Sequence[Operand]) -> bool:
    """Whether a table over the values of these terms could be too large."""

    def count(item: Operand) -> float:
        kind = type_of(item)
        if kind.others is None or not kind.denominator:
            return math.inf
        return len(kind.others) + max(0, int((kind.high - kind.low) * kind.denominator) + 1)

    return math.prod(min(count(item), 2**40) for item in items) > sizes.current().link


def _equality(make: _Make, name: str, a: Operand, b: Operand) -> Operand | None:
    left, right = _elements(make, a), _elements(make, b)
    if not (left and right):
        return _comparison(make, name, a, b)
    (left_kind, left_items), (right_kind, right_items) = left, right
    items = [*left_items, *right_items]
    if any({NEUTRAL, FORBIDDEN} & (type_of(item).others or frozenset()) for item in items):
        return None  # Their values depend on their positions in a tuple.
    if left_kind != right_kind or len(left_items) != len(right_items):
        return _if_defined(make, items, name == "!=")
    tests = map(partial(make, name), left_items, right_items)
    return make("all" if name == "==" else "any", *tests)


def _as_variable_quotient(value: Operand) -> Sequence[Operand] | None:
    """The finite dividend and divisor of a quotient whose divisor is not constant."""
    parts = patterns.as_quotient(value)
    is_match = parts and type(parts[1]) is Term and all(type_of(part).numeric for part in parts)
    return parts if is_match else None


def _comparison(make: _Make, name: str, a: Operand, b: Operand) -> Operand | None:
    """Multiply by the divisor of `x / y`, because the quotient has no common denominator."""
    if (quotient := _as_variable_quotient(a)) and type_of(b).numeric:
        sides = [quotient[0], make("*", b, quotient[1])]
    elif (quotient := _as_variable_quotient(b)) and type_of(a).numeric:
        sides = [make("*", a, quotient[1]), quotient[0]]
    else:
        return None
    divisor = quotient[1]
    test = make("if", make(">", divisor, 0), make(name, *sides), make(name, *sides[::-1]))
    return _if_defined(make, [make("div", 0, divisor)], test)


def _rounding(make: _Make, name: str, number: Operand) -> Operand | None:
    if not (quotient := _as_variable_quotient(number)):
        return None
    dividend, divisor = quotient
    if name == "floor":
        return make("div", dividend, divisor)
    return make("negate", make("div", make("negate", dividend), divisor))


def _membership(make: _Make, name: str, item: Operand, collection: Operand) -> Operand | None:
    members: Sequence[Operand] | None
    if type(collection) is not Term:
        if not isinstance(collection, Set | List) or isinstance(collection.items, range):
            return None
        components = _elements(make, item)
        members = collection.items if components and _is_wide(components[1]) else None
    elif ends := patterns.range_ends(collection):
        low, high = ends
        if not (type_of(item).numeric and type_of(low).whole and type_of(high).whole):
            return None
        is_whole = type_of(item).whole or make("==", item, make("floor", item))
        return make("all", make("<=", low, item), make("<=", item, high), is_whole)
    elif elements := _elements(make, collection):
        members = elements[1]
    else:
        members = patterns.set_members(collection)
    return make("any", *(make("==", item, member) for member in members)) if members else None


def _index(
    make: _Make, name: str, collection: Operand, index: Operand, *further: Operand
) -> Operand | None:
    if type(collection) is not Term or not (elements := _elements(make, collection)):
        return None
    items = elements[1]
    position = make("index", List(range(len(items))), index)
    element = _if_defined(make, items, make("pick", position, *items))
    return make("index", element, *further) if further else element


def _size(make: _Make, name: str, collection: Operand) -> Operand | None:
    """The size of a set is the number of members that differ from all the earlier ones."""
    if (items := patterns.set_members(collection)) is None:
        return None
    firsts = (make("all", *(make("!=", a, b) for b in items[:at])) for at, a in enumerate(items))
    return _if_defined(make, items[:1], make("count", *firsts))


def _spread(make: _Make, name: str, aggregate: str, argument: Operand) -> Operand | None:
    """An aggregate of one argument, which may be a collection."""
    if elements := _elements(make, argument):
        return make(aggregate, *elements[1])
    return None if type_of(argument).others is None else make(aggregate, argument)


def _match(make: _Make, name: str, rows: TableRows, *heads: Operand) -> Operand | None:
    """Rewrite a model's `table` whose columns (`heads`) are numbers with many values: look up the
    result of the first row that matches."""
    if not all(type_of(head).numeric for head in heads) or not _is_wide(heads):
        return None
    exact = [(at, values) for values, at in rows.exact.items() if all_finite(values)]
    no_row = len(rows.results)
    row_numbers: list[Operand] = [no_row]
    for at, row in [*exact, *rows.general]:
        tests = (
            pattern is None or make("in" if isinstance(pattern, Set) else "==", head, pattern)
            for head, pattern in zip(heads, row, strict=True)
        )
        row_numbers.append(make("if", make("all", *tests), at, no_row))
    first = make("sum", make("min", *row_numbers), 1)
    return _if_defined(make, heads, make("index", List(rows.results), first))


def _infinity_of(value: Operand) -> float | None:
    """The one infinite value that the operand can have, if all its other values are finite."""
    others = list(type_of(value).others or ())
    return others[0] if len(others) == 1 and type(others[0]) is float else None


def _split_infinity(make: _Make, value: Operand, filler: Finite) -> tuple[Operand, Operand]:
    """The test that the value is infinite, and a finite term that equals the value elsewhere."""
    if (infinity := _infinity_of(value)) is None:
        return False, value
    if type(value) is not Term:
        return True, filler
    if branches := patterns.branches_of(value):
        tests, finites = zip(*(_split_infinity(make, b, filler) for b in branches), strict=True)
        choice = partial(make, value.operation, value.arguments[0])
        return choice(*tests), choice(*finites)
    clamped, kind = make("min" if infinity > 0 else "max", value, filler), value.type
    assert type(clamped) is Term
    # Type inference knows nothing about arithmetic on infinite values, so the type is set here.
    finite_values = kind._replace(others=frozenset())
    clamped.type = join([finite_values, type_of(filler)], kind.total)
    return make("==", value, infinity), clamped


def _without_infinite_operands(make: _Make, term: Term) -> Operand | None:
    """Move the infinite values of operands outwards, so that the arithmetic is finite.

    For example, `min(x[i] for i in S where c[i])` has `inf` for each item that is left out.
    """
    name, operands = term.operation, term.arguments
    infinities = set(map(_infinity_of, operands)) - {None}
    inner = [operand for operand in operands if type(operand) is Term]
    if len(inner) == 1 and _infinity_of(inner[0]) and not patterns.branches_of(inner[0]):
        return None  # The only non-constant operand is tabulated, so this term can be too.
    if len(infinities) != 1 or term.operator.is_global:
        return None
    if not all(type_of(operand).numeric or _infinity_of(operand) for operand in operands):
        return None
    (infinity,) = infinities
    assert infinity is not None
    finite_kinds = [kind for kind in map(type_of, operands) if kind.low <= kind.high]
    ends = [end for kind in finite_kinds for end in (kind.low, kind.high)]
    filler = max(ends, default=0) if infinity > 0 else min(ends, default=0)
    if name in ("sum", "min", "max"):
        tests, finites = zip(*(_split_infinity(make, o, filler) for o in operands), strict=True)
        # With `inf`, a `min` is infinite only if all operands are, and a `max` or a sum is infinite
        # if any operand is. With `-inf`, `min` and `max` swap roles.
        is_neutral = name == ("min" if infinity > 0 else "max")
        is_infinite = make("all" if is_neutral else "any", *tests)
        result = make("if", is_infinite, infinity, make(name, *finites))
        return _if_defined(make, finites, result)
    for at, operand in enumerate(operands):
        if type(operand) is Term and _infinity_of(operand):
            test, finite = _split_infinity(make, operand, filler)
            before, after = operands[:at], operands[at + 1 :]
            cases = (make(name, *before, value, *after) for value in (infinity, finite))
            return make("if", test, *cases)
    return None


_RULES: dict[str, Callable[..., Operand | None]] = {
    **dict.fromkeys(("==", "!="), _equality),
    **dict.fromkeys(("<", "<=", ">", ">="), _comparison),
    **dict.fromkeys(("floor", "ceil"), _rounding),
    "in": _membership,
    "index": _index,
    "size": _size,
    "spread": _spread,
    "match": _match,
}
"""Each rule takes a term's operation and arguments, and returns a simpler term or None."""
