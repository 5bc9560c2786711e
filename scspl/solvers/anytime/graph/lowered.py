"""The forms that a term takes in the local search's graph, and the conversions between them.

A number is a `NodeOperand`. Any function of one node with few values is a `Lookup`, which holds
values of the language and so is exact. A condition is a `Lookup`, an `Inside` or a `Junction`. The
last two keep enough structure to give a hard constraint a degree of violation.
"""

import math
from collections.abc import Hashable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from scspl.base.errors import UnsupportedError
from scspl.base.numbers import INF, Number, is_number, tidy
from scspl.core.expressions import operators
from scspl.core.expressions.constants import Evaluated, Failure
from scspl.core.expressions.value_arrays import Coded, Scaled, Values, coded
from scspl.engine.anytime import MAX_EXACT, NodeKind
from scspl.semirings import Semiring
from scspl.semirings.coding import Array
from scspl.solvers.anytime.graph.builder import GraphBuilder, Shape, common_unit, divided
from scspl.solvers.anytime.graph.nodes import MOST_VALUES, Node, NodeOperand, constant

HUGE = 10**9
"""Stands for `inf` in arithmetic."""


class ValueTable:
    """A value of the language for each value of a node. Tables are compared by identity."""

    def __init__(self, values: Values) -> None:
        self.values = values

    @classmethod
    def of_truths(cls, mask: Array) -> "ValueTable":
        return cls(Coded((False, True), mask.astype(np.uint8)))

    @cached_property
    def coded(self) -> Coded:
        """The table with a palette of only the values that occur."""
        palette, codes = coded(self.values)
        used, codes = np.unique(codes, return_inverse=True)
        return Coded([palette[code] for code in used.tolist()], codes)

    @cached_property
    def truths(self) -> Array:
        palette, codes = self.coded
        return np.asarray(np.array([value is True for value in palette])[codes])

    @cached_property
    def true_range(self) -> tuple[int, int] | None:
        """The first and the last index with the value `true`, if all between them are `true`."""
        held = np.flatnonzero(self.truths)
        has_no_gaps = len(held) and held[-1] - held[0] == len(held) - 1
        return (int(held[0]), int(held[-1])) if has_no_gaps else None

    @cached_property
    def is_numeric(self) -> bool:
        """Whether every entry is a finite number or undefined."""
        kinds = int, Fraction, Failure
        return isinstance(self.values, Scaled) or all(type(v) in kinds for v in self.coded.palette)


class Lookup(NamedTuple):
    """The value `function[node]`."""

    node: Node
    function: ValueTable


class Inside(NamedTuple):
    """The condition `low <= node <= high`, or its negation."""

    node: Node
    low: float
    high: float
    negated: bool = False


class Junction:
    """All of the conditions hold, or at least one holds."""

    __slots__ = ("conjunction", "counted", "negation", "parts")

    def __init__(self, conjunction: bool, parts: "Sequence[Condition]") -> None:
        self.conjunction, self.parts = conjunction, parts
        self.negation: Junction | None = None
        self.counted: Condition | None = None
        """A cache: the junction as a test on the number of parts that hold."""


Condition: TypeAlias = bool | Lookup | Inside | Junction
Lowered: TypeAlias = Evaluated | NodeOperand | Lookup | Inside | Junction
VARYING = frozenset({NodeOperand, Lookup, Inside, Junction})
"""The types that depend on the decisions."""


