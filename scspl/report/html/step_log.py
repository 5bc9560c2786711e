"""The base of the views that replay a trace, and the log of what each step changes in them.

A view first draws every element that it will ever show. It then processes the events, and logs
which elements change. The page's script only applies or undoes these changes.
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
    """The new `data-s` attributes and the new texts of elements, by their keys."""

    states: dict[int, str]
    texts: dict[int, str]
    highlighted: list[int]
    """The elements that are highlighted during this step only. The first is scrolled into view."""


class StepLog(NamedTuple):
    """The number of each element of one stepper, and what each step changes in the elements."""

    keys: dict[Hashable, int]
    steps: list[StepChanges]


class StepperView(ABC):
    """One panel of the stepper. It identifies each of its elements by a tuple, the `part`.

    Changes to a part that was not drawn are ignored, so a view may draw only some of its parts.
    """

    def __init__(self, step_log: StepLog, phase: Phase) -> None:
        self._step_log, self.phase = step_log, phase
        self._states: dict[int, str] = {}
        self._texts: dict[int, str] = {}

    @abstractmethod
    def draw(self) -> Html | None:
        """Draw the state before the first event, or return None if there is nothing to show."""

    @abstractmethod
    def apply_event(self, event: events.Event) -> None: ...

    def key(self, *part: Hashable) -> int:
        """Register a part, and return the number for its element's `data-k` attribute."""
        keys = self._step_log.keys
        return keys.setdefault((self, part), len(keys))

    def set_state(self, state: str, *part: Hashable) -> None:
        key = self._step_log.keys.get((self, part))
        if key is not None and self._states.get(key) != state:
            self._states[key] = self._step_log.steps[-1].states[key] = state

    def set_text(self, words: str, *part: Hashable) -> None:
        key = self._step_log.keys.get((self, part))
        if key is not None and self._texts.get(key) != words:
            self._texts[key] = self._step_log.steps[-1].texts[key] = words

    def highlight(self, *part: Hashable) -> None:
        if (key := self._step_log.keys.get((self, part))) is not None:
            self._step_log.steps[-1].highlighted.append(key)

    def reveal(self, event: events.Event) -> None:
        """Show the hidden element that was drawn for this event, with `key(id(event))`."""
        self.set_state("shown", id(event))
        self.highlight(id(event))
