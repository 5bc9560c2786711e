"""Reads the parameters of a global cost function in a `.cfn` file."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from scspl.base.numbers import INF, Number
from scspl.core import Origin, Problem, Variable
from scspl.formats.cfn_tokens import CLOSING, CfnTokens
from scspl.formats.functions.call import FunctionCall, in_units

if TYPE_CHECKING:
    from scspl.formats.read_cfn import CfnReader


class CfnCall(FunctionCall):
    bracketed = True
    tokens: CfnTokens

    def __init__(self, reader: "CfnReader", scope: Sequence[Variable], origin: Origin) -> None:
        super().__init__(reader.network, scope, origin)
        self.reader, self.unit, self.maximise = reader, reader.costs.unit, reader.costs.maximise

    def tag(self, tag: str) -> None:
        """The tag `params` may also be written in full."""
        if tag and not (tag == "params" and self.tokens.has_tag("parameters")):
            self.tokens.tag(tag)

    def open(self, what: str) -> None:
        self.tokens.open(what)

    def close(self, what: str) -> None:
        self.tokens.close(what)

    def cost(self, tag: str = "", *, signed: bool = False) -> Number:
        self.tag(tag)
        cost = self.reader.costs.read()
        cost = -cost if self.maximise and cost != INF else cost
        if cost < 0 and not signed:
            hint = "make it negative, as this file maximises" if self.maximise else None
            raise self.tokens.error(f"this cost would reward breaking `{self.keyword}`", hint)
        return cost

    def items(self, tag: str, count: int | None = None) -> Iterator[object]:
        self.tag(tag)
        self.tokens.open("a list")
        found = 0
        while self.has_more() and found != count:
            yield (found := found + 1)
        if count is not None and (found < count or self.has_more()):
            message = f"this list needs one item for each of the scope's {count} variables"
            raise self.tokens.error(message, at=self.tokens.at)
        self.tokens.close("the list")

    def index(self, at: int) -> int:
        return self.reader.index(at)

    def has_more(self) -> bool:
        return self.tokens.peek() not in CLOSING

    def bounded_problem(self) -> tuple[Problem, Number, Number, Number]:
        self.tag("cfn")
        tagged, inner = self.tokens.tagged, self.reader.inner()
        if inner.costs.maximise != self.maximise:
            raise self.tokens.error("the inner problem must minimise or maximise as the outer does")
        problem = inner.read()
        self.tokens.close("the inner problem")
        self.tokens.tagged = tagged
        bounds: list[Number] = []
        for tag in ("lb", "ub"):
            self.tag(tag)
            if isinstance(units := inner.costs.read(), float):
                bounds.append(-INF if "-" in self.tokens.token(self.tokens.at - 1) else INF)
            else:
                bounds.append(in_units(units, inner.costs.unit))
        self.number("duplicatehard")
        self.number("strongduality")
        return problem, inner.limit, bounds[0], bounds[1]
