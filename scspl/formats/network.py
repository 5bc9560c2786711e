"""What the readers share: numbered variables, scopes, and tables that are built only once."""

import math
import re
from collections.abc import Callable, Hashable, Sequence

import numpy as np

from scspl.base import limits
from scspl.base.values import Set
from scspl.core import Constraint, Origin, SparseTable, Table, Variable
from scspl.core.palette import Palettes
from scspl.formats.tokens import TokenStream
from scspl.model.model import VariableArray
from scspl.semirings import Level
from scspl.semirings.coding import Array

MOST_AXES = 32
_IMPLICIT_VALUE = re.compile("v(0|[1-9][0-9]{0,17})")
_DEEPEST = 20
_SMALL_TABLE = 1 << 18
_SPARE_CELLS = 1 << 26
"""How many tuples that the file does not list may be spelt out, in all."""


class NetworkBuilder:
    """The variables and constraints read so far."""

    def __init__(self, words: TokenStream) -> None:
        self.words = words
        self.variables: list[Variable] = []
        self.constraints: list[Constraint] = []
        self._domains: dict[int, Set] = {}
        self._built: dict[Hashable, Constraint] = {}
        self.palette = Palettes()
        self._spare = _SPARE_CELLS
        self._derived = 0
        self._outermost = self
        self.depth = 0
        """How many problems this one is inside."""

    def inner(self) -> "NetworkBuilder":
        """For a problem inside this one, which draws on the same limits."""
        if self.depth == _DEEPEST:
            raise self.words.error(f"problems are nested more than {_DEEPEST} deep here")
        other = NetworkBuilder(self.words)
        other.depth = self.depth + 1
        other._outermost = self._outermost
        return other

    def read_variables(self, count: int, *, intervals: bool = False) -> None:
        """A row of domain sizes."""
        for _ in range(count):
            self.add_variable(self.words.whole("a domain size", signed=intervals))

    def add_variable(self, size: int, name: str | None = None) -> None:
        """With values from 0. A negative size marks an interval, which is no different here."""
        name, size = name or f"x[{len(self.variables)}]", abs(size)
        if size not in self._domains:
            if not size:
                raise self.words.error("a domain needs at least one value")
            self.words.limit("domain", size, "this domain")
            self._domains[size] = Set(range(size))
        self.variables.append(Variable(name, self._domains[size]))

    def arrays(self, first: int = 0) -> dict[str, VariableArray]:
        names = tuple(variable.name for variable in self.variables)
        numbered = names and all(name == f"x[{at}]" for at, name in enumerate(names, first))
        indices = tuple(range(first, first + len(names)))
        return {"x": VariableArray((indices,), names)} if numbered else {}

    def read_scope(self, arity: int) -> list[Variable]:
        first = self.words.skip(arity, "the variables of a scope")
        return self.scope([self.index(at) for at in range(first, first + arity)], first)

    def index(self, at: int) -> int:
        """The word as the number of a variable."""
        index, count = self.words.whole_at(at, "a variable's index"), len(self.variables)
        if index >= count:
            message = f"there is no variable {limits.count(index)}"
            raise self.words.error(message, f"the file declares {count}, numbered from 0", at)
        return index

    def value(self, at: int, variable: Variable) -> int:
        """The word as the number of a value."""
        index = self.words.whole_at(at, "a value's index")
        if index >= variable.size:
            message = f"`{variable.name}` has no value {limits.count(index)}"
            raise self.words.error(message, f"it has {variable.size}, numbered from 0", at)
        return index

    def scope(self, indices: Sequence[int], first: int) -> list[Variable]:
        """From the indices that the words from `first` on stand for."""
        seen = set()
        for at, index in enumerate(indices, first):
            if index in seen:
                name = self.variables[index].name
                raise self.words.error(f"`{name}` stands twice in this scope", at=at)
            seen.add(index)
        return [self.variables[index] for index in indices]

    def once(
        self,
        key: Hashable,
        scope: Sequence[Variable],
        origin: Origin,
        build: Callable[[], Constraint],
    ) -> Constraint:
        """Build a constraint, or share the data of an earlier one of the same key and shape."""
        key = key, *[variable.size for variable in scope]
        known = self._built.get(key)
        if known is None:
            known = self._built[key] = build()
            return known
        return known.moved(scope, origin)

    def dense(
        self,
        scope: Sequence[Variable],
        words: list[str],
        level: Callable[[str], Level],
        origin: Origin,
    ) -> Constraint:
        """From a word for every tuple, the last variable running fastest."""
        if len(scope) > MOST_AXES:
            scope = [variable for variable in scope if variable.size > 1]

        def build() -> Table:
            distinct = tuple(dict.fromkeys(words))
            code = dict(zip(distinct, range(len(distinct)), strict=True)).__getitem__
            codes = np.fromiter(map(code, words), np.min_scalar_type(len(distinct)), len(words))
            shape = [variable.size for variable in scope]
            return Table(scope, self.palette(distinct, level), codes.reshape(shape), origin)

        return self.once(tuple(words), scope, origin, build)

    def sparse(
        self,
        scope: Sequence[Variable],
        levels: Sequence[Level],
        rows: Array,
        codes: Array,
        origin: Origin,
    ) -> Constraint:
        """Distinct rows with their positions in `levels`, whose first is every other tuple's."""
        shape = [variable.size for variable in scope]
        size = math.prod(shape) if len(shape) <= MOST_AXES else math.inf
        codes = codes.astype(np.min_scalar_type(len(levels)))
        if size > 8 * len(rows):
            if size > min(_SMALL_TABLE, self._outermost._spare):
                return SparseTable(scope, self.palette(tuple(levels)), rows.copy(), codes, origin)
            self._outermost._spare -= int(size)
        if size == len(rows) and codes.all():
            levels, codes = levels[1:], codes - 1
        table = np.zeros(shape, dtype=codes.dtype)
        if len(rows):
            table[tuple(rows.T)] = codes if shape else codes[0]
        return Table(scope, self.palette(tuple(levels)), table, origin)

    def derive(self, count: int) -> None:
        """Count entries that a few words of the file stand for, before they are made."""
        self.afford(count)
        self._outermost._derived += count

    def afford(self, count: int) -> None:
        """Refuse at once what `derive` would refuse bit by bit."""
        total = self._outermost._derived + count
        self.words.limit("table", total, "spelling out the functions up to here")


def position_named(variable: Variable, name: str) -> int | None:
    """Where a domain has no names, toulbar2 calls its values `v0`, `v1`…"""
    if isinstance(variable.domain, range):
        known = _IMPLICIT_VALUE.fullmatch(name) and int(name[1:]) < variable.size
        return int(name[1:]) if known else None
    return variable.values.position(name)


def last_of_each(rows: Array, scope: Sequence[Variable]) -> Array | slice:
    """Picks from rows that may repeat the last of each kind."""
    shape = [variable.size for variable in scope]
    if len(rows) < 2 or not shape:
        return slice(-1, None)
    if len(shape) <= MOST_AXES and math.prod(shape) < np.iinfo(np.intp).max:
        flat = np.ravel_multi_index(tuple(rows.T), shape)
        if (flat[1:] > flat[:-1]).all():
            return slice(None)
        return np.asarray(len(rows) - 1 - np.unique(flat[::-1], return_index=True)[1])
    return np.array(list({row.tobytes(): at for at, row in enumerate(rows)}.values()))


def size_within(scope: Sequence[Variable], most: int) -> int | None:
    """The number of tuples, or None as soon as it is known to be more than `most`."""
    size = 1
    for variable in scope:
        size *= variable.size
        if size > most:
            return None
    return size
