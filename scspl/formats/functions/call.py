"""One use of a keyword: its scope, and a cursor on its parameters."""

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
"""A formula needs the semiring, which a `.cfn` file settles only with its last cost."""


_STATE_TAGS = ("removedvalues", "deltacosts", "lb", "assigneddeltas", "sumcostsprojectonvar")
_ZERO = re.compile(r"-?0(\.0*)?")


def in_units(count: Finite, unit: int) -> Finite:
    """`count / unit`, exactly: converts a count of the file's smallest unit to a cost."""
    return ratio(count.numerator, count.denominator * unit)


class FunctionCall(ABC):
    """The two formats give the same parameters in the same order: `.wcsp` counts its lists, and
    `.cfn` brackets them and may name each parameter by a tag.

    A cost is a number of the file's smallest unit, or `inf`. It is a fraction only if it has more
    decimal places than the file's bound. It is a penalty, also when the file maximises.
    """

    unit = 1
    """How many of the smallest unit make 1."""
    maximise = False
    cap: Number = INF
    """A cost that is known to be forbidden."""

    def __init__(self, network: NetworkBuilder, scope: Sequence[Variable], origin: Origin) -> None:
        self.network, self.words, self.scope, self.origin = network, network.words, scope, origin
        self.start = self.words.at
        """The number of the keyword's word."""
        self.keyword = self.word("a function's keyword")
        self._members = frozenset(scope)

    def error(self, message: str, hint: str | None = None) -> ScsplError:
        """A fault of the function as a whole."""
        return self.words.error(message, hint, self.start)

    def level(self, cost: Number) -> Number:
        """As the reader keeps the levels of its tables."""
        return INF if cost >= self.cap else -cost if self.maximise else cost

    def word(self, what: str) -> str:
        return self.words.take(what).strip('"')

    def choice(self, tag: str, *choices: str) -> str:
        self.tag(tag)
        if (word := self.word(f"the {tag} of `{self.keyword}`")) not in choices:
            *others, last = (f"`{choice}`" for choice in choices)
            listed = f"{', '.join(others)} or {last}" if others else last
            raise self.words.unexpected(f"the {tag} {listed}")
        return word

    def number(self, tag: str = "", *, signed: bool = True) -> int:
        self.tag(tag)
        return self.words.whole(f"a parameter of `{self.keyword}`", signed=signed)

    def value(self) -> int:
        """A position in a domain, which may be beyond some of the domains."""
        return self.words.whole("a value's index")

    def numbers(self, tag: str, read: Callable[[], int]) -> list[int]:
        return [read() for _ in self.items(tag)]

    def rows(self, tag: str, *columns: Callable[[], Any]) -> list[tuple[Any, ...]]:
        rows = []
        for _ in self.items(tag):
            self.open_row()
            rows.append(tuple([read() for read in columns]))
            self.close_row()
        return rows

    def variable(self) -> Variable:
        """One of the scope, by its name or its number in the problem."""
        variable = self.network.variables[self.index(self.words.skip(1, "a variable"))]
        if variable not in self._members:
            raise self.words.error(f"`{variable.name}` is not in the scope of this function")
        return variable

    def halves(self) -> tuple[Sequence[Variable], Sequence[Variable]]:
        middle, odd = divmod(len(self.scope), 2)
        if odd:
            raise self.error(
                f"`{self.keyword}` compares two halves of a scope, and this one is odd"
            )
        return self.scope[:middle], self.scope[middle:]

    def skip_solver_state(self, lists_in_one_line: int = 0) -> None:
        """Skip the propagation state that toulbar2 dumps after some functions' parameters.

        Anything but zeros and empty lists is an error. In `.wcsp` the state goes up to the end of
        the line, and its length varies between releases. If the whole file is one line, the state
        is taken to be `lists_in_one_line` empty lists.
        """
        one_line = not self.bracketed and self.words.on_one_line(0, self.start)
        end = self.words.at + lists_in_one_line if one_line else self.words.count
        while self.words.at < end and self.goes_on():
            word = self.word("a parameter").strip(":").lower()
            if word in ("[", "{") and not self.goes_on():
                self.close_row()
            elif word not in _STATE_TAGS and not _ZERO.fullmatch(word):
                raise ScsplError(
                    "unsupported-function",
                    f"this `{self.keyword}` has more parameters than are read, such as costs "
                    "that toulbar2's propagation has moved into it",
                    "have toulbar2 write the problem before it preprocesses or solves it",
                    self.words.place(),
                )

    @abstractmethod
    def cost(self, tag: str = "", *, signed: bool = False) -> Number: ...

    @abstractmethod
    def items(self, tag: str, count: int | None = None) -> Iterator[object]:
        """Yields before each item of a list. A `count` that is known is not in the file."""

    @abstractmethod
    def index(self, at: int) -> int:
        """The word as the number of a variable."""

    @abstractmethod
    def goes_on(self) -> bool:
        """Whether a parameter that may be left out is there."""

    @abstractmethod
    def bounded_problem(self) -> tuple[Problem, Number, Number, Number]:
        """A whole problem and its own bound; the least total allowed, and the first too high."""

    # What follows is punctuation, of which `.wcsp` has none.

    bracketed = False

    def tag(self, tag: str) -> None:
        return

    def open(self) -> None:
        return

    def close(self) -> None:
        return

    def open_row(self) -> None:
        return

    def close_row(self) -> None:
        return
