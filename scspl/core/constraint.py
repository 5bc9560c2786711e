"""Soft constraints: functions from tuples of values to the levels of a semiring.

A value is given by its position in its variable's domain. Many constraints store a *palette* of
their levels, and give each tuple a *code*, which is a position in that palette.
"""

import copy
import inspect
import itertools
import math
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from scspl.base import budget, limits
from scspl.base.arguments import checked, wrong_argument
from scspl.base.errors import ScsplError
from scspl.base.numbers import exact, widen_floats
from scspl.base.values import Value, key, mention
from scspl.core.palette import Palette
from scspl.core.python_formula import FormulaOperators
from scspl.core.sequences import ItemVariable, by_name
from scspl.core.variable import Variable
from scspl.semirings import Level, Semiring
from scspl.semirings.coding import Array

Choices: TypeAlias = Sequence[Array]
"""For each variable of a scope, the positions of the values that it may still take."""
Evaluate: TypeAlias = Callable[[Sequence[Array]], tuple[Sequence[Level], Array]]
TermCache: TypeAlias = dict[Any, Any]
"""Caches the values of terms at one assignment, as constraints share subterms."""

SLICE = 1 << 15
"""How many tuples of a table are evaluated between two checks of the time limit."""
_MOST_DOMAIN_SLICES = 1000
"""`Computed.supports` cuts a domain into at most this many slices. Each takes about 0.1 ms."""


class Origin(NamedTuple):
    """Which constraint of the model this is. The parts of a split formula share one origin."""

    name: str = ""
    """Unique in its problem: `apart[1,2]`, or `line 7`."""
    label: str | None = None
    line: int | None = None
    file: str | None = None
    """The included file that holds the line; None for the main file."""
    implicit: bool = False
    """The constraint defines the variables of a sequence, and no statement wrote it. It is never
    dropped, and answers do not show it."""

    @property
    def where(self) -> str:
        return f"line {self.line}" + (f" of {os.path.basename(self.file)}" if self.file else "")


Naming: TypeAlias = Origin | str
"""A constraint's origin, or only its name."""


class Constraint(ABC):
    """Gives a level to every tuple of values of its scope. Immutable."""

    levels: Palette | None
    """The palette: every level that the constraint can take. None where that is not known."""

    def __init__(self, scope: Iterable[Variable], origin: Naming) -> None:
        self.scope = tuple(scope)
        self.origin = Origin(origin, origin or None) if isinstance(origin, str) else origin
        if len(set(self.scope)) < len(self.scope):
            raise ScsplError("bad-constraint", "a constraint's scope has the same variable twice")

    @property
    def name(self) -> str:
        return self.origin.name

    @property
    def palette(self) -> Palette:
        """`levels`, for a caller that handles only constraints whose palette is known."""
        assert self.levels is not None
        return self.levels

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(variable.size for variable in self.scope)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @abstractmethod
    def level_at(self, values: Sequence[int]) -> Level:
        """The level of one tuple."""

    def cached_level_at(self, values: Sequence[int], known: TermCache) -> Level:
        """As `level_at`, with a cache that all constraints share for one assignment."""
        return self.level_at(values)

    def shares(self, values: Sequence[int], level: Level) -> Iterable[tuple[Origin, Level]]:
        """Split a tuple's `level` among the model's constraints that this object represents. A loop
        over the items of a sequence variable is one object, with a constraint for each item."""
        return [(self.origin, level)]

    @abstractmethod
    def evaluate(self, columns: Sequence[Array]) -> tuple[Sequence[Level], Array]:
        """The levels of many tuples, as a palette and codes. The `columns` broadcast together."""

    @abstractmethod
    def optimistic(self, semiring: Semiring, choices: Choices) -> Level:
        """A bound: a level at least as good as that of every tuple that the choices allow."""

    @abstractmethod
    def relabelled(self, change: "Relabelling") -> "Constraint":
        """The constraint with every level replaced."""

    def has_levels_of(self, semiring: Semiring) -> bool:
        """Whether all levels are known to belong to this semiring, without checking them."""
        return False

    def supports(self, semiring: Semiring, choices: Choices) -> list[list[Level]]:
        """For each variable and each of its choices, the `optimistic` bound with that value."""
        return [
            [
                self.optimistic(semiring, [*choices[:at], values[k : k + 1], *choices[at + 1 :]])
                for k in budget.timed(range(len(values)))
            ]
            for at, values in enumerate(choices)
        ]

    def table(self) -> "Table":
        limits.check("table", self.size, f"a table for `{self.name or 'this constraint'}`")
        return Table.evaluated(self.scope, self.evaluate, self.origin)

    def moved(self, scope: Iterable[Variable], origin: Origin) -> Self:
        """A copy with another scope, whose domains have the same sizes. The data is shared."""
        other = object.__new__(type(self))
        vars(other).update(vars(self), scope=tuple(scope), origin=origin)
        return other

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name}({', '.join(v.name for v in self.scope)})>"


