"""Functions of a few variables, and the tables that give their values to new variables."""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from scspl.base.budget import check_time
from scspl.base.errors import ScsplError
from scspl.core import Constraint, SparseTable, Variable
from scspl.core.expressions import arrays
from scspl.core.expressions.arrays import Coded, Values
from scspl.core.expressions.constants import Failure, constant_key
from scspl.core.expressions.terms import Span
from scspl.semirings.coding import Array
from scspl.transform import sizes
from scspl.transform.auxiliaries import Auxiliaries, TooWideError

FAILED = Failure(ScsplError("internal", "this has no value"), Span(0, 0))
"""Stands for every failure. The formula itself says which, when it scores the assignment."""

_FEW = 16
"""Values. A function of one variable with no more may be worth a variable of its own."""


class View:
    """A value, or a failure, for each tuple of its scope."""

    def __init__(self, scope: Sequence[Variable], values: Values) -> None:
        """The array in `values` has an axis for each variable, or broadcasts to that."""
        self.scope, self.values = tuple(scope), values
        self.shape = tuple(variable.size for variable in scope)

    @classmethod
    def constant(cls, value: Any) -> "View":
        return cls((), Coded((value,), np.zeros((), dtype=np.intp)))

    @classmethod
    def of(cls, variable: Variable, palette: Sequence[Any]) -> "View":
        """The value `palette[k]` at the variable's k-th."""
        return cls([variable], Coded(palette, np.arange(variable.size)))

    @cached_property
    def coded(self) -> Coded:
        """Only the values that it takes, each once, in the order of their first tuples."""
        palette, codes = arrays.coded(self.values)
        codes = np.broadcast_to(codes, self.shape)
        used, first = np.unique(codes, return_index=True)
        distinct: dict[Hashable, tuple[int, Any]] = {}
        renumber = np.zeros(len(palette), dtype=np.intp)
        for code in used[first.argsort()].tolist():
            value = FAILED if type(palette[code]) is Failure else palette[code]
            renumber[code] = distinct.setdefault(constant_key(value), (len(distinct), value))[0]
        return Coded([value for _, value in distinct.values()], np.asarray(renumber[codes]))

    @property
    def palette(self) -> Sequence[Any]:
        return self.coded.palette

    def mapped(self, function: Callable[[Any], Any]) -> "View":
        palette = list(map(function, self.palette))
        if len(set(map(constant_key, palette))) == 1:
            return View.constant(palette[0])
        return View(self.scope, Coded(palette, self.coded.codes))

    def over(self, scope: Sequence[Variable]) -> Values:
        """Its values, laid out to broadcast over a scope that holds its own."""
        if isinstance(self.values, Coded):
            return self.values._replace(codes=self.spread(self.values.codes, scope))
        return self.values._replace(numerators=self.spread(self.values.numerators, scope))

    def spread(self, array: Array, scope: Sequence[Variable]) -> Array:
        axes = [self.scope.index(variable) for variable in scope if variable in self.scope]
        shape = [variable.size if variable in self.scope else 1 for variable in scope]
        return np.broadcast_to(array, self.shape).transpose(axes).reshape(shape)


def scope_of(views: Iterable[View]) -> tuple[Variable, ...]:
    return tuple(dict.fromkeys(variable for view in views for variable in view.scope))


class Linker:
    """Keeps views narrow. Those that tell the same tuples apart share one auxiliary variable."""

    def __init__(self, auxiliaries: Auxiliaries, **changes: int) -> None:
        self.auxiliaries, self.sizes = auxiliaries, sizes.current()._replace(**changes)
        self._names: dict[Hashable, Variable] = {}
        self._allowance = sizes.memory_budget()

    def affords(self, tuples: int) -> bool:
        """Whether a table of this size is better than arithmetic."""
        return tuples <= (self.sizes.link if self._allowance > 0 else self.sizes.lean)

    def note(self, tuples: int, arity: int) -> None:
        """Count a table of which a solver keeps a copy for each use."""
        self._allowance -= (memory := sizes.memory(tuples, arity))
        self.auxiliaries.spend(memory)

    def width(self, view: View) -> int:
        """How many tuples it has once it is `narrow`."""
        own = view.shape[0] if len(view.scope) == 1 else 0
        return own if own and len(view.palette) > min(_FEW, own // 2) else len(view.palette)

    def narrow(self, view: View) -> View:
        """The same values over one variable, which has as few others as is worthwhile."""
        keep = len(view.scope) == 1 and self.width(view) == view.shape[0]
        return view if keep else self.named(view)

    def unary(self, view: View) -> View:
        return view if len(view.scope) < 2 else self.named(view)

    def named(self, view: View) -> View:
        """The same values over an auxiliary variable that has no others."""
        palette, codes = view.coded
        if len(palette) == 1:
            return View.constant(palette[0])
        codes = self.auxiliaries.shared(codes.astype(np.min_scalar_type(len(palette))))
        if (identity := (view.scope, id(codes))) not in self._names:
            if len(palette) > self.sizes.totals:
                raise TooWideError
            new = self._names[identity] = self.auxiliaries.new(len(palette))
            self.auxiliaries.define([new], self._link(view.scope, codes, new))
        return View.of(self._names[identity], palette)

    def _link(self, scope: Sequence[Variable], codes: Array, new: Variable) -> Constraint:
        auxiliaries, whole = self.auxiliaries, [*scope, new]
        if len(scope) == 1 and new.size <= _FEW:
            return auxiliaries.table(
                whole, auxiliaries.crisp, codes[:, None] == np.arange(new.size)
            )
        self.note(codes.size, len(whole))
        rows = np.column_stack([*np.indices(codes.shape).reshape(len(scope), -1), codes.ravel()])
        allowed = auxiliaries.shared(np.ones(len(rows), dtype=np.uint8))
        return SparseTable(whole, auxiliaries.crisp, auxiliaries.shared(rows), allowed)

    def joined(self, operate: Callable[[list[Values]], Values], views: Sequence[View]) -> View:
        """An operation on whole arrays of the views' values."""
        check_time()
        scope = scope_of(views)
        if len(scope) > 1 and sum(bool(view.scope) for view in views) > 1:
            if not sizes.within(scope, self.sizes.whole):
                views = list(map(self.narrow, views))
                scope = scope_of(views)
            if not sizes.within(scope, self.sizes.forced):
                raise TooWideError
        return View(scope, operate([view.over(scope) for view in views]))

    def combined(self, function: Callable[..., Any], *views: View) -> View:
        """A function of the views' values, worked out once for each combination."""
        return self.joined(partial(arrays.for_each_distinct, function), views)

    def required(self, test: View) -> Constraint:
        """Forbids the tuples at which the condition is false."""
        palette, codes = test.coded
        if len(test.scope) > 2:
            self.note(math.prod(test.shape), len(test.scope))
        return self.auxiliaries.table(test.scope, self.auxiliaries.crisp, np.array(palette)[codes])
