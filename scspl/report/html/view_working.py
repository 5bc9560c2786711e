"""The stepper's views of how a step came about: its arithmetic, and the rules that wait."""

from scspl.core import events
from scspl.report.html.markup import Html, clip, element, panel
from scspl.report.html.stage import Phase, StepLog, StepperView
from scspl.report.trace import Narrator

_WAITING = 4
_TITLES: dict[type, str] = {events.Eliminated: "The new table", events.Sunk: "Tuples that sank"}


class Working(StepperView):
    """What `--trace` prints under an event."""

    def __init__(self, stage: StepLog, phase: Phase) -> None:
        super().__init__(stage, phase)
        self._narrator = Narrator(phase.semiring)

    def draw(self) -> Html | None:
        if not any(map(self._narrator.details, self.phase.events)):
            return None
        titled = (words for kind, words in _TITLES.items() if any(self.phase.only(kind)))
        title = next(titled, "The arithmetic")
        return panel(title, element("p.working", data_k=self.key()))

    def follow(self, event: events.Event) -> None:
        if not isinstance(event, events.Queued):  # It is part of the step before it.
            lines = (
                clip(line.replace(" -> ", " → "), 300) for line in self._narrator.details(event)
            )
            self.write("\n".join(lines))


class QueueView(StepperView):
    def draw(self) -> Html | None:
        if not any(self.phase.only(events.Queued)):
            return None
        return panel("Rules in the queue", element("p.working.queue", data_k=self.key()))

    def follow(self, event: events.Event) -> None:
        if isinstance(event, events.Queued):
            lines = [clip(name, 80) for name in event.waiting[:_WAITING]]
            lines += [f"and {event.size - len(lines):,} more"] * (event.size > len(lines))
            self.write("\n".join(lines) or "none")
