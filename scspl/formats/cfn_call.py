"""The parameters of a keyword, as a `.cfn` file writes them."""

from collections.abc import Iterator, Sequence
from typing import Protocol

from scspl.base.numbers import INF, Finite, Number
from scspl.core import Origin, Problem, Variable
from scspl.formats.cfn_tokens import CLOSING, CfnCosts, CfnTokens
from scspl.formats.functions.call import FunctionCall, in_units
from scspl.formats.network import NetworkBuilder


class CfnReaderProtocol(Protocol):
    words: CfnTokens
    network: NetworkBuilder
    costs: CfnCosts
    limit: Finite

    def index(self, at: int) -> int: ...
    def inner(self) -> "CfnReaderProtocol": ...
    def read(self) -> Problem: ...


class CfnCall(FunctionCall):
    bracketed = True
    words: CfnTokens

    def __init__(
        self, reader: CfnReaderProtocol, scope: Sequence[Variable], origin: Origin
    ) -> None:
        super().__init__(reader.network, scope, origin)
        self.reader, self.unit, self.maximise = reader, reader.costs.unit, reader.costs.maximise

    def tag(self, tag: str) -> None:
        if tag:
            self.words.tag(tag)

    def open(self) -> None:
        if not self.words.has_tag("parameters"):
            self.words.tag("params")
        self.words.open("the parameters")

    def close(self) -> None:
        self.words.close("the parameters")

    def open_row(self) -> None:
        self.words.open("an item of this list")

    def close_row(self) -> None:
        self.words.close("an item of this list")

    def cost(self, tag: str = "", *, signed: bool = False) -> Number:
        self.tag(tag)
        cost = self.reader.costs.read()
        cost = -cost if self.maximise and cost != INF else cost
        if cost < 0 and not signed:
            hint = "make it negative, as this file maximises" if self.maximise else None
            raise self.words.error(f"this cost would reward breaking `{self.keyword}`", hint)
        return cost

    def items(self, tag: str, count: int | None = None) -> Iterator[object]:
        self.tag(tag)
        self.words.open("a list")
        found = 0
        while self.goes_on() and found != count:
            yield (found := found + 1)
        if count is not None and (found < count or self.goes_on()):
            message = f"this list needs one item for each of the scope's {count} variables"
            raise self.words.error(message, at=self.words.at)
        self.words.close("the list")

    def index(self, at: int) -> int:
        return self.reader.index(at)

    def goes_on(self) -> bool:
        return self.words.peek() not in CLOSING

    def bounded_problem(self) -> tuple[Problem, Number, Number, Number]:
        self.tag("cfn")
        tagged, inner = self.words.tagged, self.reader.inner()
        if inner.costs.maximise != self.maximise:
            raise self.words.error("the inner problem must minimise or maximise as the outer does")
        problem = inner.read()
        self.words.close("the inner problem")
        self.words.tagged = tagged
        bounds: list[Number] = []
        for tag in ("lb", "ub"):
            self.tag(tag)
            if isinstance(units := inner.costs.read(), float):
                bounds.append(-INF if "-" in self.words.word(self.words.at - 1) else INF)
            else:
                bounds.append(in_units(units, inner.costs.unit))
        self.number("duplicatehard")
        self.number("strongduality")
        return problem, inner.limit, bounds[0], bounds[1]
