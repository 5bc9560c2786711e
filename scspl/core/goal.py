"""What a solve is asked for."""

from typing import NamedTuple

from scspl.semirings import Level, Semiring


class Goal(NamedTuple):
    """What a solve must list. By default, one assignment for each optimal level."""

    all: bool = False
    top: int | None = None
    interest: tuple[int, ...] | None = None
    """The variables that are not projected away; None for all."""

    @property
    def listing(self) -> bool:
        """More is wanted than one assignment for each optimal level."""
        return self.all or self.top is not None


class Threshold(NamedTuple):
    """What is worse than `level` is of no use; nor is `level` itself, unless `ties` count."""

    level: Level
    ties: bool

    def is_passed_by(self, level: Level, semiring: Semiring) -> bool:
        return self.ties if level == self.level else semiring.leq(self.level, level)
