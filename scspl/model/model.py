"""What loading a file gives."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from scspl.base.errors import Diagnostic, ScsplError
from scspl.base.text import Source
from scspl.base.values import Value
from scspl.core import Problem
from scspl.core.budget import INTERRUPTED
from scspl.core.results import BoundResult, Result
from scspl.model.directives import Directive, Settings, Solve
from scspl.semirings import Semiring

if TYPE_CHECKING:
    from scspl.abstraction import Abstraction


class VariableArray(NamedTuple):
    """A declared array of variables, for printing as a row or a grid."""

    indices: tuple[tuple[Value, ...], ...]
    """The index set of each dimension."""
    variables: tuple[str, ...]
    """The elements' names, the last index running fastest."""


class Model:
    def __init__(
        self,
        problem: Problem,
        directives: Sequence[Directive] = (),
        *,
        source: Source | None = None,
        warnings: Sequence[Diagnostic] = (),
        arrays: Mapping[str, VariableArray] | None = None,
        semirings: Mapping[str, Semiring] | None = None,
        abstractions: "Mapping[str, Abstraction] | None" = None,
    ) -> None:
        self.problem = problem
        self.directives = tuple(directives) or (Solve(),)
        self.source = source
        """The text of a `.scsp` model."""
        self.warnings = tuple(warnings)
        self.arrays = dict(arrays or {})
        self.semirings = dict(semirings or {})
        """Those that the model defines by name; so too `abstractions`."""
        self.abstractions = dict(abstractions or {})

    def run(self, **settings: Value) -> list[Result]:
        """One result for each directive. The keywords are the fields of `Settings`."""
        return list(self.results(Settings(**settings)))

    def results(self, settings: Settings) -> Iterator[Result]:
        """As `run`, one at a time. Ctrl-C ends the run after the directive that it stopped."""
        for directive in self.directives:
            try:
                result = directive.run(self.problem, settings)
            except ScsplError as error:
                raise error.at(directive.place) from None
            yield result._replace(line=directive.place.line if directive.place else None)
            if interrupted(result):
                return

    def __repr__(self) -> str:
        return f"<model: {self.problem!r}, {len(self.directives)} directives>"


def interrupted(result: Result) -> bool:
    inner = result.abstract if isinstance(result, BoundResult) else result
    return getattr(inner, "stopped", None) == INTERRUPTED
