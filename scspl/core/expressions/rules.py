"""Loops over sequence variables (ordered lists of items), represented without unrolling them.

The compiler evaluates the loop's body once, with a symbolic `Parameter` for each loop variable.
Each part of the body that depends only on the parameters becomes an `ItemTable`. The term
`over(rule, sequence, …)` then combines the body's values over the items of the sequence, or over
its legs. A leg is a pair of consecutive items.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property, partial
from itertools import islice, pairwise
from typing import Any, TypeAlias

import numpy as np

from scspl.base import limits
from scspl.base.errors import ScsplError
from scspl.base.numbers import ratio
from scspl.base.text import Spanned
from scspl.base.values import Set, Value
from scspl.core import Variable
from scspl.core.expressions import arrays, operators
from scspl.core.expressions.constants import Evaluated, Failure, Unit
from scspl.core.expressions.factory import TermFactory
from scspl.core.expressions.operators import FORBIDDEN, NEUTRAL, leaves, sequences
from scspl.core.expressions.terms import Operand, Term, post_order, variables_of
from scspl.core.expressions.types import ANYTHING, CONDITION, Type, join, of_values, type_of
from scspl.core.expressions.value_arrays import Coded, Scaled, Values, rearranged
from scspl.semirings import Semiring

Apply: TypeAlias = Callable[[Term, list[Any]], Any]
"""Applies a term's operation to other arguments, and returns a value or a new term."""


class Parameter(Variable):
    """A loop variable of a rule. It is not a variable of any problem."""

    __slots__ = ()

    def __init__(self, items: Set) -> None:
        super().__init__("…", items)


class Extent(Enum):
    """What a loop ranges over. `FIRST` and `LAST` give only the first or the last item."""

    ITEMS = "items"
    LEGS = "legs"
    FIRST = "first"
    LAST = "last"

    def of(self, items: Sequence[Any]) -> Iterator[tuple[Any, ...]]:
        """The values that the parameters take in a list with these items."""
        if self is Extent.LEGS:
            return pairwise(items)
        return zip({Extent.FIRST: items[:1], Extent.LAST: items[-1:]}.get(self, items))

    def count(self, size: int) -> int:
        """The number of iterations for a list with `size` items."""
        return sum(1 for _ in self.of(range(size)))


class ItemTable(sequences.Delegate):
    """The values of a formula of one or two parameters, with an axis for each.

    No leg leads from an item to itself, so the diagonal repeats other entries.
    """

    def __init__(
        self, formula: Term, parameters: Sequence[Term], semiring: Semiring | None
    ) -> None:
        self.formula, self.parameters = formula, parameters
        variables: list[Variable] = [parameter.arguments[0] for parameter in parameters]
        self.items, size = variables[0].values, variables[0].size
        columns = [np.arange(size)]
        if len(parameters) == 2:
            rows = columns[0][:, None]
            columns = [rows, np.where(rows == columns[0], (rows + 1) % size, columns[0])]
        given, shape = dict(zip(variables, columns, strict=True)), (size,) * len(variables)
        found = arrays.evaluate_values(post_order(formula), given, semiring)
        self.values: Values
        if isinstance(found, Scaled):
            self.values = rearranged(found, partial(np.broadcast_to, shape=shape))
            low = ratio(int(np.min(found.numerators)), found.denominator)
            high = ratio(int(np.max(found.numerators)), found.denominator)
            self.result_type = Type(True, low=low, high=high, denominator=found.denominator)
            self.constant: Value | None = low if low == high else None
            """The value of all the entries, if they have one value."""
            return
        used, codes = np.unique(found.codes, return_inverse=True)
        palette = [found.palette[at] for at in used.tolist()]
        self.values = Coded(palette, np.broadcast_to(codes.reshape(found.codes.shape), shape))
        known = [value for value in palette if type(value) is not Failure]
        self.result_type = of_values(known, total=len(known) == len(palette))
        self.constant = known[0] if len(known) == len(palette) == 1 else None

    def evaluate(self, arguments: Sequence[Any]) -> Evaluated:
        places = [self.items.position(item) or 0 for item in arguments]
        if isinstance(values := self.values, Scaled):
            return ratio(values.numerators.item(*places), values.denominator)
        found: Evaluated = values.palette[values.codes.item(*places)]
        return found

    def extremes(self) -> list[tuple[int, ...]]:
        """The indices of the entries that are most likely to cause an error: failures, and the
        least and the greatest number."""
        if isinstance(values := self.values, Scaled):
            array = values.numerators
            found = [array.argmin(), array.argmax()]
        else:
            array, bounds = values.codes, self.result_type
            suspects = (
                at
                for at, value in enumerate(values.palette)
                if type(value) is Failure or value in (bounds.low, bounds.high)
            )
            found = [(array == at).argmax() for at in islice(suspects, 8)]
        places = (tuple(map(int, np.unravel_index(at, array.shape))) for at in found)
        # A diagonal entry is a copy of the next entry in its row.
        return [(p[0], (p[0] + 1) % len(array)) if p[1:] == p[:1] else p for p in places]