class Conversions:
    """Converts between the forms, and caches the tables that it makes."""

    def __init__(self, builder: GraphBuilder, semiring: Semiring) -> None:
        self.builder, self.semiring = builder, semiring
        self._shapes: dict[Hashable, Shape] = {}
        self._ranges: dict[Hashable, Condition] = {}
        self._functions: dict[Hashable, ValueTable] = {}

    def number(self, value: Lowered) -> NodeOperand:
        """The value as `offset + scale × table[node]`. A condition is 0 or 1, and other kinds of
        value get an arbitrary number."""
        if type(value) is Junction:
            value = self.counted(value)
        if type(value) is NodeOperand:
            return value
        if type(value) is Inside:
            return self._indicator(value)
        if type(value) is not Lookup:
            return constant(self._plain_number(value) or 0)
        node, function = value
        if (shape := self._shapes.get(cache_key := (function, node.start))) is None:
            shape = self._shapes[cache_key] = self._shape(function, node.start)
        return shape.on(node)

    def _plain_number(self, value: Lowered) -> Number | None:
        if isinstance(value, operators.Unit):
            value = operators.resolve(value, self.semiring)
        if type(value) is float:
            return HUGE if value > 0 else -HUGE
        return int(value) if type(value) is bool else value if is_number(value) else None

    def _shape(self, function: ValueTable, start: int) -> Shape:
        if isinstance(values := function.values, Scaled):
            return self.builder.shape(values.numerators, start, Fraction(1, values.denominator))
        found = list(map(self._plain_number, function.coded.palette))
        filler = next((number for number in found if number is not None), 0)
        numbers = [filler if number is None else number for number in found]
        unit = common_unit(numbers)
        if (magnitude := max(max(numbers), -min(numbers))) >= 10**100:
            raise UnsupportedError("does not support numbers with more than 100 digits")
        exact = magnitude < unit * int(MAX_EXACT)
        palette = np.array([float(divided(n, unit) if exact else n) for n in numbers])
        return self.builder.shape(palette[function.coded.codes], start, unit if exact else None)

    def _indicator(self, test: Inside) -> NodeOperand:
        if test.node.has_few_values:
            return self.number(self.lookup(test))
        low, high = max(test.low, test.node.low), min(test.high, test.node.high)
        operands = [NodeOperand(test.node), constant(low), constant(high)]
        node = self.builder.node(NodeKind.INSIDE, operands, 0, 1, integral=True)
        node.step = 1
        return NodeOperand(node, None, -1, 1) if test.negated else NodeOperand(node)

    def counted(self, junction: Junction) -> Condition:
        if junction.counted is None:
            total = self.builder.sum(map(self.number, junction.parts))
            needed = len(junction.parts) if junction.conjunction else 1
            junction.counted = self.between(total, needed, INF)
        return junction.counted

    def between(
        self, number: NodeOperand, low: Number, high: Number, strict: bool = False
    ) -> Condition:
        """The condition `low <= number <= high`; with `strict`, `low < number < high`."""
        node, table, scale, offset, _ = number
        if node is None:
            return low < offset < high if strict else low <= offset <= high
        cache_key = table or node.form, scale, offset, number.exact, low, high, strict
        if (known := self._ranges.get(cache_key)) is None:
            known = self._ranges[cache_key] = self._between(number, low, high, strict)
        if isinstance(known, Inside):
            return Inside(node, known.low, known.high)
        return Lookup(node, known.function) if isinstance(known, Lookup) else known

    def _between(self, number: NodeOperand, low: Number, high: Number, strict: bool) -> Condition:
        node, table, scale, offset, _ = number
        assert node is not None
        ends = [divided(end - offset, scale) for end in (low, high)]
        low, high = ends if scale > 0 else ends[::-1]
        source = table or node
        magnitude = None if number.exact else max(-source.low, source.high)
        least, most = _lower_limit(low, magnitude, strict), -_lower_limit(-high, magnitude, strict)
        if least > min(most, source.high) or most < source.low:
            return False
        if least <= source.low and most >= source.high:
            return True
        if table is None:
            return Inside(node, least, most)
        return Lookup(node, ValueTable.of_truths((table.values >= least) & (table.values <= most)))

    def lookup(self, value: Lowered) -> Lookup:
        """The value as a table. Raises `UnsupportedError` unless its node is a small integer."""
        if type(value) is Junction:
            value = self.counted(value)
        if type(value) is Lookup:
            return value
        if type(value) is Inside and not value.node.has_few_values:
            indicator = self._indicator(value._replace(negated=False)).node
            assert indicator is not None
            value = Inside(indicator, 1, 1, value.negated)
        assert isinstance(value, NodeOperand | Inside)
        if (node := value.node) is None or not 0 < node.size <= MOST_VALUES:
            raise UnsupportedError("cannot tabulate an operation whose operand has too many values")
        cache_key = node.start, node.size, type(value) is Inside, value[1:]
        if cache_key not in self._functions:
            self.builder.reserve(node.size)
            if isinstance(value, Inside):
                values = np.arange(node.size) + node.start
                is_inside = (values >= value.low) & (values <= value.high)
                function = ValueTable.of_truths(is_inside != value.negated)
            else:
                function = _numbers(value)
            self._functions[cache_key] = function
        return Lookup(node, self._functions[cache_key])

    def condition(self, value: Lowered) -> Condition:
        """The value as a condition. A value of another kind is undefined, and counts as false."""
        return value if isinstance(value, Lookup | Inside | Junction) else value is True

    def negation(self, test: Condition) -> Condition:
        if isinstance(test, bool):
            return not test
        if isinstance(test, Junction):
            if test.negation is None:
                test.negation = Junction(not test.conjunction, list(map(self.negation, test.parts)))
                test.negation.negation = test
            return test.negation
        if isinstance(test, Lookup):
            if (cache_key := ("not", test.function)) not in self._functions:
                self._functions[cache_key] = ValueTable.of_truths(~test.function.truths)
            return Lookup(test.node, self._functions[cache_key])
        node, low, high, negated = test
        if node.integral and not negated and low <= node.low:
            return Inside(node, high + 1, INF)
        if node.integral and not negated and high >= node.high:
            return Inside(node, -INF, low - 1)
        return Inside(node, low, high, not negated)

    def junction(self, conjunction: bool, tests: Sequence[Lowered]) -> Condition:
        """The `and` (with `conjunction`) or the `or` of the tests, with constants folded."""
        parts: list[Condition] = []
        for test in map(self.condition, tests):
            if type(test) is Junction and test.conjunction == conjunction and len(test.parts) <= 8:
                parts += test.parts
            elif type(test) is not bool:
                parts.append(test)
            elif test != conjunction:
                return test
        if len(parts) > 1:
            return Junction(conjunction, parts)
        return parts[0] if parts else conjunction

    def simplified(self, value: Lowered) -> Lowered:
        """Turn a junction into a condition on one node, and a constant operand into its number."""
        if type(value) is Junction:
            return self.counted(value)
        if type(value) is NodeOperand and value.node is None:
            return tidy(Fraction(value.offset))
        return value


