"""Loops whose source depends on a sequence variable, and the rules that they become."""

from collections.abc import Hashable, Iterator, Sequence
from enum import Enum, auto
from itertools import pairwise
from typing import NamedTuple

from scspl.base import limits
from scspl.base.errors import ScsplError
from scspl.base.numbers import INF
from scspl.base.text import Spanned
from scspl.base.values import Value
from scspl.core.expressions import kinds
from scspl.core.expressions.constants import constant_key
from scspl.core.expressions.lists import SequenceTerm, by_position, is_list, known_items, leg_ends
from scspl.core.expressions.operators import NEUTRAL
from scspl.core.expressions.rules import Extent, LoopRule, Parameter, with_tables
from scspl.core.expressions.terms import Operand, Symbolic, Term, operation_of, variables_of
from scspl.core.expressions.types import type_of
from scspl.core.sequences import groups_of
from scspl.language.compiling import lists
from scspl.language.compiling.calculator import Calculator
from scspl.model.model import ListEnds

_EMPTY: dict[str, Value] = {"sum": 0, "count": 0, "all": True, "any": False, "times": NEUTRAL}
COMBINING = ("sum", "count", "all", "any", "min", "max")
"""The functions whose comprehension over a sequence becomes a rule."""


class Visit(Enum):
    """How a loop goes through a sequence."""

    POSITIONS = auto()
    """In order: the first item, the second, and so on."""
    ITEMS = auto()
    """Each item, or each pair, with the test that the list has it."""
    RULES = auto()
    """Once, with parameters in place of the items."""


class OpenLoop(NamedTuple):
    """A loop whose body is being evaluated with parameters."""

    sequence: SequenceTerm
    extent: Extent
    parameters: tuple[Term, ...]


class Case(NamedTuple):
    """One turn of a loop."""

    item: Symbolic
    test: Operand = True
    loop: OpenLoop | None = None


