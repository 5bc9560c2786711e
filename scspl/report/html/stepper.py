"""Builds the stepper, which replays a directive's trace in the browser.

Each run of an algorithm is a scene of several views, and each event or group of events is a step.
"""

import contextlib
from collections.abc import Callable, Sequence
from itertools import islice, zip_longest
from typing import TYPE_CHECKING

from scspl.base.budget import Budget
from scspl.base.errors import ScsplError
from scspl.core import Problem, events
from scspl.report.assignments import value_text
from scspl.report.html import view_methods, view_search, view_tables
from scspl.report.html.levels import short_level
from scspl.report.html.markup import Html, clip, element, note, panel, script_data
from scspl.report.html.recorder import Trace
from scspl.report.html.step_log import Phase, StepChanges, StepLog, StepperView
from scspl.report.style import counted
from scspl.report.trace import Narrator, names_item_variables
from scspl.transform import tabulated_in_time

if TYPE_CHECKING:
    from scspl.abstraction import Abstraction

_RULE_EVENTS = events.Lowered | events.Moved | events.Removed
_ViewClasses = Sequence[Callable[[StepLog, Phase], StepperView]]
_BESIDE_TABLES: _ViewClasses = view_tables.ArithmeticView, view_tables.QueueView
_VIEWS: _ViewClasses = (
    view_methods.IntervalView,
    view_search.SearchTreeView,
    view_methods.EliminationGraphView,
    view_methods.RepairsView,
    view_search.DomainsView,
    *_BESIDE_TABLES,
    view_methods.BucketsView,
    view_search.IncumbentView,
)
_MAX_CHANGES = 4
"""At most this many changed levels are listed for one event."""
_MAX_SEQUENCES = 4
_TABULATION_SECONDS = 0.5
"""The time limit for tabulating the problem. Usually the solver's tables are still cached."""
_BUTTONS = (
    ("first", "First step (Home)", "M5 4v12M16 4v12l-9-6z"),
    ("back", "Back (←)", "M13 4l-6 6 6 6-6-6z"),
    ("play", "Play or pause (space)", "M6 4v12l10-6z"),
    ("forward", "Forward (→)", "M7 4l6 6-6 6 6-6z"),
    ("last", "Last step (End)", "M15 4v12M4 4v12l9-6z"),
)


def _traced_problem(problem: Problem, trace: Trace) -> Problem:
    """Return the problem that the events refer to. It is tabulated only if they refer to tables."""
    if any(isinstance(event, events.Queued | events.Eliminated) for event in trace.events):
        with contextlib.suppress(ScsplError), Budget(_TABULATION_SECONDS):
            return tabulated_in_time(problem)
    return problem


def _phases(problem: Problem, trace: Trace) -> list[Phase]:
    """Split the trace at the start of each algorithm."""
    phases = [Phase("", problem.semiring, problem, [])]
    for event in trace.events:
        if isinstance(event, events.Started):
            phases.append(Phase(event.algorithm, event.semiring, problem, []))
        phases[-1].events.append(event)
    start = phases[0].events
    given = all(isinstance(event, events.Found) for event in start)
    if given and len(phases) > 1 and phases[1].algorithm == "local search":
        # The given start is scored before local search begins, but belongs in its scene.
        del phases[0]
        phases[0].events[1:1] = start
    return [phase for phase in phases if phase.events]


def _propagated(phase: Phase, via: "Abstraction | None") -> Problem | None:
    """Return the problem whose tables the events change, if the phase is a propagation.

    A search is excluded, because it also changes tables, without an event, when it assigns
    variables.
    """
    if not phase.algorithm.startswith("propagation"):
        return None
    abstract = via is not None and " via " not in phase.algorithm
    problem = via.abstract(phase.problem) if via and abstract else phase.problem
    return problem if problem.semiring == phase.semiring else None


