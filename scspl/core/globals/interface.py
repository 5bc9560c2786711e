"""What a global constraint is."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

from scspl.base.values import Value


class Make(Protocol):
    def __call__(self, operation: str, /, *arguments: Value) -> Value:
        """An operation of the language on terms and constants."""


class Global(NamedTuple):
    """Its arguments are flat: a task is not a tuple, but two or three arguments in a row."""

    holds: Callable[..., bool]
    """The meaning, on plain values."""
    decompose: Callable[..., Value]
    """From a `Make` and the arguments, an equivalent condition of simpler operations."""
    numeric: bool = True
    """It has a value whenever its arguments are finite numbers; otherwise, whatever they are."""


def grouped(arguments: Sequence[Value], size: int) -> list[tuple[Value, ...]]:
    return list(zip(*[iter(arguments)] * size, strict=True))
