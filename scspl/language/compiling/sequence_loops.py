"""Compiles loops over lists that depend on a sequence variable, such as a vehicle's route.

A loop is unrolled, or it becomes a *rule*: one term that holds the loop's body, with parameters in
place of the loop variables. The *legs* of a list are its pairs of consecutive items.
"""

from collections.abc import Hashable, Iterator, Sequence
from enum import Enum, auto
from itertools import pairwise
from typing import NamedTuple

from scspl.base import limits
from scspl.base.errors import ScsplError
from scspl.base.text import Spanned
from scspl.base.values import Value
from scspl.core.expressions import kinds
from scspl.core.expressions.constants import constant_key
from scspl.core.expressions.lists import SequenceTerm, by_position, is_list, known_items, leg_ends
from scspl.core.expressions.operators import NEUTRAL
from scspl.core.expressions.patterns import as_legs, as_sequence, concat_parts, range_ends
from scspl.core.expressions.rules import Extent, LoopRule, Parameter, with_tables
from scspl.core.expressions.terms import Operand, Symbolic, Term, variables_of
from scspl.core.expressions.types import extremum_identity, type_of
from scspl.core.sequences import groups_of
from scspl.language.compiling import lists
from scspl.language.compiling.calculator import Calculator
from scspl.model.model import ListEnds

_EMPTY: dict[str, Value] = {"sum": 0, "count": 0, "all": True, "any": False, "times": NEUTRAL}
COMBINING = ("sum", "count", "all", "any", "min", "max")
"""The functions whose comprehension over a sequence becomes a rule."""


class Expansion(Enum):
    """How a loop goes through a sequence."""

    POSITIONS = auto()
    """Unrolled by position, in order: the first item, the second, and so on."""
    ITEMS = auto()
    """Unrolled by item or pair of items, each with the condition that the list has it."""
    RULES = auto()
    """Evaluated once, with symbolic parameters in place of the items."""


class SymbolicLoop(NamedTuple):
    """A loop whose body is being evaluated with parameters."""

    sequence: SequenceTerm
    extent: Extent
    parameters: tuple[Term, ...]


class Case(NamedTuple):
    """One iteration: its item, the condition that it happens, and its loop if it is symbolic."""

    item: Symbolic
    test: Operand = True
    loop: SymbolicLoop | None = None


