"""The criteria of a `product` or a `lex`, and the names that a model gives them."""

from collections.abc import Iterator
from itertools import repeat
from typing import NamedTuple

from scspl.semirings.algebra import Level, components_of
from scspl.semirings.composite import Composite
from scspl.semirings.semiring import Semiring


class Criterion(NamedTuple):
    """A factor of a semiring, at any depth."""

    name: str | None
    path: tuple[int, ...]
    """The index of the factor at each depth."""
    semiring: Semiring

    @property
    def label(self) -> str:
        """Its name, or without a name its position, as in `criterion 2`."""
        return self.name or f"criterion {'.'.join(str(at + 1) for at in self.path)}"

    @property
    def factors(self) -> list["Criterion"]:
        semiring = self.semiring
        names = semiring.names if isinstance(semiring, Composite) else repeat(None)
        pairs = enumerate(zip(names, semiring.factors, strict=False))
        return [Criterion(name, (*self.path, at), factor) for at, (name, factor) in pairs]

    def of(self, level: Level) -> Level:
        """This criterion's component of a level of the whole semiring."""
        for at in self.path:
            level = components_of(level)[at]
        return level


def _nested(criterion: Criterion) -> Iterator[Criterion]:
    for factor in criterion.factors:
        yield factor
        yield from _nested(factor)


def all_criteria(semiring: Semiring) -> list[Criterion]:
    """The factors at every depth, in the order in which they are written."""
    return list(_nested(Criterion(None, (), semiring)))


def named_criteria(semiring: Semiring) -> dict[str, Criterion]:
    return {criterion.name: criterion for criterion in all_criteria(semiring) if criterion.name}


def single_criteria(semiring: Semiring) -> list[Criterion]:
    """The criteria that have no factors. Each is a column in a table of a front."""
    return [criterion for criterion in all_criteria(semiring) if not criterion.semiring.factors]


def with_names(semiring: Semiring, level: Level) -> str:
    """As `Semiring.brief`, with the names of the criteria: `(price = 3, joy = 5)`."""
    if not named_criteria(semiring):
        return semiring.brief(level)
    parts = []
    for factor in Criterion(None, (), semiring).factors:
        text = with_names(factor.semiring, factor.of(level))
        parts.append(f"{factor.name} = {text}" if factor.name else text)
    return f"({', '.join(parts)})"