class Statement(ABC):
    """What `require`, `prefer` and `constraint` return in Python. It becomes constraints once the
    semiring is known."""

    @staticmethod
    @abstractmethod
    def compile_all(
        semiring: Semiring, variables: Sequence[Variable], items: Sequence["Constraint | Statement"]
    ) -> list[Constraint]:
        """The items, with each statement replaced by its constraints."""


def compiled(
    semiring: Semiring, items: Iterable[Constraint | Statement], variables: Sequence[Variable] = ()
) -> list[Constraint]:
    items = list(items)
    if statement := next((item for item in items if isinstance(item, Statement)), None):
        return statement.compile_all(semiring, variables, items)
    return [item for item in items if isinstance(item, Constraint)]


class Relabelling:
    """A function on levels that maps each palette only once, however many constraints share it."""

    def __init__(self, function: Callable[[Level], Level]) -> None:
        self.function = function
        self._done: dict[Palette, Palette] = {}

    def palette(self, levels: Palette) -> Palette:
        if levels not in self._done:
            self._done[levels] = Palette(map(self.function, levels))
        return self._done[levels]


class Paletted(Constraint):
    """A constraint that picks its levels from a known palette, which may repeat a level."""

    levels: Palette

    @abstractmethod
    def codes_at(self, columns: Sequence[Array]) -> Array:
        """Positions in the palette, for arrays of values that broadcast together."""

    def level_at(self, values: Sequence[int]) -> Level:
        return self.levels[int(self.codes_at([np.asarray(value) for value in values]))]

    def evaluate(self, columns: Sequence[Array]) -> tuple[Sequence[Level], Array]:
        return self.levels, self.codes_at(columns)

    def relabelled(self, change: Relabelling) -> Self:
        other = copy.copy(self)
        other.levels = change.palette(self.levels)
        return other