class SequenceLoops:
    def __init__(self, calculator: Calculator) -> None:
        self.calculator = calculator
        self._parameters: dict[Hashable, Term] = {}
        self._tables: dict[Term, Operand] = {}
        self._rules: dict[Hashable, LoopRule] = {}
        """Lists with the same body share their rule, which tells solvers that they are alike."""
        self.ends: dict[str, ListEnds] = {}

    def cases(self, source: Symbolic, visit: Visit, depth: int, node: Spanned) -> list[Case]:
        """`depth` counts the open loops around this loop."""
        make = lists.maker_at(self.calculator, node)
        if type(source) is not Term:
            return list(map(Case, kinds.elements(source)))
        if source.operation == "sequence" and visit is not Visit.POSITIONS:
            own = SequenceTerm(source, make)
            turns = self._of(own, Extent.ITEMS, visit, depth)
            return [Case(item, test, loop) for (item,), test, loop in turns]
        inner = source.arguments[0] if source.operation == "legs" else None
        if inner and inner.operation == "sequence" and visit is not Visit.POSITIONS:
            return list(self._legs(SequenceTerm(inner, make), source, visit, depth))
        if visit is not Visit.POSITIONS and is_list(source):
            if source.operation == "concat":
                parts = map(lists.opened, source.arguments)
                return [case for part in parts for case in self.cases(part, visit, depth, node)]
            if inner and (cases := self._legs_of_concat(source, visit, depth, node)) is not None:
                return cases
        if is_list(source):
            size, items = by_position(source, make)
            tests = (make("<=", at, size) for at in range(1, len(items) + 1))
            pairs = zip(items, tests, strict=True)
            return [Case(lists.opened(item), test) for item, test in pairs if test is not False]
        if visit is not Visit.POSITIONS and lists.is_variable_list(source):
            return [
                case._replace(test=make("and", test, case.test))
                for test, branch in lists.branches(self.calculator, source)
                for case in self.cases(branch, visit, depth, node)
            ]
        if visit is not Visit.POSITIONS and _is_range_of_sizes(source):
            first, last = source.arguments
            numbers = range(int(type_of(first).low), int(type_of(last).high) + 1)
            limits.check("loop", len(numbers), "this loop")
            return [
                Case(n, make("and", make("<=", first, n), make("<=", n, last))) for n in numbers
            ]
        raise ScsplError("not-constant", "a loop's set cannot depend on a variable")

    def _of(
        self, sequence: SequenceTerm, extent: Extent, visit: Visit, depth: int
    ) -> Iterator[tuple[tuple[Symbolic, ...], Operand, OpenLoop | None]]:
        items, count = sequence.group.items, 2 if extent is Extent.LEGS else 1
        if visit is Visit.ITEMS:
            limits.check("loop", sequence.count**count, "writing this loop out for all its cases")
            for numbers, test in sequence.cases(extent, sequence.size):
                yield tuple(map(items.items.__getitem__, numbers)), test, None
        elif sequence.count >= count:
            for at in range(count):
                if (identity := (id(items), depth, at)) not in self._parameters:
                    span = sequence.term.span
                    self._parameters[identity] = Term("variable", [Parameter(items)], span)
            parameters = tuple(self._parameters[id(items), depth, at] for at in range(count))
            yield parameters, True, OpenLoop(sequence, extent, parameters)

    def _legs(self, sequence: SequenceTerm, legs: Term, visit: Visit, depth: int) -> Iterator[Case]:
        before, after = (list(map(lists.opened, own)) for own in leg_ends(legs))
        self._record_ends(str(sequence.term), before, after)
        for extent, start, end in (
            *[(Extent.FIRST, before, [])] * len(before),
            (Extent.LEGS, [], []),
            *[(Extent.LAST, [], after)] * len(after),
        ):
            for items, test, loop in self._of(sequence, extent, visit, depth):
                yield Case((*start, *items, *end), test, loop)

    def _legs_of_concat(
        self, legs: Term, visit: Visit, depth: int, node: Spanned
    ) -> list[Case] | None:
        """Of one sequence between lists of known lengths, as in `concat([depot], trip, [depot])`.
        None for the legs of any other list."""
        inner, make = legs.arguments[0], lists.maker_at(self.calculator, node)
        known = list(map(known_items, inner.arguments)) if inner.operation == "concat" else []
        if known.count(None) != 1 or not any(known):
            return None
        at, (start, end) = known.index(None), leg_ends(legs)
        if (sequence := inner.arguments[at]).operation != "sequence":
            return None
        before = [*start, *(item for part in known[:at] for item in part or ())]
        after = [*(item for part in known[at + 1 :] for item in part or ()), *end]
        ends = [make("list", *before[-1:]), make("list", *after[:1])]
        own, around = SequenceTerm(sequence, make), Term("legs", [sequence, *ends], node)
        cases = list(self._legs(own, around, visit, depth))
        before_items, after_items = (list(map(lists.opened, own)) for own in (before, after))
        cases += map(Case, [*pairwise(before_items), *pairwise(after_items)])
        if before and after and (is_empty := make("==", own.size, 0)) is not False:
            cases.append(Case((before_items[-1], after_items[0]), is_empty))
        return cases

    def _record_ends(self, name: str, *given: Sequence[Symbolic]) -> None:
        """The first constant start and the first constant end of a list count."""
        constants = (next((v for v in own if isinstance(v, int | str)), None) for own in given)
        pairs = zip(self.ends.get(name, ListEnds()), constants, strict=True)
        self.ends[name] = ListEnds(*(new if old is None else old for old, new in pairs))

    def closed(
        self, combine: str, body: Operand, loops: Sequence[OpenLoop], node: Spanned
    ) -> Operand:
        """The combination of the body's values over the open loops, given from the outermost."""
        empty = _EMPTY[combine] if combine in _EMPTY else _loser(combine, body)
        for loop in reversed(loops):
            body = self._over(combine, body, empty, loop, node)
            combine = "sum" if combine == "count" else combine
        return body

    def extreme(
        self, name: str, item: Operand, test: Operand, loops: Sequence[OpenLoop], node: Spanned
    ) -> tuple[Operand, Operand]:
        """The `min` or `max` of the items that pass the test, and whether there is any."""
        make = lists.maker_at(self.calculator, node)
        value = self.closed(name, make("if", test, item, _loser(name, item)), loops, node)
        return value, self.closed("any", test, loops, node)

    def _over(
        self, combine: str, body: Operand, empty: Value, loop: OpenLoop, node: Spanned
    ) -> Operand:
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


def _loser(name: str, item: Operand) -> Value:
    """A number that does not change a `min` or a `max`, finite if possible."""
    if (own := type_of(item)).numeric:
        return own.low if name == "max" else own.high
    return -INF if name == "max" else INF


def _is_range_of_sizes(source: Term) -> bool:
    """As in `1..size(route[v])`."""
    return (
        operation_of(source) == ".."
        and all(type_of(end).whole for end in source.arguments)
        and bool(groups_of(variables_of(source)))
    )