class _Scene(StepperView):
    """The views of one phase. Only one scene is visible at a time."""

    def __init__(self, step_log: StepLog, phase: Phase, via: "Abstraction | None") -> None:
        super().__init__(step_log, phase)
        self._views: list[StepperView] = []
        self._drawn: list[Html | None] = []
        complete = False
        # A formula that ended the run with an error raises here again; the page shows that error.
        with contextlib.suppress(ScsplError):
            if problem := _propagated(phase, via):
                tables = view_tables.TablesView(step_log, phase, problem)
                if tables.matches_events:
                    self._add(tables)
                    complete = tables.complete
        changes_tables = any(isinstance(e, events.Lowered | events.Moved) for e in phase.events)
        self._lists_changes = changes_tables and not complete
        for kind in _BESIDE_TABLES if complete else _VIEWS:
            self._add(kind(step_log, phase))

    def _add(self, view: StepperView) -> None:
        self._drawn.append(view.draw())
        self._views.append(view)

    def draw(self) -> Html:
        rows = (element("li", data_k=self.key(at)) for at in range(_MAX_CHANGES + 1))
        changes = None
        if self._lists_changes:
            changes = panel("Changed in this step", element("ul.changes", rows))
        best = (v.headline() for v in self._views if isinstance(v, view_search.IncumbentView))
        name = clip(f"{self.phase.algorithm} over {self.phase.semiring.name}", 90)
        parts = [part for part in (*self._drawn, changes) if part]
        body = element("div.panels", parts[:1], element("div.stack", parts[1:]))
        return element("div.scene", element("p.phase", name, best), body, data_k=self.key())

    def apply_event(self, event: events.Event) -> None:
        for view in self._views:
            view.apply_event(event)
        if isinstance(event, events.Queued):
            return
        changes, lines = list(view_tables.changes_of(event)), []
        for (names, name), (row, before, after) in islice(changes, _MAX_CHANGES):
            pairs = ", ".join(f"{n} = {value_text(v)}" for n, v in zip(names, row, strict=True))
            levels = " → ".join(short_level(self.phase.semiring, x) for x in (before, after))
            lines.append(f"{clip(name)}{f' [{clip(pairs, 80)}]' if pairs else ''}: {levels}")
        if len(changes) > _MAX_CHANGES:
            lines.append(f"and {len(changes) - _MAX_CHANGES:,} more")
        for at, line in zip_longest(range(_MAX_CHANGES + 1), lines or ["no table changed"]):
            self.set_text(line or "", at)


def _steps(recorded: Sequence[events.Event]) -> list[list[events.Event]]:
    """Group the events into steps. Removals from one domain for one reason share a step, and an
    update of the queue joins the step before it."""
    steps: list[list[events.Event]] = []
    for event in recorded:
        last = steps[-1][-1] if steps else None
        if isinstance(event, events.Removed) and isinstance(last, events.Removed):
            joins = (event.variable, event.reason) == (last.variable, last.reason)
        else:
            joins = isinstance(event, events.Queued) and not isinstance(last, events.Queued | None)
        if joins:
            steps[-1].append(event)
        else:
            steps.append([event])
    return steps


def _caption(step: Sequence[events.Event], narrator: Narrator) -> str:
    if removed := [event for event in step if isinstance(event, events.Removed)]:
        return narrator.removal(removed)
    if isinstance(step[0], events.Queued) and not step[0].size:
        return "the remaining rules change nothing, and the queue is empty"
    return narrator.sentence(step[0])


def stepper(problem: Problem, trace: Trace, via: "Abstraction | None") -> Html | None:
    cut = element(
        "p.note.omitted",
        f"Recording stopped after {counted(len(trace.events), 'event')}, and the run continued. "
        "--trace prints every event.",
    )
    if all(isinstance(event, events.Started) for event in trace.events):
        return cut if trace.cut else None
    step_log, narrator = StepLog({}, []), Narrator(problem.semiring)
    scenes, drawn, log = [], [], []
    for phase in _phases(_traced_problem(problem, trace), trace):
        scenes.append(scene := _Scene(step_log, phase, via))
        drawn.append(scene.draw())
        for number, step in enumerate(_steps(phase.events)):
            step_log.steps.append(StepChanges({}, {}, []))
            if number == 0:
                for other in scenes:
                    other.set_state("shown" if other is scene else "")
            for event in step:
                scene.apply_event(event)
            words = clip(_caption(step, narrator).replace(" -> ", " → "), 240)
            log.append(element("li.minor" if isinstance(step[0], _RULE_EVENTS) else "li", words))
    groups = problem.sequences if any(map(names_item_variables, trace.events)) else ()
    explanations = (group.explanation.replace("`", "") for group in groups[:_MAX_SEQUENCES])
    summary = element("summary", f"The {counted(len(log), 'step')} as a list")
    return element(
        "div.stepper",
        element("div.player", _controls(len(log)), drawn),
        cut if trace.cut else None,
        (note(f"In these steps, {clip(words, 400)}.") for words in explanations),
        element("details.log", summary, element("ol.follow", log)),
        script_data(step_log.steps),
        tabindex=0,
        role="group",
        aria_label="Stepper",
    )


def _controls(count: int) -> Html:
    buttons = (
        element(
            "button",
            element("svg", element("path", d=shape), viewBox="0 0 20 20", aria_hidden="true"),
            type="button", data_do=action, title=words, aria_label=words,
        )
        for action, words, shape in _BUTTONS
    )  # fmt: skip
    speeds = (
        element("option", words, value=delay, selected=words == "normal")
        for words, delay in (("slow", 2000), ("normal", 800), ("fast", 120))
    )
    slider = element("input", type="range", min=1, max=count, value=1, aria_label="Step")
    speed = element("select", speeds, aria_label="Speed")
    bar = element("div.bar", buttons, slider, element("output"), speed)
    return element("div.controls", bar, element("p.caption", aria_live="polite"))
