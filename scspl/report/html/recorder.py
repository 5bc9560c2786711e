"""Records the first trace events of each directive, which the report replays step by step."""

from typing import NamedTuple

from scspl.core import events

EVENTS, CHANGES, STARTS = 1200, 20_000, 40
"""The limits for one directive: on events, on the items inside them, and on algorithms started."""
POINTS = 60
"""The limit on solutions in a partial order. A long front is shown in a separate panel."""


class Trace(NamedTuple):
    events: list[events.Event]
    cut: bool
    """Whether recording stopped at a limit."""


def _items(event: events.Event) -> int:
    match event:
        case events.Lowered():
            return len(event.changes)
        case events.Moved():
            return len(event.changes) + len(event.compensations)
        case events.Found():
            return min(len(event.assignment), CHANGES // 10)
        case events.Eliminated():
            return len(event.scope) + len(event.rows)
        case events.Penalised():
            return len(event.constraints)
    return 0


class Recorder:
    """A listener that turns false once it is full, so that algorithms stop building events."""

    def __init__(self) -> None:
        self._events: list[events.Event] = []
        self._items = self._starts = self._points = 0
        self._cut = self._partial = False

    def __bool__(self) -> bool:
        return not self._cut

    def __call__(self, event: events.Event) -> None:
        idle = self._events and isinstance(self._events[-1], events.Queued)
        if idle and isinstance(event, events.Queued) and event.size:
            return  # It would make a step of each rule that changes nothing.
        self._items += _items(event)
        if isinstance(event, events.Started):
            self._starts, self._partial = self._starts + 1, not event.semiring.total
        if self._partial and isinstance(event, events.Found):
            self._points += 1
        self._cut |= self._points > POINTS
        self._cut |= len(self._events) >= EVENTS or self._items > CHANGES or self._starts > STARTS
        if not self._cut:
            self._events.append(event)

    def peek(self) -> Trace:
        return Trace(list(self._events), self._cut)

    def take(self) -> Trace:
        """Return the events since the last call, and reset the limits for the next directive."""
        trace = self.peek()
        self._events, self._items, self._starts, self._points, self._cut = [], 0, 0, 0, False
        return trace
