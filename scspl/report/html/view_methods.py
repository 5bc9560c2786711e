"""The panels that replay a trace of cuts, of variable elimination or of local search."""

from collections import Counter
from collections.abc import Hashable
from itertools import pairwise

from scspl.core import events
from scspl.report.assignments import value_text
from scspl.report.html.graph import GraphDrawing, Scope
from scspl.report.html.grids import binding
from scspl.report.html.levels import LevelScale, short_level
from scspl.report.html.markup import Html, cells, clip, element, join, note, omitted_note, panel
from scspl.report.html.plots import Axes, legend, ticks_across
from scspl.report.html.step_log import Phase, StepLog, StepperView
from scspl.report.html.svg import CHARACTER_WIDTH, drawing, path, text, width_of
from scspl.report.style import counted

_AXIS_WIDTH, _ROW_HEIGHT = 480, 32
_MAX_VARIABLES, _MAX_CONSTRAINTS = 100, 24


class IntervalView(StepperView):
    """Shows the interval that contains the optimum, in one row for each cut."""

    def _range(self, cut: events.Cut) -> str:
        low, high = (short_level(self.phase.semiring, level) for level in (cut.low, cut.high))
        return low if cut.low == cut.high else f"{low} to {high}"

    def draw(self) -> Html | None:
        if not (cuts := list(self.phase.only(events.Cut))):
            return None
        semiring = self.phase.semiring
        levels = (x for cut in cuts for x in (cut.at, cut.reached, cut.low, cut.high))
        scale = LevelScale(semiring, (level for level in levels if level is not None))
        labels = [f"cut at {short_level(semiring, cut.at)}" for cut in cuts]
        overhang = max(22, scale.label_width() * CHARACTER_WIDTH / 2)
        left, floor = width_of(*labels) + overhang, 46 + _ROW_HEIGHT * len(labels)
        parts = [text((left + _AXIS_WIDTH / 2, 10), scale.title("level"), "title")]
        for place, words in ticks_across(scale, _AXIS_WIDTH):
            x = left + _AXIS_WIDTH * place
            parts += [text((x, 32), words, "small"), path("grid", "M", x, 42, "V", floor)]
        for at, cut in enumerate(cuts):
            y = 46 + _ROW_HEIGHT * (at + 0.5)
            x, low, high = (left + _AXIS_WIDTH * scale(v) for v in (cut.at, cut.low, cut.high))
            row = [
                text((2, y), labels[at], "start"),
                path("interval", "M", low, y, "H", high),
                path("knife" if cut.reached is not None else "knife.failed", "M", x, y - 12, "v24"),
                text((left + _AXIS_WIDTH + 20, y), self._range(cut), "start"),
            ]
            if cut.reached is not None:
                reached = left + _AXIS_WIDTH * scale(cut.reached)
                row.append(element("circle.best", cx=reached, cy=y, r=5))
            parts.append(element("g.later", row, data_k=self.key(id(cut))))
        right = max(width_of(*map(self._range, cuts)) + 24, overhang)
        picture = drawing("cuts", (left + _AXIS_WIDTH + right, floor + 4), "The cuts", parts)
        readout = element("p.readout.range", "not known yet", data_k=self.key())
        key = legend(interval="interval", knife="cut", failed="cut, no solution", best="solution")
        body = element("div.scroll.follow", picture)
        return panel("Interval that contains the optimum", readout, key, body, kind="main")

    def apply_event(self, event: events.Event) -> None:
        if isinstance(event, events.Cut):
            self.set_text(self._range(event))
            self.reveal(event)


class EliminationGraphView(StepperView):
    """Shows the constraint graph during variable elimination. Each step removes a variable with its
    constraints, and adds a constraint on its neighbours."""

    _links: dict[Hashable, Scope] | None = None
    """The scope of each link that is visible. None if the graph is not drawn."""

    def _scope(self, event: events.Eliminated) -> Scope:
        return tuple(sorted(self.phase.problem.named[name] for name in event.scope))

    def draw(self) -> Html | None:
        steps, problem = list(self.phase.only(events.Eliminated)), self.phase.problem
        names = {name for step in steps for name in (step.variable, *step.scope)}
        # The model's graph cannot show the variables that a solver has added.
        if not (steps and names <= problem.named.keys() and (graph := GraphDrawing.of(problem))):
            return None
        self._links = {scope: scope for scope in graph.scopes}
        links = [graph.link(scope, self.key(scope)) for scope in graph.scopes]
        links += [
            graph.link(self._scope(step), self.key(id(step)), "link.fresh.later")
            for step in steps
            if len(step.scope) > 1
        ]
        nodes = graph.draw(links, lambda at: self.key("variable", at))
        words = note("Dashed lines join the variables of a new constraint.")
        return panel("The remaining graph", nodes, words, kind="half")

    def apply_event(self, event: events.Event) -> None:
        if not isinstance(event, events.Eliminated) or self._links is None:
            return
        variable = self.phase.problem.named[event.variable]
        self.set_state("gone", "variable", variable)
        for part in [part for part, scope in self._links.items() if variable in scope]:
            self.set_state("gone", part)
            del self._links[part]
        self._links[id(event)] = scope = self._scope(event)
        self.set_state("shown", id(event))
        for at in scope:
            self.highlight("variable", at)


