"""Compiles `a[i]`, `x in c` and `position(x, c)` to constants or terms (expressions on variables).
A *variable list* is a list that depends on a sequence variable, such as a route."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice, product
from typing import cast

from scspl.base import limits
from scspl.base.errors import ScsplError
from scspl.base.text import Spanned
from scspl.base.values import List, Map, Set, Value, key
from scspl.core.expressions import kinds, operators, patterns, terms
from scspl.core.expressions.lists import is_list
from scspl.core.expressions.operators import containers, lookups
from scspl.core.expressions.terms import Symbolic, Term, TermMap, has_variables, is_constant
from scspl.core.expressions.types import type_of
from scspl.language.compiling import lists
from scspl.language.compiling.calculator import Calculator


def index(
    calculator: Calculator, base: Symbolic, indices: Sequence[Symbolic], node: Spanned
) -> Symbolic:
    """`base[indices]`. A set as an index selects a slice. The caller adds positions to errors."""
    if Set in map(type, indices) and not _has_sets_as_keys(base):
        return calculator.collection("list", list(_slice(calculator, base, indices, node)), node)
    return _element(calculator, base, list(indices), node)


def _has_sets_as_keys(base: Symbolic) -> bool:
    first_entry = islice(base.entries.values(), 1) if isinstance(base, Map) else ()
    return any(Set in map(type, keys) for keys, _ in first_entry)


def _slice(
    calculator: Calculator, base: Symbolic, indices: Sequence[Symbolic], node: Spanned
) -> Iterator[Symbolic]:
    """The elements of `shift[n, Weekend]`. The last index varies fastest, and an omitted index
    takes all its values."""
    count = math.prod(part.size for part in indices if type(part) is Set)
    limits.check("loop", count, "this part of the array")
    for keys in product(*(part if type(part) is Set else [part] for part in indices)):
        found = _element(calculator, base, list(keys), node)
        if isinstance(found, Map) and isinstance(base, Map) and found.prefix:
            yield from found.values()
        else:
            yield found


def _element(
    calculator: Calculator, base: Symbolic, indices: list[Symbolic], node: Spanned
) -> Symbolic:
    """One element of any kind of collection, for indices that are not sets."""
    if type(base) is Term and lists.is_choice_of_lists(base):
        within = partial(_element, calculator, indices=indices, node=node)
        return lists.in_each_branch(calculator, base, within, node)
    if type(base) is Term and is_list(base):
        found = lists.element(calculator, base, indices[0], node)
        return _element(calculator, found, indices[1:], node) if indices[1:] else found
    if type(base) is TermMap and indices[base.columns :] and _holds_lists(base):
        found = _element(calculator, base, indices[: base.columns], node)
        return _element(calculator, found, indices[base.columns :], node)
    if type(base) is Term:
        # Compile `staff[k].wage` as a single lookup, whose type can be inferred.
        if patterns.as_lookup(base) and all(type_of(i).scalar for i in indices):
            return calculator.term("index", [*base.arguments, *indices], node)
        return calculator.term("index", [base, *indices], node)
    if terms.all_constant(indices):
        if not is_constant(base):  # `lookups.index` works on terms too, as it only selects items.
            return lookups.index(cast(Value, base), *indices)
        return operators.apply("index", [base, *indices], calculator.semiring)
    if type(base) is Set:
        return _set_element(calculator, base, indices, node)
    if not has_variables(base):
        return calculator.term("index", [base, *indices], node)
    if is_constant(first := indices[0]):
        return _element(calculator, lookups.index(cast(Value, base), first), indices[1:], node)
    return _variable_element(calculator, base, indices, node)


def _holds_lists(array: TermMap) -> bool:
    return any(is_list(value) for _, value in islice(array.entries.values(), 1))


def _set_element(
    calculator: Calculator, base: Set, indices: list[Symbolic], node: Spanned
) -> Symbolic:
    """`S[x]`, for a constant set and an index that depends on a variable."""
    if (
        isinstance(base.items, range)
        and len(indices) == 1
        and _is_between(indices[0], 1, base.size)
    ):
        return shifted(calculator, indices[0], base.items.start - 1, node)
    listed = calculator.cached_table(base, "list", lambda: List(kinds.elements(base)))
    return calculator.term("index", [listed, *indices], node)


def _variable_element(
    calculator: Calculator, base: Symbolic, indices: list[Symbolic], node: Spanned
) -> Symbolic:
    """`q[x]`, where both `q` and `x` depend on variables: an element constraint."""
    if isinstance(base, Map):
        columns = min(base.columns, len(indices))
        heads = {key(i[:columns]): i[:columns] for i, _ in base.entries.values()}.values()
        numbered = ((head, at) for at, head in enumerate(heads))
        numbers = calculator.cached_table(base, ("number", columns), lambda: Map(numbered, columns))
        choices = [lookups.index(base, *head) for head in heads]
    else:
        columns, choices = 1, list(kinds.elements(base))
        numbers = List(range(len(choices)))
    number = calculator.term("index", [numbers, *indices[:columns]], node)
    picked = calculator.term("pick", [number, *choices], node)
    rest = indices[columns:]
    return calculator.term("index", [picked, *rest], node) if rest else picked


def _is_between(value: Symbolic, low: int, high: int) -> bool:
    known = type_of(value)
    return known.whole and low <= known.low and known.high <= high


def shifted(calculator: Calculator, value: Symbolic, by: int, node: Spanned) -> Symbolic:
    return calculator.apply("sum", [value, by], node) if by else value


def contains(
    calculator: Calculator, item: Symbolic, collection: Symbolic, node: Spanned
) -> Symbolic:
    """`item in collection`. For a map only the keys matter, and those are constants."""
    if type(collection) is Term and lists.is_variable_list(collection):
        if is_list(collection):
            return lists.contains(calculator, item, collection, node)
        within = partial(contains, calculator, item, node=node)
        return lists.in_each_branch(calculator, collection, within, node)
    if isinstance(collection, Map):
        if is_constant(item):
            return containers.contains(item, collection)
        if type(item) is tuple or type_of(item).scalar:
            length = len(item) if type(item) is tuple else 1
            # A data file's cell that has no value is an error only for the item that finds it.
            with suppress(ScsplError):
                prefixes = partial(_key_prefixes, collection, length)
                collection = calculator.cached_table(collection, length, prefixes)
    return calculator.apply("in", [item, collection], node)


def _key_prefixes(table: Map, length: int) -> Set:
    """The set of the first `length` keys of each entry, following nested maps."""

    def paths(inner: Value, wanted: int) -> Iterator[tuple[Value, ...]]:
        if not isinstance(inner, Map):
            return
        for keys, value in inner.entries.values():
            if len(keys) <= wanted and not inner.has(keys):
                continue
            if len(keys) >= wanted:
                yield keys[:wanted]
            else:
                yield from ((*keys, *rest) for rest in paths(value, wanted - len(keys)))

    return Set(path if length > 1 else path[0] for path in paths(table, length))


def position(
    calculator: Calculator, item: Symbolic, collection: Symbolic, node: Spanned
) -> Symbolic:
    """`position(item, collection)`, from 1, in a collection that is not a variable list."""
    if not (type(collection) is Set or type(collection) is List) or not has_variables(item):
        return calculator.apply("position", [item, collection], node)
    items = collection.items
    if isinstance(items, range) and _is_between(item, items.start, items.stop - 1):
        return shifted(calculator, item, 1 - items.start, node)

    def places() -> Map:
        numbered = list(enumerate(kinds.elements(collection), 1))
        firsts = {key(value): at for at, value in reversed(numbered)}
        return Map((((value,), firsts[key(value)]) for _, value in numbered), 1)

    table = calculator.cached_table(collection, "places", places)
    return calculator.term("index", [table, item], node)