class SequenceLoops:
    def __init__(self, calculator: Calculator) -> None:
        self.calculator = calculator
        self._parameters: dict[Hashable, Term] = {}
        self._tables: dict[Term, Operand] = {}
        self._rules: dict[Hashable, LoopRule] = {}
        """Lists with the same body share their rule, so solvers see that they are symmetric."""
        self.ends: dict[str, ListEnds] = {}

    def cases(
        self, source: Symbolic, expansion: Expansion, depth: int, node: Spanned
    ) -> list[Case]:
        """The iterations of a loop over `source`, inside `depth` symbolic loops."""
        if type(source) is not Term:
            return list(map(Case, kinds.elements(source)))
        if expansion is not Expansion.POSITIONS:
            cases = self._unordered_cases(source, expansion, depth, node)
            if cases is not None:
                return cases
        if not is_list(source):
            raise ScsplError("not-constant", "a loop's set cannot depend on a variable")
        make = lists.builder_at(self.calculator, node)
        size, items = by_position(source, make)
        tests = (make("<=", at, size) for at in range(1, len(items) + 1))
        pairs = zip(items, tests, strict=True)
        return [Case(lists.unpacked(item), test) for item, test in pairs if test is not False]

    def _unordered_cases(
        self, source: Term, expansion: Expansion, depth: int, node: Spanned
    ) -> list[Case] | None:
        """The iterations in any order; None if the source can only be visited by position."""
        make = lists.builder_at(self.calculator, node)
        if as_sequence(source):
            sequence = SequenceTerm(source, make)
            iterations = self._iterations(sequence, Extent.ITEMS, expansion, depth)
            return [Case(item, test, loop) for (item,), test, loop in iterations]
        if legs := as_legs(source):
            if as_sequence(legs[0]):
                return list(self._legs(SequenceTerm(legs[0], make), source, expansion, depth))
            return self._legs_of_concat(source, expansion, depth, node)
        if is_list(source):
            if (parts := concat_parts(source)) is None:
                return None
            sources = map(lists.unpacked, parts)
            return [case for part in sources for case in self.cases(part, expansion, depth, node)]
        if lists.is_variable_list(source):
            return [
                case._replace(test=make("and", test, case.test))
                for test, branch in lists.branches(self.calculator, source)
                for case in self.cases(branch, expansion, depth, node)
            ]
        if not _is_range_of_sizes(source):
            return None
        first, last = source.arguments
        numbers = range(int(type_of(first).low), int(type_of(last).high) + 1)
        limits.check("loop", len(numbers), "this loop")
        return [Case(n, make("and", make("<=", first, n), make("<=", n, last))) for n in numbers]

    def _iterations(
        self, sequence: SequenceTerm, extent: Extent, expansion: Expansion, depth: int
    ) -> Iterator[tuple[tuple[Symbolic, ...], Operand, SymbolicLoop | None]]:
        """One iteration for each item or pair, or a single symbolic iteration."""
        items, count = sequence.group.items, 2 if extent is Extent.LEGS else 1
        if expansion is Expansion.ITEMS:
            limits.check("loop", sequence.count**count, "unrolling this loop")
            for numbers, test in sequence.cases(extent, sequence.size):
                yield tuple(map(items.items.__getitem__, numbers)), test, None
        elif sequence.count >= count:
            for at in range(count):
                if (identity := (id(items), depth, at)) not in self._parameters:
                    span = sequence.term.span
                    self._parameters[identity] = Term("variable", [Parameter(items)], span)
            parameters = tuple(self._parameters[id(items), depth, at] for at in range(count))
            yield parameters, True, SymbolicLoop(sequence, extent, parameters)

    def _legs(
        self, sequence: SequenceTerm, legs: Term, expansion: Expansion, depth: int
    ) -> Iterator[Case]:
        before, after = (list(map(lists.unpacked, stops)) for stops in leg_ends(legs))
        self._record_ends(str(sequence.term), before, after)
        for extent in (Extent.FIRST, Extent.LEGS, Extent.LAST):
            start = before if extent is Extent.FIRST else []
            end = after if extent is Extent.LAST else []
            if start or end or extent is Extent.LEGS:
                for items, test, loop in self._iterations(sequence, extent, expansion, depth):
                    yield Case((*start, *items, *end), test, loop)

    def _legs_of_concat(
        self, legs: Term, expansion: Expansion, depth: int, node: Spanned
    ) -> list[Case] | None:
        """The legs of one sequence between lists of known lengths, as in
        `concat([depot], trip, [depot])`. None for the legs of any other list."""
        inner, make = legs.arguments[0], lists.builder_at(self.calculator, node)
        known = list(map(known_items, concat_parts(inner) or ()))
        if known.count(None) != 1 or not any(known):
            return None
        at, (start, end) = known.index(None), leg_ends(legs)
        if not as_sequence(sequence := inner.arguments[at]):
            return None
        before = [*start, *(item for part in known[:at] for item in part or ())]
        after = [*(item for part in known[at + 1 :] for item in part or ()), *end]
        ends = [make("list", *before[-1:]), make("list", *after[:1])]
        middle, around = SequenceTerm(sequence, make), Term("legs", [sequence, *ends], node)
        cases = list(self._legs(middle, around, expansion, depth))
        before_items, after_items = (list(map(lists.unpacked, stops)) for stops in (before, after))
        cases += map(Case, [*pairwise(before_items), *pairwise(after_items)])
        if before and after and (is_empty := make("==", middle.size, 0)) is not False:
            cases.append(Case((before_items[-1], after_items[0]), is_empty))
        return cases

    def _record_ends(self, name: str, *given: Sequence[Symbolic]) -> None:
        """Record the first constant start and end that the model gives for a list's legs."""
        constants = (next((v for v in stops if isinstance(v, int | str)), None) for stops in given)
        pairs = zip(self.ends.get(name, ListEnds()), constants, strict=True)
        self.ends[name] = ListEnds(*(new if old is None else old for old, new in pairs))

    def aggregate(
        self, combine: str, body: Operand, loops: Sequence[SymbolicLoop], node: Spanned
    ) -> Operand:
        """The term that combines the body's values over the `loops`, outermost first."""
        is_extremum = combine in ("min", "max")
        empty = extremum_identity(combine, [type_of(body)]) if is_extremum else _EMPTY[combine]
        for loop in reversed(loops):
            body = self._over(combine, body, empty, loop, node)
            combine = "sum" if combine == "count" else combine
        return body

    def extreme(
        self, name: str, item: Operand, test: Operand, loops: Sequence[SymbolicLoop], node: Spanned
    ) -> tuple[Operand, Operand]:
        """The `min` or `max` of the items that pass the test, and whether there is any."""
        make = lists.builder_at(self.calculator, node)
        absent = extremum_identity(name, [type_of(item)])
        value = self.aggregate(name, make("if", test, item, absent), loops, node)
        return value, self.aggregate("any", test, loops, node)

    def _over(
        self, combine: str, body: Operand, empty: Value, loop: SymbolicLoop, node: Spanned
    ) -> Operand:
        """The `over` term for one loop, or a simpler term if the body is constant."""
        sequence, extent, parameters = loop
        if type(body) is Term and not body.type.total:
            # The list has the loop's items, so `position(c, L)` has a value in a loop over `L`.
            tests = (lists.contains(self.calculator, p, sequence.term, node) for p in parameters)
            body = self.calculator.guards.assuming(((test, True) for test in tests), body)
        factory, semiring = self.calculator.factory, self.calculator.semiring
        body = with_tables(body, parameters, factory, semiring, self._tables)
        if type(body) is not Term:
            if constant_key(body) == constant_key(empty):
                return empty
            if (combine, body) in (("any", True), ("all", False)) and type(body) is bool:
                fewest = len(parameters)
                return sequence.make("<=" if body else ">", fewest, sequence.size)
        shape = body if type(body) is Term else constant_key(body)
        identity = combine, extent, parameters, shape, constant_key(empty), sequence.sizes
        if identity not in self._rules:
            self._rules[identity] = LoopRule(
                combine, extent, parameters, body, empty, sequence.sizes, semiring, node
            )
        rule = self._rules[identity]
        return self.calculator.factory.term("over", [rule, sequence.term, *rule.free], node)


def _is_range_of_sizes(source: Term) -> bool:
    """Whether this is a range whose ends depend on sequences, such as `1..size(route[v])`."""
    return (
        range_ends(source) is not None
        and all(type_of(end).whole for end in source.arguments)
        and bool(groups_of(variables_of(source)))
    )
