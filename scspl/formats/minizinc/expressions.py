"""MiniZinc expressions of three kinds, and the ways from each to the others.

MiniZinc has exact arithmetic only on integers, so a number is a multiple of a known fraction, and
a value of any other kind is looked up in an array.
"""

import math
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from scspl.base.numbers import all_whole, is_finite, ratio
from scspl.core import Variable
from scspl.core.expressions.kinds import whole
from scspl.formats.export import UniqueNames, affine
from scspl.transform import sizes
from scspl.transform.views import FAILED, View

LARGEST = 2**31 - 2
"""For Gecode, the default solver. MiniZinc itself has 64 bits."""


class UnwritableError(Exception):
    """The expression is not of this kind, or would be too large."""


class Test(NamedTuple):
    text: str


class Number(NamedTuple):
    """The integer `text`, which is from `low` to `high`, over `scale`."""

    text: str
    low: int
    high: int
    scale: int = 1


class Index(Variable):
    """An integer expression as an axis of a `View`: its name is the text, its domain a range."""

    test: str | None = None
    """The condition, if the text is only `bool2int` of one."""


Written: TypeAlias = Test | Number | View


def number(text: str, low: int, high: int, scale: int = 1) -> Number:
    if max(-low, high, scale) > LARGEST:
        raise UnwritableError
    return Number(literal(low) if low == high else text, low, high, scale)


def literal(value: int) -> str:
    return f"({value})" if value < 0 else str(value)


def times(own: Number, factor: int, scale: int) -> Number:
    """The integer multiplied, over a new scale."""
    low, high = sorted((own.low * factor, own.high * factor))
    text = {1: own.text, -1: f"(-{own.text})"}.get(factor, f"({factor} * {own.text})")
    return number(text, low, high, scale)


def plus(own: Number, offset: int) -> Number:
    text = f"({own.text} {'+-'[offset < 0]} {abs(offset)})" if offset else own.text
    return number(text, own.low + offset, own.high + offset, own.scale)


def aligned(numbers: Sequence[Number]) -> list[Number]:
    scale = math.lcm(*(own.scale for own in numbers))
    return [times(own, scale // own.scale, scale) for own in numbers]


def clamped(own: Number, low: int, high: int) -> Number:
    text = own.text if own.low >= low else f"max({low}, {own.text})"
    text = text if own.high <= high else f"min({high}, {text})"
    return number(text, min(high, max(low, own.low)), min(high, max(low, own.high)), own.scale)


def bare(text: str) -> str:
    """Without brackets around the whole."""
    depth = 0
    for character in text[:-1]:
        depth += (character == "(") - (character == ")")
        if not depth:
            return text
    return text[1:-1] or text


def integers(values: Sequence[int]) -> str:
    if isinstance(values, range):
        return f"{values.start}..{values.stop - 1}"
    distinct = sorted(set(values))
    if distinct and distinct[-1] - distinct[0] == len(distinct) - 1:
        return f"{distinct[0]}..{distinct[-1]}"
    return f"{{{', '.join(map(str, distinct))}}}"


class Script:
    """The declarations that the expressions need. Where a view fails, any value will do."""

    def __init__(self, names: UniqueNames) -> None:
        self.names, self.lines = names, list[str]()
        self._declared: dict[Hashable, str] = {}
        self._indices: dict[str, Index] = {}

    def declare(self, wish: str, identity: Hashable, line: Callable[[str], str]) -> str:
        """The name of a declaration, which is made the first time that it is asked for."""
        if identity not in self._declared:
            self._declared[identity] = self.names.new(wish)
            self.lines.append(line(self._declared[identity]))
        return self._declared[identity]

    def named(self, own: Written) -> Written:
        if isinstance(own, View):
            return own
        kind = "bool" if isinstance(own, Test) else f"{own.low}..{own.high}"
        name = self.declare("part", own, lambda name: f"var {kind}: {name} = {bare(own.text)};")
        return own._replace(text=name)

    def index(self, own: Number) -> Index:
        if own.high - own.low >= sizes.current().totals:
            raise UnwritableError
        if (found := self._indices.get(own.text)) is None or found.size != own.high - own.low + 1:
            found = self._indices[own.text] = Index(own.text, range(own.low, own.high + 1))
        return found

    def view(self, own: Written) -> View:
        if isinstance(own, View):
            return own
        if isinstance(own, Test):
            index = self.index(Number(f"bool2int({bare(own.text)})", 0, 1))
            index.test = own.text
            return View.of(index, (False, True))
        if own.low == own.high:
            return View.constant(ratio(own.low, own.scale))
        index = self.index(own)
        return View.of(index, [ratio(n, own.scale) for n in _integers_of(index)])

    def narrow(self, view: View) -> View:
        """The same values along one axis, which has no others."""
        palette = view.palette
        if math.prod(view.shape) == len(palette) and len(view.scope) < 2:
            return view
        places = self.number(View(view.scope, view.coded._replace(palette=range(len(palette)))))
        return View.of(self.index(places), palette)

    def number(self, own: Written) -> Number:
        if isinstance(own, Number):
            return own
        if isinstance(own, Test):
            raise UnwritableError
        values = [value for value in own.palette if value is not FAILED] or [0]
        if not all(map(is_finite, values)):
            raise UnwritableError
        scale = math.lcm(*(value.denominator for value in values))
        wholes = [int((values[0] if value is FAILED else value) * scale) for value in own.palette]
        bounds = number("", min(wholes), max(wholes), scale)
        if bounds.text:
            return bounds
        entries = np.array(wholes)[own.coded.codes].ravel().tolist()
        axis = own.scope[0]
        if len(own.scope) == 1 and (line := affine(axis.domain, entries)):
            index = Number(axis.name, whole(axis.domain[0]), whole(axis.domain[-1]))
            return plus(times(index, line[0], scale), line[1])
        return bounds._replace(text=self._entry(own, "int", list(map(str, entries))))

    def test(self, own: Written) -> Test:
        if isinstance(own, Test):
            return own
        holds = self.view(own).mapped(lambda value: value is True)
        if not holds.scope:
            return Test(str(holds.palette[0]).lower())
        entries = np.array(holds.palette)[holds.coded.codes].ravel().tolist()
        if len(holds.scope) > 1:
            return Test(self._entry(holds, "bool", [str(entry).lower() for entry in entries]))
        axis = holds.scope[0]
        if condition := getattr(axis, "test", None):
            return Test(condition if entries[1] else f"(not {condition})")
        for wanted, sign in ((True, "="), (False, "!=")):
            if entries.count(wanted) == 1:
                return Test(f"({axis.name} {sign} {literal(axis.domain[entries.index(wanted)])})")
        members = [value for value, entry in zip(_integers_of(axis), entries, strict=True) if entry]
        return Test(f"({axis.name} in {integers(members)})")

    def _entry(self, view: View, kind: str, entries: list[str]) -> str:
        shape = ", ".join(integers(_integers_of(axis)) for axis in view.scope)
        data = f"array{len(view.scope)}d({shape}, [{', '.join(entries)}])"
        name = self.declare(
            "data", data, lambda name: f"array[{shape}] of {kind}: {name} = {data};"
        )
        return f"{name}[{', '.join(bare(axis.name) for axis in view.scope)}]"


def _integers_of(axis: Variable) -> Sequence[int]:
    """The domain of an axis, which is always an integer in MiniZinc."""
    assert all_whole(axis.domain)
    return axis.domain