class Table(Paletted):
    """A full table: a tuple's level is `levels[codes[tuple]]`. Tables may share both arrays."""

    def __init__(
        self, scope: Iterable[Variable], levels: Sequence[Level], codes: Array, origin: Naming = ""
    ) -> None:
        super().__init__(scope, origin)
        self.levels, self.codes = Palette.of(levels), codes
        if codes.shape != self.shape:
            message = f"a table of shape {codes.shape} does not fit a scope of shape {self.shape}"
            raise ScsplError("bad-constraint", message)
        codes.flags.writeable = False

    @classmethod
    def compact(
        cls, scope: Iterable[Variable], levels: Sequence[Level], codes: Array, origin: Naming = ""
    ) -> Self:
        """A table whose palette holds only the levels in use, each once."""
        distinct: dict[Level, int] = {}
        codes = _renumbered(levels, codes, distinct)
        return cls(scope, tuple(distinct), codes, origin)

    @classmethod
    def evaluated(cls, scope: Sequence[Variable], evaluate: Evaluate, origin: Naming = "") -> Self:
        """Tabulate a `Constraint.evaluate`. A large table is made in slices, with time checks."""
        shape = tuple(variable.size for variable in scope)
        if math.prod(shape) <= 2 * SLICE:
            levels, codes = evaluate(grid([np.arange(size) for size in shape]))
            return cls.compact(scope, levels, np.broadcast_to(codes, shape), origin)
        whole, distinct = np.empty(shape, dtype=np.uint32), dict[Level, int]()
        for choices in slices(shape):
            budget.check_time()
            levels, codes = evaluate(grid(choices))
            box = tuple(slice(values[0], values[-1] + 1) for values in choices)
            whole[box] = _renumbered(levels, codes, distinct)
        return cls(scope, tuple(distinct), whole.astype(np.min_scalar_type(len(distinct))), origin)

    @classmethod
    @checked
    def of(
        cls,
        scope: Iterable[Variable],
        levels: Callable[..., object] | Mapping[object, object] | Array,
        default: object = None,
        name: str = "",
    ) -> "Table":
        """A table from a function of the scope's values, from a mapping of their tuples, or from
        an array with an axis for each variable."""
        scope = tuple(scope)
        shape = tuple(variable.size for variable in scope)
        limits.check("table", math.prod(shape), f"the table `{name}`")
        if isinstance(levels, np.ndarray):
            if levels.dtype != object or levels.shape != shape:
                return cls(scope, *_array_levels(scope, levels), name)
            found = levels.ravel().tolist()
        elif callable(levels):
            _check_arity(levels, len(scope))
            found = [levels(*row) for row in itertools.product(*(v.domain for v in scope))]
        else:
            found = [default] * math.prod(shape)
            for index, level in levels.items():
                row = index if isinstance(index, tuple) else (index,)
                if len(row) != len(scope):
                    message = f"the row {mention(row)} does not have {len(scope)} values"
                    raise ScsplError("bad-row", message)
                positions = tuple(v.position(x) for v, x in zip(scope, row, strict=True))
                found[int(np.ravel_multi_index(positions, shape)) if scope else 0] = level
        if absent := [at for at, level in enumerate(found) if level is None]:
            missing = describe(scope, np.unravel_index(absent[0], shape))
            raise ScsplError("uncovered", f"no level is given for {missing}", "pass a `default`")
        found = [frozenset(level) if isinstance(level, set) else level for level in found]
        for level in {type(level): level for level in found}.values():
            if isinstance(level, FormulaOperators | list | dict | np.ndarray):
                hint = "write several criteria as a tuple; for a formula, use `scspl.constraint`"
                raise wrong_argument("each entry of a table", "a level", level, hint)
        palette: dict[object, tuple[int, Level]] = {}
        codes = [palette.setdefault(key(level), (len(palette), level))[0] for level in found]
        return cls(scope, [v for _, v in palette.values()], np.array(codes).reshape(shape), name)

    @classmethod
    def constant(cls, level: Level, origin: Naming = "") -> "Table":
        return cls((), (level,), np.zeros((), dtype=np.uint8), origin)

    def level_at(self, values: Sequence[int]) -> Level:
        code: int = self.codes.item(*values)
        return self.levels[code]

    def codes_at(self, columns: Sequence[Array]) -> Array:
        return np.asarray(self.codes[tuple(columns)])

    def optimistic(self, semiring: Semiring, choices: Choices) -> Level:
        codes = np.unique(self.codes_at(grid(choices)))
        return semiring.sum(self.levels[code] for code in codes.tolist())

    def table(self) -> "Table":
        return self

    def rows(self) -> Iterable[tuple[tuple[Value, ...], Level]]:
        """Every tuple of values with its level, in domain order."""
        tuples = itertools.product(*(variable.domain for variable in self.scope))
        return zip(tuples, (self.levels[c] for c in self.codes.ravel().tolist()), strict=True)


class Computed(Constraint):
    """A constraint whose levels are computed on demand, so that it has no palette."""

    levels = None
    changes: tuple[Callable[[Level], Level], ...] = ()
    """The relabellings that are applied to each computed level, in order."""

    def changed(self, level: Level) -> Level:
        for change in self.changes:
            level = change(level)
        return level

    def optimistic(self, semiring: Semiring, choices: Choices) -> Level:
        if all(len(values) == 1 for values in choices):
            return self.level_at([int(values[0]) for values in choices])
        return semiring.top

    def supports(self, semiring: Semiring, choices: Choices) -> list[list[Level]]:
        """To save time, consecutive values of a large domain share one bound."""
        if sum(len(values) > 1 for values in choices) > 2:
            overall = self.optimistic(semiring, choices)
            return [[overall] * len(values) for values in choices]
        found: list[list[Level]] = [[] for _ in choices]
        for at, values in enumerate(choices):
            for run in np.array_split(values, min(len(values), _MOST_DOMAIN_SLICES)):
                level = self.optimistic(semiring, [*choices[:at], run, *choices[at + 1 :]])
                found[at] += [level] * len(run)
        return found

    def relabelled(self, change: Relabelling) -> Self:
        other = copy.copy(self)
        other.changes = (*self.changes, change.function)
        return other


class Formula(Computed):
    """A constraint whose level is a Python function of the values of its scope."""

    def __init__(
        self, scope: Iterable[Variable], function: Callable[..., object], origin: Naming = ""
    ) -> None:
        super().__init__(scope, origin)
        self.function = function

    def level_at(self, values: Sequence[int]) -> Level:
        arguments = (v.domain[at] for v, at in zip(self.scope, values, strict=True))
        return self.changed(self.function(*arguments))

    def evaluate(self, columns: Sequence[Array]) -> tuple[Sequence[Level], Array]:
        columns = np.broadcast_arrays(*columns)
        shape = columns[0].shape if columns else ()
        rows = zip(*(column.ravel().tolist() for column in columns), strict=True)
        levels = list(map(self.level_at, rows if columns else [()]))
        return levels, np.arange(len(levels)).reshape(shape)


