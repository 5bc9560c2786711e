"""Which solutions a solver is asked for."""

from typing import NamedTuple

from scspl.semirings import Level, Semiring


class Goal(NamedTuple):
    """What a solve must list. By default, one assignment for each optimal level."""

    all: bool = False
    """List every optimal assignment."""
    top: int | None = None
    """List this many best assignments."""
    interest: tuple[int, ...] | None = None
    """The indices of the variables onto which solutions are projected; None for all."""

    @property
    def listing(self) -> bool:
        """Whether more is wanted than one assignment for each optimal level."""
        return self.all or self.top is not None


class Threshold(NamedTuple):
    """A cutoff: solutions must be better than `level`, or with `ties` at least as good."""

    level: Level
    ties: bool

    def is_passed_by(self, level: Level, semiring: Semiring) -> bool:
        return self.ties if level == self.level else semiring.leq(self.level, level)
