"""The stepper's views of the arithmetic of a step, and of the queue of propagation rules."""

from scspl.core import events
from scspl.report.html.markup import Html, clip, element, panel
from scspl.report.html.step_log import Phase, StepLog, StepperView
from scspl.report.trace import Narrator

_MAX_QUEUED = 4
_TITLES: dict[type, str] = {events.Eliminated: "The new table", events.Sunk: "Newly forbidden"}


class ArithmeticView(StepperView):
    """Shows the details that `--trace` prints under an event."""

    def __init__(self, step_log: StepLog, phase: Phase) -> None:
        super().__init__(step_log, phase)
        self._narrator = Narrator(phase.semiring)

    def draw(self) -> Html | None:
        if not any(map(self._narrator.details, self.phase.events)):
            return None
        titled = (words for kind, words in _TITLES.items() if any(self.phase.only(kind)))
        title = next(titled, "Calculation")
        return panel(title, element("p.working", data_k=self.key()))

    def apply_event(self, event: events.Event) -> None:
        if not isinstance(event, events.Queued):  # That event belongs to the previous step.
            lines = (line.replace(" -> ", " → ") for line in self._narrator.details(event))
            self.set_text("\n".join(clip(line, 300) for line in lines))


class QueueView(StepperView):
    def draw(self) -> Html | None:
        if not any(self.phase.only(events.Queued)):
            return None
        return panel("Rules in the queue", element("p.working.queue", data_k=self.key()))

    def apply_event(self, event: events.Event) -> None:
        if isinstance(event, events.Queued):
            lines = [clip(name, 80) for name in event.waiting[:_MAX_QUEUED]]
            lines += [f"and {event.size - len(lines):,} more"] * (event.size > len(lines))
            self.set_text("\n".join(lines) or "none")
