"""What the stepper's views share.

A view draws everything that it will ever show, and then follows the events and says which of its
elements change. The script in the page only applies those changes, or takes them back.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator
from typing import NamedTuple, TypeVar

from scspl.core import Problem, events
from scspl.report.html.markup import Html
from scspl.semirings import Semiring

_Event = TypeVar("_Event")


class Phase(NamedTuple):
    """The events of one run of one algorithm."""

    algorithm: str
    semiring: Semiring
    problem: Problem
    """The model's problem, which has the variables; the algorithm may work on one made from it."""
    events: list[events.Event]

    def only(self, kind: type[_Event]) -> Iterator[_Event]:
        return (event for event in self.events if isinstance(event, kind))


class StepChanges(NamedTuple):
    states: dict[int, str]
    texts: dict[int, str]
    lit: list[int]
    """Marked for this step alone. The first is scrolled into view."""


class StepLog:
    """The elements of one stepper, by number, and what each step does to them."""

    def __init__(self) -> None:
        self.keys: dict[Hashable, int] = {}
        self.steps: list[StepChanges] = []

    def begin(self) -> None:
        self.steps.append(StepChanges({}, {}, []))


class StepperView(ABC):
    """Changes to a part that was not drawn are dropped, so a view may draw only some of them."""

    def __init__(self, stage: StepLog, phase: Phase) -> None:
        self._stage, self.phase = stage, phase
        self._states: dict[int, str] = {}
        self._texts: dict[int, str] = {}

    @abstractmethod
    def draw(self) -> Html | None:
        """The state before the first event; None if the view has nothing to show."""

    @abstractmethod
    def follow(self, event: events.Event) -> None: ...

    def key(self, *part: Hashable) -> int:
        keys = self._stage.keys
        return keys.setdefault((self, part), len(keys))

    def mark(self, state: str, *part: Hashable) -> None:
        key = self._stage.keys.get((self, part))
        if key is not None and self._states.get(key) != state:
            self._states[key] = self._stage.steps[-1].states[key] = state

    def write(self, words: str, *part: Hashable) -> None:
        key = self._stage.keys.get((self, part))
        if key is not None and self._texts.get(key) != words:
            self._texts[key] = self._stage.steps[-1].texts[key] = words

    def light(self, *part: Hashable) -> None:
        if (key := self._stage.keys.get((self, part))) is not None:
            self._stage.steps[-1].lit.append(key)
