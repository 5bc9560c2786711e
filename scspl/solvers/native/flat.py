"""A problem as arrays of whole numbers: costs that add up, or ranks of which the worst counts."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from scspl.core import AllDifferent, Constraint, Linear, Problem, SparseTable, Table
from scspl.core.budget import Budget
from scspl.core.factors import Factor, Scope
from scspl.engine import FORBIDDEN
from scspl.semirings.coding import Array
from scspl.solvers.search import Search

T = TypeVar("T")


class Global(NamedTuple):
    """A constraint that is not spelt out."""

    constraint: Linear | AllDifferent | SparseTable
    scope: Scope
    costs: Array
    """For each level of its palette."""


def can_flatten(problem: Problem) -> bool:
    return all(
        isinstance(c, Table | SparseTable | AllDifferent)
        or (isinstance(c, Linear) and c.reach < 2**60)
        for c in problem.constraints
    )


class Flat:
    """One array for each set of variables, and beside them the global constraints.

    Arrays may be shared, and are replaced rather than written to.
    """

    def __init__(self, sizes: Sequence[int], top: int | None) -> None:
        self.sizes, self.top = list(sizes), top
        """A total of `top` is forbidden, and is held as FORBIDDEN. None for ranks."""
        self.constant = 0
        nothing = {size: np.zeros(size, dtype=np.int64) for size in set(sizes)}
        self.unary = [nothing[size] for size in sizes]
        self.tables: dict[Scope, Array] = {}
        self.globals: list[Global] = []

    def merge(self, a: Array, b: Array) -> Array:
        if self.top is None:
            return np.asarray(np.maximum(a, b))
        total = np.asarray(a + b)
        total[total >= self.top] = FORBIDDEN
        return total

    def include(self, scope: Scope, array: Array) -> None:
        """Combine a table, whose scope ascends, into the problem."""
        if not scope:
            self.constant = int(self.merge(np.asarray(self.constant), array))
        elif len(scope) == 1:
            self.unary[scope[0]] = self.merge(self.unary[scope[0]], array)
        else:
            self.tables[scope] = (
                self.merge(self.tables[scope], array) if scope in self.tables else array
            )

    def renumbered(self, order: Sequence[int]) -> "Flat":
        """Over these variables in this order; no constraint may involve any other."""
        number = {old: new for new, old in enumerate(order)}
        other = Flat([self.sizes[at] for at in order], self.top)
        other.constant, other.unary = self.constant, [self.unary[at] for at in order]
        for scope, array in self.tables.items():
            other.include(*ascending([number[at] for at in scope], array))
        other.globals = [
            w._replace(scope=tuple(number[at] for at in w.scope)) for w in self.globals
        ]
        return other

    def binary(self) -> tuple[list[Scope], list[tuple[Array, Array]]]:
        """The pairs, and for each its table both ways round, as the engine takes them."""
        pairs: list[Scope] = [scope for scope in self.tables if len(scope) == 2]
        both: dict[object, tuple[Array, Array]] = {}
        tables = []
        for array in map(self.tables.__getitem__, pairs):
            if (shared := identity(array)) not in both:
                both[shared] = np.ascontiguousarray(array), np.ascontiguousarray(array.T)
            tables.append(both[shared])
        return pairs, tables

    def scopes(self) -> list[Scope]:
        return [*self.tables, *(each.scope for each in self.globals)]


def identity(array: Array) -> object:
    """The same for two views that show the same data in the same way."""
    if array.base is None or array.size != np.size(array.base):
        return id(array), array.shape, array.strides
    return id(array.base), array.shape, array.strides


def ascending(scope: Sequence[int], array: Array) -> Factor:
    if all(map(int.__lt__, scope, scope[1:])):
        return Factor(tuple(scope), array)
    return Factor(
        tuple(sorted(scope)), array.transpose(sorted(range(len(scope)), key=scope.__getitem__))
    )


def whole(numbers: object) -> Array:
    return np.ascontiguousarray(numbers, dtype=np.int64)


def hinted(search: Search) -> list[int]:
    """The search's start as a value for each variable, or -1."""
    return [search.start.get(at, -1) for at in range(len(search.problem.variables))]


def contiguous(arrays: Iterable[Array]) -> list[Array]:
    """As the engine takes them. Those that were shared still are."""
    copies: dict[object, Array] = {}
    found = []
    for array in arrays:
        if (same := identity(array)) not in copies:
            copies[same] = whole(array)
        found.append(copies[same])
    return found


def paced(items: Iterable[T], budget: Budget) -> Iterator[T]:
    """With a look at the clock now and then."""
    for count, item in enumerate(items):
        if count % 64 == 63:
            budget.check()
        yield item


def flatten(search: Search, costs: Callable[[Constraint], Array], top: int | None) -> Flat:
    """`costs` gives a number for each level of a constraint's palette."""
    problem = search.problem
    flat = Flat(problem.sizes, top)
    palettes: dict[int, Array] = {}
    arrays: dict[tuple[int, int], tuple[Array, Array]] = {}
    for constraint, scope in paced(
        zip(problem.constraints, problem.scopes, strict=True), search.budget
    ):
        if (palette := palettes.get(id(constraint.levels))) is None:
            palette = costs(constraint)
            palette = palettes[id(constraint.levels)] = (
                palette if top is None else np.where(palette >= top, FORBIDDEN, palette)
            )
        if isinstance(constraint, Table):
            codes = constraint.codes
        else:
            assert isinstance(constraint, Linear | AllDifferent | SparseTable)
            if len(scope) > 1 and not (
                isinstance(constraint, SparseTable)
                and constraint.size <= search.tuning.dense_tuples
                and len(scope) <= 32
            ):
                flat.globals.append(Global(constraint, scope, palette))
                continue
            codes = np.broadcast_to(
                constraint.codes_at(np.ix_(*map(np.arange, constraint.shape))), constraint.shape
            )
        if (shared := (id(palette), id(codes))) not in arrays:
            arrays[shared] = codes, np.asarray(palette[codes])
        flat.include(*ascending(scope, arrays[shared][1]))
    return flat