class BucketsView(StepperView):
    """A row for each variable that has been eliminated."""

    def draw(self) -> Html | None:
        rows = []
        for step in self.phase.only(events.Eliminated):
            names = ", ".join(step.scope)
            scope = names if len(names) <= 32 else counted(len(step.scope), "variable")
            result = f"a table on {scope}" if step.scope else "a constant"
            row = cells(clip(step.variable), str(step.constraints), result)
            rows.append(element("tr.later", row, data_k=self.key(id(step))))
        header = element("tr", (element("th", w) for w in ("variable", "constraints", "result")))
        listed = element("table", element("thead", header), element("tbody", rows))
        body = element("div.scroll.follow", listed)
        return panel("Buckets", body, kind="buckets") if rows else None

    def apply_event(self, event: events.Event) -> None:
        self.reveal(event)


class RepairsView(StepperView):
    """Shows local search: the assignment, the conflicts after each move, and the penalties."""

    def __init__(self, step_log: StepLog, phase: Phase) -> None:
        super().__init__(step_log, phase)
        self._moves = list(phase.only(events.Repaired))
        self._penalties: Counter[str] = Counter()

    def draw(self) -> Html | None:
        problem = self.phase.problem
        if not self._moves and not any(self.phase.only(events.Sunk)):
            return None
        names = [variable.name for variable in problem.variables]
        if len(names) > _MAX_VARIABLES:
            names = list(dict.fromkeys(move.variable for move in self._moves))[:_MAX_VARIABLES]
        penalised = Counter(n for e in self.phase.only(events.Penalised) for n in e.constraints)
        most = penalised.most_common(_MAX_CONSTRAINTS)
        counts = [binding(name, "0", self.key("cost", name)) for name, _ in most]
        omitted = omitted_note(_MAX_CONSTRAINTS, len(penalised), "constraints, the most penalised")
        penalties = element("h3", "Times penalised"), element("p.bindings", counts), omitted
        state = panel(
            "The assignment, as last reported",
            element("p.bindings", (binding(n, "?", self.key("value", n)) for n in names)),
            omitted_note(len(names), len(problem.variables), "variables"),
            element("h3", "A tuple counts as violated unless it is better than"),
            element("p.readout.water", "not set yet", data_k=self.key("threshold")),
            penalties if counts else None,
            kind="half",
        )
        return join(self._chart(), state)

    def _chart(self) -> Html | None:
        if not self._moves:
            return None
        count, most = len(self._moves), max(1, *(move.conflicts for move in self._moves))
        x_ticks = [(n / count, str(n)) for n in sorted({count * k // 4 for k in range(5)})]
        y_ticks = [(n / most, str(n)) for n in sorted({most * k // 4 for k in range(5)})]
        axes = Axes(x_ticks, y_ticks, ("moves", "violated constraints"))
        points = [axes.at(n / count, m.conflicts / most) for n, m in enumerate(self._moves, 1)]
        strokes = (
            path("series.best.later", "M", start, "L", end, data_k=self.key(id(move)))
            for move, (start, end) in zip(self._moves, pairwise([points[0], *points]), strict=True)
        )
        readout = element("p.readout.conflicts", "?", data_k=self.key("conflicts"))
        plot = axes.draw("Conflicts after each move", strokes)
        return panel("Conflicts", readout, plot, kind="half")

    def apply_event(self, event: events.Event) -> None:
        match event:
            case events.Repaired(variable, _, after, conflicts):
                self.set_text(clip(value_text(after)), "value", variable)
                self.highlight("value", variable)
                self.set_text(f"{conflicts:,}", "conflicts")
                self.set_state("shown", id(event))
            case events.Found(assignment):
                for name, value in assignment.items():
                    self.set_text(clip(value_text(value)), "value", name)
            case events.Sunk(levels):
                words = ", ".join(short_level(self.phase.semiring, level) for level in levels[:12])
                self.set_text(f"{words}, …" if len(levels) > 12 else words, "threshold")
                self.highlight("threshold")
            case events.Penalised(constraints):
                self._penalties.update(constraints)
                for name in constraints:
                    self.set_text(str(self._penalties[name]), "cost", name)
                    self.highlight("cost", name)
