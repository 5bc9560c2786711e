"""The interface through which a global cost function reads its parameters from a file."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

from scspl.base.errors import ScsplError
from scspl.base.numbers import INF, Finite, Number, ratio
from scspl.core import Constraint, Origin, Problem, Variable
from scspl.formats.network import NetworkBuilder
from scspl.semirings import Additive

PendingConstraint: TypeAlias = Constraint | Callable[[Additive], Constraint]
"""A constraint, or a function that builds it from the semiring. A formula needs the semiring, which
for a `.cfn` file is known only after the last cost has been read."""


_STATE_TAGS = ("removedvalues", "deltacosts", "lb", "assigneddeltas", "sumcostsprojectonvar")
_ZERO = re.compile(r"-?0(\.0*)?")


def in_units(count: Finite, unit: int) -> Finite:
    """`count / unit`, exactly: converts a count of the file's smallest unit to a cost."""
    return ratio(count.numerator, count.denominator * unit)


class FunctionCall(ABC):
    """One global cost function in a file: its keyword, its scope and a reader for its parameters.

    Both formats give the same parameters in the same order. `.wcsp` puts a count before each list.
    `.cfn` puts brackets around each list, and may name each parameter by a tag. This class reads
    `.wcsp`, and the reader of `.cfn` overrides what differs.

    A cost is a multiple of the file's smallest unit, or `inf`. It is a fraction only if it has more
    decimal places than the file's bound. It is a penalty, also when the file maximises.
    """

    unit = 1
    """The number of smallest units in a cost of 1."""
    maximise = False
    cap: Number = INF
    """Any cost from this one up is forbidden."""

    def __init__(self, network: NetworkBuilder, scope: Sequence[Variable], origin: Origin) -> None:
        self.network, self.tokens, self.scope, self.origin = network, network.tokens, scope, origin
        self.start = self.tokens.at
        """The index of the keyword's token."""
        self.keyword = self.token("a function's keyword")
        self._members = frozenset(scope)

    def error(self, message: str, hint: str | None = None) -> ScsplError:
        """An error that points at the function's keyword."""
        return self.tokens.error(message, hint, self.start)

    def level(self, cost: Number) -> Number:
        """Convert a cost to a level, in the same form as the levels of the file's tables."""
        return INF if cost >= self.cap else -cost if self.maximise else cost

    def token(self, what: str) -> str:
        return self.tokens.take(what).strip('"')

    def choice(self, tag: str, *choices: str) -> str:
        self.tokens.tag(tag)
        if (token := self.token(f"the {tag} of `{self.keyword}`")) not in choices:
            *others, last = (f"`{choice}`" for choice in choices)
            listed = f"{', '.join(others)} or {last}" if others else last
            raise self.tokens.unexpected(f"the {tag} {listed}")
        return token

    def number(self, tag: str = "", *, signed: bool = True) -> int:
        self.tokens.tag(tag)
        return self.tokens.whole(f"a parameter of `{self.keyword}`", signed=signed)

    def value(self) -> int:
        """Read a value as its index, which may be beyond some domains of the scope."""
        return self.tokens.whole("a value's index")

    def numbers(self, tag: str, read: Callable[[], int]) -> list[int]:
        return [read() for _ in self.items(tag)]

    def rows(self, tag: str, *columns: Callable[[], Any]) -> list[tuple[Any, ...]]:
        rows = []
        for _ in self.items(tag):
            self.tokens.open("an item of this list")
            rows.append(tuple([read() for read in columns]))
            self.tokens.close("an item of this list")
        return rows

    def variable(self) -> Variable:
        """Read a variable of the scope, given by its name or by its index in the problem."""
        variable = self.network.variables[self.index(self.tokens.skip(1, "a variable"))]
        if variable not in self._members:
            raise self.tokens.error(f"`{variable.name}` is not in the scope of this function")
        return variable

    def halves(self) -> tuple[Sequence[Variable], Sequence[Variable]]:
        middle, odd = divmod(len(self.scope), 2)
        if odd:
            message = f"`{self.keyword}` needs a scope with an even number of variables"
            raise self.error(message)
        return self.scope[:middle], self.scope[middle:]

    def skip_solver_state(self, lists_in_one_line: int = 0) -> None:
        """Skip the propagation state that toulbar2 dumps after some functions' parameters.

        Anything but zeros and empty lists is an error. In `.wcsp` the state goes up to the end of
        the line, and its length varies between releases. If the whole file is one line, the state
        is taken to be `lists_in_one_line` empty lists.
        """
        one_line = not self.tokens.bracketed and self.tokens.on_one_line(0, self.start)
        end = self.tokens.at + lists_in_one_line if one_line else self.tokens.count
        while self.tokens.at < end and self.tokens.has_more():
            token = self.token("a parameter").strip(":").lower()
            if token in ("[", "{") and not self.tokens.has_more():
                self.tokens.close("an item of this list")
            elif token not in _STATE_TAGS and not _ZERO.fullmatch(token):
                raise ScsplError(
                    "unsupported-function",
                    f"this `{self.keyword}` has parameters that scspl cannot read, such as "
                    "costs that toulbar2's propagation has moved into it",
                    "let toulbar2 write the problem before it preprocesses or solves it",
                    self.tokens.place(),
                )

    def cost(self, tag: str = "", *, signed: bool = False) -> Number:
        at = self.tokens.skip(1, "a cost")
        cost = INF if self.tokens.token(at) == "UB" else self.tokens.whole_at(at, "a cost")
        return cost if cost < self.cap else INF

    def items(self, tag: str, count: int | None = None) -> Iterator[object]:
        """Yield before each item of a list. If `count` is given, a `.wcsp` file has no count."""
        yield from range(self.tokens.whole("the length of a list") if count is None else count)

    def index(self, at: int) -> int:
        """Read the token at this position as the index of a variable."""
        return self.network.index(at)

    @abstractmethod
    def bounded_problem(self) -> tuple[Problem, Number, Number, Number]:
        """Read a nested problem. Returns the problem, its bound, and the range allowed for its
        total, from the lowest allowed total to the first total that is too high."""