def _check_arity(function: Callable[..., object], count: int) -> None:
    try:
        inspect.signature(function).bind(*range(count))
    except ValueError:  # Some built-in functions have no signature.
        pass
    except TypeError as error:
        message = f"the function in `Table.of` must take one argument for each variable: {error}"
        raise ScsplError("bad-argument", message) from None


def _array_levels(scope: Sequence[Variable], array: Array) -> tuple[list[Level], Array]:
    """The palette and the codes of a user's array. An extra last axis holds tuple levels."""
    shape = tuple(variable.size for variable in scope)
    if array.shape[: len(shape)] != shape or array.ndim > len(shape) + 1 or not array.size:
        message = f"an array of shape {array.shape} does not fit a scope of shape {shape}"
        hint = "give one axis for each variable, in order; an extra last axis holds tuple levels"
        raise ScsplError("bad-constraint", message, hint)
    cells = np.asarray(array).reshape(math.prod(shape), -1)
    gaps = np.ma.getmaskarray(array).reshape(cells.shape) | (cells != cells)  # Only nan differs.
    if gaps.any():
        where = describe(scope, np.unravel_index(gaps.any(axis=1).argmax(), shape))
        hint = "replace that entry by a level; in `weighted`, `np.inf` forbids those values"
        raise ScsplError("uncovered", f"the array has nan or a masked entry for {where}", hint)
    if cells.dtype == object:
        return list(map(tuple, cells.tolist())), np.arange(len(cells)).reshape(shape)
    # Number the distinct rows one column at a time, as `np.unique` is far slower on whole rows.
    _, first_rows, codes = np.unique(cells[:, 0], return_index=True, return_inverse=True)
    for column in cells.T[1:]:
        distinct, column_codes = np.unique(column, return_inverse=True)
        pairs = codes * len(distinct) + column_codes
        _, first_rows, codes = np.unique(pairs, return_index=True, return_inverse=True)
    columns = widen_floats(cells[first_rows]).T.tolist()
    if cells.dtype.kind == "f":
        columns = [list(map(cache(exact), column)) for column in columns]
    levels = columns[0] if array.ndim == len(shape) else list(zip(*columns, strict=True))
    return levels, codes.reshape(shape)


def grid(choices: Choices) -> list[Array]:
    """The choices on separate axes, so that they broadcast to every tuple. If NumPy's limit on axes
    would be exceeded, variables with a single choice get no axis."""
    if len(choices) > 32:
        spread = iter(grid([values for values in choices if len(values) > 1]))
        return [next(spread) if len(values) > 1 else values.reshape(()) for values in choices]
    return list(np.ix_(*choices))


def slices(shape: Sequence[int], most: int = SLICE) -> Iterator[Choices]:
    """Divide a table into blocks of at most `most` tuples, in order."""
    runs, room = [], most
    for size in reversed(shape):
        length, room = min(size, room), max(1, room // size)
        runs.append([np.arange(at, min(size, at + length)) for at in range(0, size, length)])
    return itertools.product(*reversed(runs))


def _renumbered(levels: Sequence[Level], codes: Array, numbers: dict[Level, int]) -> Array:
    """The codes as positions in `numbers`, to which any missing level in use is added."""
    used = np.zeros(len(levels), dtype=bool)
    used[codes] = True
    renumber = np.zeros(len(levels), dtype=np.min_scalar_type(len(levels) + len(numbers)))
    for code in np.flatnonzero(used).tolist():
        renumber[code] = numbers.setdefault(levels[code], len(numbers))
    return np.asarray(renumber[codes], order="C")


def cells(choices: Choices) -> Any:
    """An index that picks every tuple of the choices from a table, and always gives an array."""
    return (*grid(choices), ...)


def describe(scope: Iterable[Variable], values: Iterable[int | np.integer]) -> str:
    """`x = 1, y = red`, for a message."""
    variables = list(scope)
    items = {variable.name: variable for variable in variables if type(variable) is ItemVariable}
    pairs = [
        items[name].statement(value) if name in items else f"{name} = {mention(value)}"
        for name, value in by_name(variables, map(int, values)).items()
    ]
    return ", ".join(pairs if len(pairs) <= 24 else [*pairs[:24], "…"]) or "the empty assignment"
