"""Terms that are taken as tables, and variables that stand for terms."""

import math
from collections.abc import Hashable, Sequence
from fractions import Fraction

import numpy as np

from scspl.base import limits
from scspl.base.budget import check_time
from scspl.base.errors import UnsupportedError
from scspl.base.numbers import INF, tidy
from scspl.base.values import List, Set, Value, key
from scspl.core import SparseTable, Variable
from scspl.core.constraint import grid
from scspl.core.expressions import arrays
from scspl.core.expressions.constants import Evaluated, Failure, constant_key
from scspl.core.expressions.operators import OPERATORS, Unit, resolve
from scspl.core.expressions.terms import Operand, Term, post_order, shape_of
from scspl.core.expressions.types import type_of
from scspl.solvers.external.cpsat.affine import TRUE
from scspl.solvers.external.cpsat.encoder import Encoder, Lookup
from scspl.solvers.external.cpsat.model import Given
from scspl.solvers.tuning import current

_LINEAR = frozenset({"sum", "negate", "*", "/"})
_ORDERED = frozenset({"<", "<=", ">", ">=", "min", "max", "abs", "floor", "ceil"})
_LOGICAL = frozenset({"and", "or", "all", "any", "not", "condition", "count", "if", "pick"})
_NUMERIC = _LINEAR | _ORDERED | {"div", "mod", "^"}


def is_native(encoder: Encoder, term: Term) -> bool:
    """Whether the operation has an encoding of its own, for these arguments."""
    name, arguments = term.operation, term.arguments
    if name in ("==", "!=", "in", "alldifferent") and any(map(_has_unit, arguments)):
        raise UnsupportedError("cannot compare tuples that hold `neutral` or `forbidden`")
    if name in _LOGICAL or name in ("==", "!=", "distinctness", "variable"):
        return True
    operator = OPERATORS[name]
    if operator.is_global and operator.takes is None:
        return True
    if name == "in":
        item, collection = arguments
        if type(collection) is not Term:
            plain = type(collection) in (Set, List)
            return plain and (item.operation == "tuple" or encoder.is_number(item))
        if collection.operation == "..":
            return encoder.is_number(item) and all(type_of(a).whole for a in collection.arguments)
        return collection.operation in ("set", "list", "tuple")
    if name not in _NUMERIC and not operator.is_global:
        return False
    if name == "/" and (type(arguments[1]) is Term or not arguments[1]):
        return False
    if name == "^" and not (type(arguments[1]) is int and 0 <= arguments[1] <= 64):
        return False
    return all(map(encoder.is_number, arguments))


def _has_unit(value: Operand) -> bool:
    """What such a word means depends on where in a tuple it stands."""
    if type(value) is not Term or value.operation != "tuple":
        return False
    return any(Unit in map(type, type_of(part).others or ()) for part in value.arguments)


def is_tabled(encoder: Encoder, term: Term) -> bool:
    name, few = term.operation, term.few_variables
    if not is_native(encoder, term):
        return True
    if few is not None and len(few) == 1:
        (variable,) = few
        if encoder.views.step(variable) is None:
            return True
        if name in _LINEAR and term.type.numeric and _is_linear(term):
            return False
        ordered = name in _ORDERED or name in _LOGICAL or (name == "in" and _is_range(term))
        loose = ordered and not encoder.views.has_literals(variable)
        return (
            variable.size <= (current().encoding.ordered if loose else current().encoding.compared)
            and name != "variable"
        )
    inner = [argument for argument in term.arguments if type(argument) is Term]
    # A function of a table is a table: `may_follow[a, b] == 1`.
    return len(inner) == 1 and name not in _LOGICAL and _is_table(encoder, inner[0])


def _is_table(encoder: Encoder, term: Term) -> bool:
    return term.operation not in ("tuple", "list", "set", "..") and encoder.tabled(term)


def _is_range(term: Term) -> bool:
    return isinstance(getattr(term.arguments[1], "items", None), range)


