"""The operators `index` (the element constraint) and `match` (a table constraint's first match)."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from scspl.base.errors import ScsplError, did_you_mean
from scspl.base.values import List, Map, Set, Value, key, kind, mention
from scspl.core.expressions import kinds, outcomes, value_arrays
from scspl.core.expressions.record import Operator
from scspl.core.expressions.types import ANYTHING, Type, cache_for, of_values
from scspl.core.expressions.value_arrays import Coded, Values, coded, distinct_numbers, scaled

_ENTRIES = 250_000
"""The most entries of a collection that are looked up to infer the type of one lookup."""


def index(base: Value, *indices: Value) -> Value:
    """`base[i, j, …]` on constants. Lists, sets and tuples count from 1."""
    while indices:
        if isinstance(base, Map):
            if base.columns > 1 and type(indices[0]) is tuple:
                indices = (*indices[0], *indices[1:])
            if len(indices) < base.columns:
                section = base.section(indices)
                if not section.entries and base.default is None:
                    raise _missing_key(base, indices)
                return section
            found = base.get(indices[: base.columns])
            if found is None:
                raise _missing_key(base, indices[: base.columns])
            indices = indices[base.columns :]
            base = found
        elif isinstance(base, List | Set | tuple):
            items, at = base if isinstance(base, tuple) else base.items, indices[0]
            count = base.size if isinstance(base, Set) else len(items)
            if type(at) is not int or not 1 <= at <= count:
                empty = "it is empty; test the size first: `if size(L) > 0 then L[1] else …`"
                hint = f"the indices run from 1 to {mention(count)}" if count else empty
                message = f"there is no element at the index `{mention(at)}`"
                raise ScsplError("missing-index", message, hint)
            base, indices = items[at - 1], indices[1:]
        else:
            raise kinds.wrong_kind(base, "a collection", "check whether there are too many indices")
    return base


def _missing_key(table: Map, wanted: tuple[Value, ...]) -> ScsplError:
    hint = None
    for column, part in enumerate(wanted):
        if isinstance(part, List):
            hint = "select one item, or loop over the items, as in `sum(cost[c] for c in route[v])`"
            return ScsplError("missing-index", "a list cannot be an index", hint)
        if isinstance(part, Map):
            return ScsplError("missing-index", "an array cannot be an index", "select one element")
        if part not in (known := table.keys(column)):
            hint = did_you_mean(part, known) or _other_kind(part, known)
            hint = hint or f"the keys are {mention(known)}"
            break
    written, hint = ", ".join(map(mention, wanted)), "; ".join(filter(None, (hint, table.advice)))
    return ScsplError("missing-index", f"there is no entry for the index `{written}`", hint or None)


def _other_kind(part: Value, known: Set) -> str | None:
    """A hint for the index `101` where the map has the key `"101"`, and for the reverse."""
    wanted = kinds.written_number(part)
    for other in () if wanted is None else known:
        if kind(other) != kind(part) and kinds.written_number(other) == wanted:
            return f"the key `{mention(other)}` is {kind(other)}; {kinds.TEXT_OPTION}"
    return None


def _index_type(arguments: Sequence[Any], types: list[Type], total: bool) -> Type:
    """The type of the entries that the possible values of the indices select."""
    base, indices = arguments[0], arguments[1:]
    if not isinstance(base, List | Map):
        return ANYTHING[False]
    cached = cache_for(base)
    choices = [_choices(base, *pair) for pair in zip(indices, types[1:], strict=True)]
    listed = [values for values in choices if values is not None]
    if len(listed) < len(choices) or math.prod(map(len, listed)) > _ENTRIES:
        if len(indices) not in cached:
            cached[len(indices)] = _any_entry(base, len(indices))
        found: Type = cached[len(indices)]
        return found
    identity = tuple(
        (key(values[0]),) if len(values) == 1 else values if type(values) is range else id(values)
        for values in listed
    )
    if identity not in cached:
        entries, complete = {}, True
        for keys in itertools.product(*listed):
            try:
                entry = index(base, *keys)
                entries[key(entry)] = entry
            except ScsplError:
                complete = False
        # Keep the lists alive, so that no other object gets their `id`.
        cached[identity] = of_values(tuple(entries.values()), complete), listed
    exact: Type = cached[identity][0]
    return exact if total else exact._replace(total=False)


def _choices(base: List | Map, index: Value, index_type: Type) -> Sequence[Value] | None:
    """The values that an index can take, or None if they are unknown or too many."""
    if not hasattr(index, "type"):  # The index is a constant, not a term.
        return (index,)
    # A map with a default records the keys that are looked up, so try only real values.
    if index_type.listed is None and index_type.whole and getattr(base, "default", None) is None:
        low, high = int(index_type.low), int(index_type.high)
        return range(low, high + 1) if high - low < _ENTRIES else None
    return index_type.listed


def _any_entry(base: List | Map, depth: int) -> Type:
    """The type of any entry that `depth` indices can select."""
    if isinstance(base, Map):
        if depth != base.columns:
            return ANYTHING[False]
        try:
            entries = [*base.values(), *([] if base.default is None else [base.default])]
        except ScsplError:  # A cell of a data file has no value, which matters only if it is used.
            return ANYTHING[False]
    else:
        entries = [base]
        for _ in range(depth):
            lists = [entry for entry in entries if type(entry) is List]
            if len(lists) < len(entries):
                return ANYTHING[False]
            entries = [item for entry in lists for item in entry.items]
    return of_values(entries, total=False)._replace(listed=None)


def _index_arrays(operands: list[Values]) -> Coded | None:
    """Index into lists that are nested at least as deeply as there are indices."""
    lists = coded(operands[0])
    for index in operands[1:]:
        if not all(type(value) is List for value in lists.palette):
            return None
        if (at := scaled(index)) is None or at.denominator > 1:
            return None
        sizes = np.array([len(value.items) for value in lists.palette])
        if np.any((at.numerators < 1) | (at.numerators > sizes[lists.codes])):
            return None
        width = int(sizes.max())
        distinct, codes = distinct_numbers(lists.codes.astype(np.int64) * width + at.numerators - 1)
        rows, columns = np.divmod(distinct, width)
        places = zip(rows.tolist(), columns.tolist(), strict=True)
        lists = Coded([lists.palette[row].items[column] for row, column in places], codes)
    return value_arrays.without_repeats(*lists)


def _match_outcomes(operands: list[Any]) -> outcomes.Outcomes:
    (rows,) = operands[0]
    return outcomes.union_of([rows.results])


_MATCH = Operator(  # The first argument is a constant `TableRows`.
    "match",
    lambda rows, *values: rows.lookup(values),
    on_arrays=lambda operands: coded(operands[0]).palette[0].match(list(map(coded, operands[1:]))),
    on_outcomes=_match_outcomes,
)
OPERATORS = (Operator("index", index, _index_type, on_arrays=_index_arrays), _MATCH)
