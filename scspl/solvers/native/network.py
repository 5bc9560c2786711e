"""A problem as a cost function network: arrays of integers, in the form that the engine reads.

The integers are costs that add up or, for a max-min problem, ranks of which the largest counts.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from scspl.base import limits
from scspl.base.budget import check_time
from scspl.core import AllDifferent, Constraint, Linear, Problem, SparseTable, Table
from scspl.core.factors import Factor, Scope
from scspl.core.palette import Palette
from scspl.engine import FORBIDDEN
from scspl.semirings.coding import Array
from scspl.solvers.search import Search
from scspl.solvers.tuning import Tuning

T = TypeVar("T")

_FORM = "the engine's form of this problem"


class GlobalCost(NamedTuple):
    """A global constraint or a large sparse table, which is not expanded into an array."""

    constraint: Linear | AllDifferent | SparseTable
    scope: Scope
    costs: Array
    """The cost of each level of the constraint's palette."""


def wants_engine(choice: str | None, problem: Problem, tuning: Tuning) -> bool:
    """Whether the user chose "engine", or made no choice and the problem is not tiny."""
    return choice == "engine" or (choice is None and problem.space > tuning.plain_space)


def can_build_network(problem: Problem) -> bool:
    return all(
        isinstance(c, Table | SparseTable | AllDifferent)
        or (isinstance(c, Linear) and c.reach < 2**60)
        for c in problem.constraints
    )


class CostNetwork:
    """One array for each scope, and a list of the global constraints.

    Arrays may be shared, so they are replaced and never modified.
    """

    def __init__(self, sizes: Sequence[int], top: int | None) -> None:
        self.sizes, self.top = list(sizes), top
        """A total of `top` or more is forbidden, and is stored as FORBIDDEN. None for ranks."""
        self.constant = 0
        nothing = {size: np.zeros(size, dtype=np.int64) for size in set(sizes)}
        self.unary = [nothing[size] for size in sizes]
        self.tables: dict[Scope, Array] = {}
        self.globals: list[GlobalCost] = []

    def merge(self, a: Array, b: Array) -> Array:
        if self.top is None:
            return np.asarray(np.maximum(a, b))
        total = np.asarray(a + b)
        total[total >= self.top] = FORBIDDEN
        return total

    def include(self, scope: Scope, array: Array) -> None:
        """Add a table, whose scope is in ascending order."""
        if not scope:
            self.constant = int(self.merge(np.asarray(self.constant), array))
        elif len(scope) == 1:
            self.unary[scope[0]] = self.merge(self.unary[scope[0]], array)
        elif scope in self.tables:
            self.tables[scope] = self.merge(self.tables[scope], array)
        else:
            self.tables[scope] = array

    def renumbered(self, order: Sequence[int]) -> "CostNetwork":
        """The network over these variables in this order. They must cover every constraint."""
        number = {old: new for new, old in enumerate(order)}
        other = CostNetwork([self.sizes[at] for at in order], self.top)
        other.constant, other.unary = self.constant, [self.unary[at] for at in order]
        for scope, array in self.tables.items():
            other.include(*ascending([number[at] for at in scope], array))
        for function in self.globals:
            other.globals.append(function._replace(scope=tuple(number[v] for v in function.scope)))
        return other

    def binary(self) -> tuple[list[Scope], list[tuple[Array, Array]]]:
        """The scopes of the binary tables, and each table with its transpose."""
        pairs: list[Scope] = [scope for scope in self.tables if len(scope) == 2]
        arrays = map(self.tables.__getitem__, pairs)
        return pairs, map_shared(lambda array: (int64_array(array), int64_array(array.T)), arrays)

    def higher_arity(self) -> dict[Scope, Array]:
        return {scope: array for scope, array in self.tables.items() if len(scope) > 2}

    def footprint(self, shared: bool = True) -> int:
        """Estimate the bytes for the tables and a store, which lists the allowed tuples of tables
        with arity above 2. Without `shared`, count a shared array once for each use."""
        words, rows = 0, {}
        for scope, array in self.tables.items():
            if (same := identity(array)) not in rows or not shared:
                rows[same] = int(np.count_nonzero(array < FORBIDDEN)) if len(scope) > 2 else 0
                words += 2 * array.size + (1 + len(scope)) * rows[same]
            words += 2 * (rows[same] + sum(array.shape))
        return 8 * int(words + 10 * sum(self.sizes))

    def require_memory(self, copies: int = 1) -> int:
        """Raise an error if that many stores exceed the memory limit. Returns the bytes left."""
        limits.check("memory", size := copies * self.footprint(), _FORM)
        return limits.get("memory") - size

    def scopes(self) -> list[Scope]:
        return [*self.tables, *(constraint.scope for constraint in self.globals)]


def identity(array: Array) -> object:
    """A key that is equal for two views that show the same data in the same way."""
    if array.base is None or array.size != np.size(array.base):
        return id(array), array.shape, array.strides
    return id(array.base), array.shape, array.strides


def ascending(scope: Sequence[int], array: Array) -> Factor:
    """The table with its variables, and its axes, in ascending order."""
    if all(map(int.__lt__, scope, scope[1:])):
        return Factor(tuple(scope), array)
    axes = sorted(range(len(scope)), key=scope.__getitem__)
    return Factor(tuple(sorted(scope)), array.transpose(axes))


def int64_array(numbers: object) -> Array:
    return np.ascontiguousarray(numbers, dtype=np.int64)


def map_shared(make: Callable[[Array], T], arrays: Iterable[Array]) -> list[T]:
    """Apply `make` to each array. Arrays that share their data also share the result."""
    made: dict[object, T] = {}
    found = []
    for array in arrays:
        if (same := identity(array)) not in made:
            check_time()
            made[same] = make(array)
        found.append(made[same])
    return found


def build_network(
    search: Search, costs: Callable[[Constraint], Array], top: int | None
) -> CostNetwork:
    """The network of the search's problem. `costs` gives an integer for each level of a palette."""
    problem = search.problem
    network, memory, used = CostNetwork(problem.sizes, top), limits.get("memory"), 0
    palettes: dict[Palette | None, Array] = {}
    arrays: dict[tuple[int, int], tuple[Array, Array]] = {}
    for constraint, scope in zip(problem.constraints, problem.scopes, strict=True):
        check_time()
        if (palette := palettes.get(constraint.levels)) is None:
            palette = costs(constraint)
            palette = palette if top is None else np.where(palette >= top, FORBIDDEN, palette)
            palettes[constraint.levels] = palette
        if isinstance(constraint, Table):
            codes = constraint.codes
        else:
            assert isinstance(constraint, Linear | AllDifferent | SparseTable)
            if len(scope) > 1 and not (
                isinstance(constraint, SparseTable)
                and constraint.size <= search.tuning.dense_tuples
                and len(scope) <= 32
            ):
                network.globals.append(GlobalCost(constraint, scope, palette))
                continue
            codes = constraint.codes_at(np.ix_(*map(np.arange, constraint.shape)))
            codes = np.broadcast_to(codes, constraint.shape)
        if (shared := (id(palette), id(codes))) not in arrays:
            used += 8 * codes.size
            arrays[shared] = codes, np.asarray(palette[codes])
        factor = ascending(scope, arrays[shared][1])
        used += factor.array.nbytes if factor.scope in network.tables else 0
        if used > memory:
            raise limits.exceeded("memory", _FORM)
        network.include(*factor)
    return network