def _is_linear(term: Term) -> bool:
    """Unless a part is a table, which then has its own say."""
    return term.operation != "*" or not all(type(a) is Term for a in term.arguments)


def is_unary(term: Term, most: int) -> bool:
    """Whether it is a function of one variable with at most so many values."""
    return (
        term.few_variables is not None
        and len(term.few_variables) == 1
        and term.few_variables[0].size <= most
    )


def count_values(term: Term) -> float:
    """At least as many as it has."""
    own = term.type
    if own.listed is not None:
        return len(own.listed)
    most = (
        math.prod(variable.size for variable in term.few_variables)
        if term.few_variables
        else math.inf
    )
    if own.others is None or (own.low <= own.high and not own.denominator):
        return most
    return min(most, len(own.others) + max(0, int((own.high - own.low) * own.denominator) + 1))


class Lookups:
    def __init__(self, encoder: Encoder) -> None:
        self.encoder = encoder
        self._tables: dict[Hashable, tuple[Term, Sequence[Evaluated], np.ndarray]] = {}

    def lookup(self, term: Term) -> Lookup:
        term = self._narrowed(term)
        order = post_order(term)
        scope = tuple(dict.fromkeys(t.arguments[0] for t in order if t.operation == "variable"))
        if (shape := shape_of(order)) not in self._tables:
            extents = [variable.size for variable in scope]
            if math.prod(extents) > current().encoding.table or len(scope) > 32:
                raise UnsupportedError(
                    f"has no encoding for `{term.operation}` on these values but a table, "
                    f"and that would have {limits.count(math.prod(extents))} tuples"
                )
            check_time()
            columns = dict(zip(scope, grid([np.arange(size) for size in extents]), strict=True))
            palette, codes = arrays.evaluate(order, columns, self.encoder.ambient)
            # The term is kept, since the shape holds the identities of its constants.
            self._tables[shape] = term, *_in_use(palette, np.broadcast_to(codes, extents))
        return Lookup(scope, *self._tables[shape][1:])

    def _narrowed(self, term: Term) -> Term:
        """Over one variable for each argument of the operation that needs the table."""
        encoder = self.encoder
        if term.variable or term.few_variables == () or is_unary(term, current().encoding.values):
            return term
        inner = [argument for argument in term.arguments if type(argument) is Term]
        if term.operation in ("min", "max", "sum") and len(inner) > 2:  # Two at a time.
            half = [at for at, a in enumerate(term.arguments) if type(a) is Term][len(inner) // 2]
            halves = term.arguments[:half], term.arguments[half:]
            inner = [encoder.factory.term(term.operation, own, term.span) for own in halves]
            term = Term(term.operation, inner, term.span)
        chained = len(inner) == 1 and encoder.tabled(inner[0])

        def narrow(argument: Term) -> Term:
            # A collection or a guarded part is no single value until it is used.
            if chained or argument.operation in ("tuple", "list", "set", "fill", "..", "failure"):
                return self._narrowed(argument)
            return encoder.factory.term("variable", [encoder.named(argument)], argument.span)

        arguments = [narrow(a) if type(a) is Term else a for a in term.arguments]
        return Term(term.operation, arguments, term.span)


def _in_use(palette: Sequence[Evaluated], codes: np.ndarray) -> tuple[list[Evaluated], np.ndarray]:
    distinct: dict[Hashable, tuple[int, Evaluated]] = {}
    renumber = np.zeros(len(palette), dtype=np.intp)
    for code in np.unique(codes).tolist():
        value = palette[code]
        renumber[code] = distinct.setdefault(constant_key(value), (len(distinct), value))[0]
    return [value for _, value in distinct.values()], np.asarray(renumber[codes])


def name(encoder: Encoder, value: Operand) -> Variable:
    """Where the term fails, the variable has any of its values."""
    views, model = encoder.views, encoder.model
    if type(value) is not Term:
        return views.adopt(Variable("", Set([value])), [TRUE])
    if variable := value.variable:
        return variable
    if value.type.logical:
        literal = encoder.literal(value)
        return views.adopt(Variable("", Set([False, True])), [~literal, literal])
    if encoder.tabled(value) or is_unary(value, current().encoding.compared):
        return _of_table(encoder, encoder.lookup(value))
    if value.operation not in ("if", "pick"):
        return _of_number(encoder, value)
    ways: dict[Hashable, tuple[Value, list[tuple[int, int]]]] = {}
    for taken, branch in encoder.branches(value):
        for own, literal in encoder.cases(branch):
            ways.setdefault(key(own), (own, []))[1].append((taken, literal))
    variable = Variable("", Set([own for own, _ in ways.values()] or [0]))
    for (_, pairs), literal in zip(ways.values(), views.literals(variable), strict=False):
        for taken, chosen in pairs:
            model.clause([~taken, ~chosen, literal])
            model.clause([~taken, chosen, ~literal])
    return variable


def _of_number(encoder: Encoder, term: Term) -> Variable:
    affine = encoder.number(term)
    affine, step = affine.within(-INF, INF), affine.step or 1
    count = (affine.high - affine.low) // step + 1
    if count > max(current().encoding.ordered, 2 * count_values(term)):
        # A term such as `1000 * day + room` takes few of the numbers between its bounds.
        return _of_table(encoder, encoder.lookup(term))
    if count > current().encoding.values:
        raise UnsupportedError(
            f"would need a Boolean for each of {limits.count(count)} values of a formula"
        )
    low, single = tidy(affine.low), encoder.model.single(affine)
    whole = type(low) is int and step == 1
    values = range(low, low + count) if whole else [tidy(low + k * step) for k in range(count)]  # type: ignore[arg-type]
    position = single.plus(-low).times(tidy(1 / Fraction(step)))
    return encoder.views.adopt(Variable("", Set(values)), position)


def _of_table(encoder: Encoder, lookup: Lookup) -> Variable:
    scope, palette, codes = lookup
    palette = [resolve(value, encoder.ambient) for value in palette]
    values = [value for value in palette if type(value) is not Failure] or [0]
    variable = Variable("", Set(values))
    where = [0 if type(v) is Failure else variable.values.position(v) for v in palette]
    positions, views = np.array(where)[codes], encoder.views
    if not scope:
        return views.adopt(variable, [TRUE])
    if len(scope) == 1:
        groups: list[list[int]] = [[] for _ in range(variable.size)]
        for at, position in enumerate(positions.tolist()):
            groups[position].append(at)
        return views.adopt(variable, [views.among(scope[0], tuple(own)) for own in groups])
    own, (*others, last) = views.literals(variable), map(views.literals, scope)
    for prefix in np.ndindex(positions.shape[:-1]):
        unless = [~literals[at] for literals, at in zip(others, prefix, strict=True)]
        for literal, position in zip(last, positions[prefix].tolist(), strict=True):
            encoder.model.clause([*unless, ~literal, own[position]])
    return variable


def post_membership(encoder: Encoder, term: Term, truth: bool, given: Given) -> None:
    """`(x, y, …) in {…}`, as a sparse table over the parts."""
    item, collection = term.arguments
    parts = [encoder.named(part) for part in item.arguments]
    scope = list(dict.fromkeys(parts))
    rows: dict[tuple[int | None, ...], None] = {}
    for member in () if isinstance(collection.items, range) else collection.items:
        if type(member) is tuple and len(member) == len(parts):
            found = {(v, v.values.position(own)) for v, own in zip(parts, member, strict=True)}
            if len(row := dict(found)) == len(found) and None not in row.values():
                rows[tuple(row[variable] for variable in scope)] = None
    table = SparseTable(scope, (False, True), np.array(list(rows), int), np.ones(len(rows), int))
    ranks = np.array([truth, not truth], dtype=int)
    encoder.tables.force_table(table, ranks, [~encoder.model.all_of(given)])