def _lower_limit(low: Number, magnitude: float | None, strict: bool) -> float:
    """The limit as a double. `magnitude` is None for integer values. Otherwise it bounds the
    absolute values, and the limit gets a tolerance for rounding errors."""
    if low in (INF, -INF):
        return float(low)
    if magnitude is None and not isinstance(low, float):
        return float(math.floor(low) + 1 if strict else math.ceil(low))
    tolerance = 1e-9 * max(1.0, abs(float(low))) + min(1e-5, 1e-14 * (magnitude or 0))
    return float(low) + (4 * tolerance if strict else -tolerance)


def _numbers(number: NodeOperand) -> ValueTable:
    if number.exact:
        scale, offset = Fraction(number.scale), Fraction(number.offset)
        denominator = math.lcm(scale.denominator, offset.denominator)
        values = number.times(denominator).tabulated()
        magnitude = int(np.abs(values).max())
        if max(magnitude, denominator, abs(int(offset * denominator))) < MAX_EXACT:
            return ValueTable(Scaled(values.astype(np.int64), denominator, magnitude))
    distinct, codes = np.unique(number._replace(scale=1, offset=0).tabulated(), return_inverse=True)
    scale, offset = Fraction(number.scale), Fraction(number.offset)
    palette = [tidy(Fraction(value) * scale + offset) for value in distinct.tolist()]
    return ValueTable(Coded(palette, codes))
