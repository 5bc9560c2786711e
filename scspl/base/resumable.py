"""Work that can be paused: a generator that yields between its steps, and returns its result.

A caller pauses the work by not asking for the next step, and ends it by closing the generator.
Never yield inside `with Budget(…)`: that budget would then apply to the caller as well.
"""

from collections.abc import Callable, Generator
from contextlib import closing
from typing import TypeAlias, TypeVar

T = TypeVar("T")

Resumable: TypeAlias = Generator[None, None, T]
Steps: TypeAlias = Resumable[bool]
"""A solver's work. The result is True if it is proved that no wanted solution was missed."""


def finish(steps: Resumable[T]) -> T:
    """Run to the end without a pause."""
    with closing(steps):
        while True:
            try:
                next(steps)
            except StopIteration as end:
                result: T = end.value
                return result


def until(steps: Resumable[T], condition: Callable[[], bool]) -> Resumable[T | None]:
    """Run the steps, but end with the result None as soon as the condition holds between steps."""
    with closing(steps):
        while not condition():
            try:
                next(steps)
            except StopIteration as end:
                result: T = end.value
                return result
            if not condition():
                yield
    return None