@dataclass(eq=False, repr=False)
class LoopRule(sequences.Delegate):
    """The body of a loop over a sequence, and how its values are combined."""

    combine: str
    """`sum`, `count`, `all`, `any`, `min`, `max`, or `times` for the semiring's ×."""
    extent: Extent
    parameters: Sequence[Term]
    body: Operand
    empty: Value
    """The identity of `combine`, and so the result of a loop with no iterations."""
    sizes: tuple[int, int]
    """The least and the greatest length of the list."""
    semiring: Semiring | None
    span: Spanned

    def __post_init__(self) -> None:
        inner = dependents(self.body, self.parameters)
        reads = (a for term in inner for a in term.arguments) if inner else [self.body]
        self.free = tuple(dict.fromkeys(a for a in reads if type(a) is Term and a not in inner))
        """The body's loop-invariant subterms: the maximal subterms that depend on no parameter."""
        self.result_type = self._type(*map(self.extent.count, self.sizes))

    def __getstate__(self) -> object:
        # Listed first, the terms are pickled from the leaves up, without deep recursion.
        return {"order": self.order, **self.__dict__}

    def with_body(self, body: Operand, semiring: Semiring) -> "LoopRule":
        return replace(self, body=body, semiring=semiring)

    @property
    def filler(self) -> Value:
        """A value of the body that does not change the result."""
        return False if self.combine == "count" else self.empty

    @cached_property
    def order(self) -> list[Term]:
        return post_order(self.body) if type(self.body) is Term else []

    def _type(self, fewest: int, most: int) -> Type:
        body = type_of(self.body)
        if self.combine in ("all", "any"):
            return CONDITION[body.total and body.logical]
        if self.combine == "count":
            return Type(body.total and body.logical, low=0, high=most)
        if self.combine == "times":
            return ANYTHING[body.total]
        if not body.numeric:
            return ANYTHING[False]
        if self.combine != "sum":
            return join([body, type_of(self.empty)], body.total)
        ends = [end * count for end in (body.low, body.high) for count in (fewest, most)]
        return Type(body.total, low=min(ends), high=max(ends), denominator=body.denominator)

    def instances(self, free: Sequence[Any], apply: Apply) -> Callable[[Sequence[Operand]], Any]:
        """A function that maps values of the parameters to the body with those values. It visits
        only the selected branches, so `start[a]` does not take time for the whole array."""
        outer = dict(zip(self.free, free, strict=True))

        def instance(values: Sequence[Operand]) -> Any:
            known = dict(zip(self.parameters, values, strict=True))

            def visit(term: Any) -> Any:
                if type(term) is not Term:
                    return term
                if (found := outer.get(term, known.get(term))) is not None:
                    return found
                index_of = term.operator.branch_index
                if index_of and type(selector := visit(term.arguments[0])) in (bool, int):
                    found = visit(term.arguments[index_of(selector)])
                else:
                    found = apply(term, [visit(argument) for argument in term.arguments])
                known[term] = found
                return found

            return visit(self.body)

        return instance

    def evaluate(self, arguments: Sequence[Any]) -> Evaluated:
        items, *free = arguments
        instance = self.instances(free, partial(arrays.apply, semiring=self.semiring))
        values = list(map(instance, self.extent.of(items.items)))
        if failure := next((value for value in values if type(value) is Failure), None):
            return failure
        if not values:
            return self.empty
        try:
            if self.combine != "times":
                return operators.apply(self.combine, values, self.semiring)
            assert self.semiring is not None
            if all(type(value) is Unit for value in values):
                return FORBIDDEN if FORBIDDEN in values else NEUTRAL
            return self.semiring.value(self.semiring.product(map(self.semiring.level, values)))
        except ScsplError as error:
            return Failure(error, self.span)


def dependents(body: Operand, parameters: Sequence[Term]) -> dict[Term, None]:
    """The terms in the body that depend on the parameters, each after its arguments."""
    found: dict[Term, None] = {}
    for term in post_order(body) if type(body) is Term else ():
        if term in parameters or any(type(a) is Term and a in found for a in term.arguments):
            found[term] = None
    return found


def rebuilder(factory: TermFactory, semiring: Semiring | None) -> Apply:
    """An `Apply` that builds terms, with constant folding. An error becomes a `failure` term,
    because it counts only for the assignments that reach it."""

    def apply(term: Term, arguments: list[Any]) -> Operand:
        if term.operator is leaves.FAILURE:
            return term
        if Term not in map(type, arguments):
            value = arrays.apply(term, arguments, semiring)
            return Term("failure", [value], term.span) if type(value) is Failure else value
        return factory.simplify(term, arguments)

    return apply


def with_tables(
    body: Operand,
    parameters: Sequence[Term],
    factory: TermFactory,
    semiring: Semiring | None,
    tables: dict[Term, Operand],
) -> Operand:
    """The body with an `ItemTable` for each maximal subterm that depends only on the parameters.
    `tables` caches the tables by their formulas, so that several bodies share them."""
    inner = dependents(body, parameters)
    pure: set[Term] = set()  # The subterms that depend on parameters and on no variable.
    for term in inner:
        if all(a in pure or a.few_variables == () for a in term.arguments if type(a) is Term):
            pure.add(term)
    apply = rebuilder(factory, semiring)
    new: dict[Term, Operand] = {}

    def replaced(value: Operand) -> Operand:
        if type(value) is not Term:
            return value
        if value not in pure:
            return new.get(value, value)
        if value not in tables:
            tables[value] = _table(value, parameters, semiring)
        return tables[value]

    for term in inner:
        if term not in pure:
            new[term] = apply(term, list(map(replaced, term.arguments)))
    return replaced(body)


def _table(formula: Term, parameters: Sequence[Term], semiring: Semiring | None) -> Operand:
    used = [p for p in parameters if p.variable in set(variables_of(formula))]
    count = used[0].arguments[0].size ** len(used)
    limits.check("table", count, "a table of this formula for every pair of items")
    table = ItemTable(formula, used, semiring)
    if table.constant is not None:
        return table.constant
    return Term("item_entry", [table, *used], formula.span)
