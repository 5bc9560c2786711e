"""Builds the variables and tables of a cost function network, for the readers of all formats."""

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
"""The most tuples, in all, that are stored in dense tables although the file does not list them."""


class NetworkBuilder:
    """Collects the variables and constraints that are read. Equal tables share their data."""

    def __init__(self, tokens: TokenStream) -> None:
        self.tokens = tokens
        self.variables: list[Variable] = []
        self.constraints: list[Constraint] = []
        self._domains: dict[int, Set] = {}
        self._built: dict[Hashable, Constraint] = {}
        self.palette = Palettes()
        self._spare = _SPARE_CELLS
        self._entries = 0
        self._outermost = self
        self.depth = 0
        """The number of problems in which this problem is nested."""

    def inner(self) -> "NetworkBuilder":
        """A builder for a nested problem, which counts against the same limits."""
        if self.depth == _DEEPEST:
            raise self.tokens.error(f"problems are nested more than {_DEEPEST} deep here")
        other = NetworkBuilder(self.tokens)
        other.depth = self.depth + 1
        other._outermost = self._outermost
        return other

    def read_variables(self, count: int, *, intervals: bool = False) -> None:
        """Read `count` domain sizes, and add a variable for each."""
        for _ in range(count):
            self.add_variable(self.tokens.whole("a domain size", signed=intervals))

    def add_variable(self, size: int, name: str | None = None) -> None:
        """Add a variable with values from 0. A negative size is toulbar2's mark of an interval."""
        name, size = name or f"x[{len(self.variables)}]", abs(size)
        if size not in self._domains:
            if not size:
                raise self.tokens.error("a domain needs at least one value")
            self.tokens.limit("domain", size, "this domain")
            self._domains[size] = Set(range(size))
        self.variables.append(Variable(name, self._domains[size]))

    def arrays(self, first: int = 0) -> dict[str, VariableArray]:
        """The array `x`, if the variables are named `x[first]`, `x[first + 1]` and so on."""
        names = tuple(variable.name for variable in self.variables)
        numbered = names and all(name == f"x[{at}]" for at, name in enumerate(names, first))
        indices = tuple(range(first, first + len(names)))
        return {"x": VariableArray((indices,), names)} if numbered else {}

    def read_scope(self, arity: int) -> list[Variable]:
        first = self.tokens.skip(arity, "the variables of a scope")
        return self.scope([self.index(at) for at in range(first, first + arity)], first)

    def index(self, at: int) -> int:
        """Read the token at this position as the index of a variable."""
        index = self.tokens.whole_at(at, "a variable's index")
        if index >= (count := len(self.variables)):
            message = f"there is no variable {limits.count(index)}"
            raise self.tokens.error(message, f"the file declares {count}, numbered from 0", at)
        return index

    def value(self, at: int, variable: Variable) -> int:
        """Read the token at this position as the index of a value of the variable."""
        index = self.tokens.whole_at(at, "a value's index")
        if index >= variable.size:
            message = f"`{variable.name}` has no value {limits.count(index)}"
            raise self.tokens.error(message, f"it has {variable.size}, numbered from 0", at)
        return index

    def scope(self, indices: Sequence[int], first: int) -> list[Variable]:
        """The variables with these indices, which were read from the tokens from `first` on."""
        seen = set()
        for at, index in enumerate(indices, first):
            if index in seen:
                name = self.variables[index].name
                raise self.tokens.error(f"`{name}` occurs twice in this scope", at=at)
            seen.add(index)
        return [self.variables[index] for index in indices]

    def build_shared(
        self,
        key: Hashable,
        scope: Sequence[Variable],
        origin: Origin,
        build: Callable[[], Constraint],
    ) -> Constraint:
        """Build a constraint, or share the data of an earlier one of the same key and shape."""
        key = key, *[variable.size for variable in scope]
        if (known := self._built.get(key)) is None:
            return self._built.setdefault(key, build())
        return known.moved(scope, origin)

    def dense(
        self,
        scope: Sequence[Variable],
        tokens: list[str],
        level: Callable[[str], Level],
        origin: Origin,
    ) -> Constraint:
        """Build a table from one token for each tuple. The last variable changes fastest."""
        if len(scope) > MOST_AXES:
            scope = [variable for variable in scope if variable.size > 1]

        def build() -> Table:
            distinct = tuple(dict.fromkeys(tokens))
            code = dict(zip(distinct, range(len(distinct)), strict=True)).__getitem__
            codes = np.fromiter(map(code, tokens), np.min_scalar_type(len(distinct)), len(tokens))
            shape = [variable.size for variable in scope]
            return Table(scope, self.palette(distinct, level), codes.reshape(shape), origin)

        return self.build_shared(tuple(tokens), scope, origin, build)

    def sparse(
        self,
        scope: Sequence[Variable],
        levels: Sequence[Level],
        rows: Array,
        codes: Array,
        origin: Origin,
    ) -> Constraint:
        """Build a table from distinct rows. `codes` index `levels`, and level 0 is the default."""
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

    def count_entries(self, count: int) -> None:
        """Count entries against the `table` limit in advance, as a few tokens can imply many."""
        self.check_entries(count)
        self._outermost._entries += count

    def check_entries(self, count: int) -> None:
        """Raise the error of `count_entries` in advance, without counting the entries."""
        total = self._outermost._entries + count
        self.tokens.limit("table", total, "expanding the functions up to here")


def position_named(variable: Variable, name: str) -> int | None:
    """The index of the value with this name. toulbar2 calls unnamed values `v0`, `v1` and so on."""
    if isinstance(variable.domain, range):
        known = _IMPLICIT_VALUE.fullmatch(name) and int(name[1:]) < variable.size
        return int(name[1:]) if known else None
    return variable.values.position(name)


def last_of_each(rows: Array, scope: Sequence[Variable]) -> Array | slice:
    """An index into `rows` that selects the last occurrence of each distinct row."""
    shape = [variable.size for variable in scope]
    if len(rows) < 2 or not shape:
        return slice(-1, None)
    if len(shape) <= MOST_AXES and math.prod(shape) < np.iinfo(np.intp).max:
        flat = np.ravel_multi_index(tuple(rows.T), shape)
        if (flat[1:] > flat[:-1]).all():
            return slice(None)
        return np.asarray(len(rows) - 1 - np.unique(flat[::-1], return_index=True)[1])
    return np.array(list({row.tobytes(): at for at, row in enumerate(rows)}.values()))


def other_size(scope: Sequence[Variable], count: int) -> str | None:
    """None if the scope has `count` tuples. Otherwise its number of tuples, for a message."""
    size = 1
    for variable in scope:
        if (size := size * variable.size) > max(count, 10**15):
            return "far more tuples"
    return None if size == count else f"{limits.count(size)} tuples"
