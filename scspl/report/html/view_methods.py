"""The stepper's views of cuts, elimination and local search."""

from collections import Counter

from scspl.core import events
from scspl.report.assignments import shown
from scspl.report.html.graph import Graph
from scspl.report.html.grids import binding
from scspl.report.html.levels import LevelScale, short
from scspl.report.html.markup import (
    CHARACTER,
    Html,
    cells,
    clip,
    drawing,
    element,
    join,
    left_out,
    note,
    panel,
    path,
    text,
    width_of,
)
from scspl.report.html.plots import Axes, legend, ticks_across
from scspl.report.html.stage import Phase, StepLog, StepperView
from scspl.report.style import counted

_AXIS, _ROW = 480, 32
_VARIABLES, _CONSTRAINTS = 100, 24


class IntervalView(StepperView):
    """A row for each cut, so that the interval is seen to narrow."""

    def __init__(self, stage: StepLog, phase: Phase) -> None:
        super().__init__(stage, phase)
        self._cuts, self._done = list(phase.only(events.Cut)), 0

    def _range(self, cut: events.Cut) -> str:
        low, high = (short(self.phase.semiring, level) for level in (cut.low, cut.high))
        return low if cut.low == cut.high else f"{low} to {high}"

    def draw(self) -> Html | None:
        if not self._cuts:
            return None
        semiring = self.phase.semiring
        levels = (x for cut in self._cuts for x in (cut.at, cut.reached, cut.low, cut.high))
        scale = LevelScale(semiring, (level for level in levels if level is not None))
        labels = [f"cut at {short(semiring, cut.at)}" for cut in self._cuts]
        overhang = max(22, scale.label_width() * CHARACTER / 2)
        left, floor = width_of(*labels) + overhang, 46 + _ROW * len(labels)
        parts = [text((left + _AXIS / 2, 10), scale.title("level"), "title")]
        for place, words in ticks_across(scale, _AXIS):
            x = left + _AXIS * place
            parts += [text((x, 32), words, "small"), path("grid", "M", x, 42, "V", floor)]
        for at, cut in enumerate(self._cuts):
            y = 46 + _ROW * (at + 0.5)
            x, low, high = (left + _AXIS * scale(v) for v in (cut.at, cut.low, cut.high))
            row = [
                text((2, y), labels[at], "start"),
                path("interval", "M", low, y, "H", high),
                path("knife" if cut.reached is not None else "knife.failed", "M", x, y - 12, "v24"),
                text((left + _AXIS + 20, y), self._range(cut), "start"),
            ]
            if cut.reached is not None:
                row.append(element("circle.best", cx=left + _AXIS * scale(cut.reached), cy=y, r=5))
            parts.append(element("g.later", row, data_k=self.key(at)))
        right = max(width_of(*map(self._range, self._cuts)) + 24, overhang)
        picture = drawing("cuts", (left + _AXIS + right, floor + 4), "The cuts", parts)
        return panel(
            "Where the optimum lies",
            element("p.readout.range", "anywhere", data_k=self.key()),
            legend(
                interval="interval", knife="cut", failed="cut with no solution", best="solution"
            ),
            element("div.scroll.follow", picture),
            kind="main",
        )

    def follow(self, event: events.Event) -> None:
        if isinstance(event, events.Cut):
            self.write(self._range(event))
            self.mark("shown", self._done)
            self.light(self._done)
            self._done += 1


class Remainder(StepperView):
    """A variable leaves the graph with its constraints, and one on its neighbours comes in."""

    def __init__(self, stage: StepLog, phase: Phase) -> None:
        super().__init__(stage, phase)
        self._steps, self._done = list(phase.only(events.Eliminated)), 0
        self._links: dict[tuple[str, int], tuple[int, ...]] = {}
        names = (name for step in self._steps for name in (step.variable, *step.scope))
        self._own = all(name in phase.problem.named for name in names)
        """False where the solver has added variables, which the model's graph cannot show."""

    def _scope(self, event: events.Eliminated) -> tuple[int, ...]:
        return tuple(sorted(self.phase.problem.named[name] for name in event.scope))

    def draw(self) -> Html | None:
        graph = Graph.of(self.phase.problem) if self._steps and self._own else None
        if graph is None:
            return None
        self._links = {("old", at): scope for at, scope in enumerate(graph.scopes)}
        links = [graph.link(scope, self.key(*part)) for part, scope in self._links.items()]
        links += [
            graph.link(self._scope(step), self.key("new", at), "link.fresh.later")
            for at, step in enumerate(self._steps)
            if len(step.scope) > 1
        ]
        nodes = graph.draw(links, lambda at: self.key("variable", at))
        words = note("Dashed lines join the variables of a new constraint.")
        return panel("What is left of the graph", nodes, words, kind="half")

    def follow(self, event: events.Event) -> None:
        if isinstance(event, events.Eliminated) and self._own:
            self._redraw(event)
            self._done += 1

    def _redraw(self, event: events.Eliminated) -> None:
        variable = self.phase.problem.named[event.variable]
        self.mark("gone", "variable", variable)
        for part in [part for part, scope in self._links.items() if variable in scope]:
            self.mark("gone", *part)
            del self._links[part]
        self._links["new", self._done] = scope = self._scope(event)
        self.mark("shown", "new", self._done)
        for at in scope:
            self.light("variable", at)


class Buckets(StepperView):
    """A row for each variable that has been eliminated."""

    _done = 0

    def draw(self) -> Html | None:
        rows = [
            element(
                "tr.later",
                cells(clip(step.variable), str(step.constraints), _leaves(step)),
                data_k=self.key(at),
            )
            for at, step in enumerate(self.phase.only(events.Eliminated))
        ]
        header = element("tr", (element("th", w) for w in ("variable", "combines", "leaves")))
        listed = element("table", element("thead", header), element("tbody", rows))
        return (
            panel("Buckets", element("div.scroll.follow", listed), kind="buckets") if rows else None
        )

    def follow(self, event: events.Event) -> None:
        if isinstance(event, events.Eliminated):
            self.mark("shown", self._done)
            self.light(self._done)
            self._done += 1


def _leaves(step: events.Eliminated) -> str:
    names = ", ".join(step.scope)
    spelt = names if len(names) <= 32 else counted(len(step.scope), "variable")
    return f"a table on {spelt}" if step.scope else "a constant"


class Repairs(StepperView):
    """The assignment under repair, its conflicts move by move, and the penalties."""

    def __init__(self, stage: StepLog, phase: Phase) -> None:
        super().__init__(stage, phase)
        self._moves, self._done = list(phase.only(events.Repaired)), 0
        self._penalties: Counter[str] = Counter()

    def draw(self) -> Html | None:
        problem = self.phase.problem
        if not self._moves and not any(self.phase.only(events.Sunk)):
            return None
        names = [variable.name for variable in problem.variables]
        if len(names) > _VARIABLES:
            names = list(dict.fromkeys(move.variable for move in self._moves))[:_VARIABLES]
        penalised = Counter(n for e in self.phase.only(events.Penalised) for n in e.constraints)
        counts = [
            binding(n, "0", self.key("cost", n)) for n, _ in penalised.most_common(_CONSTRAINTS)
        ]
        omitted = left_out(_CONSTRAINTS, len(penalised), "constraints, the most penalised")
        state = panel(
            "The assignment, as last reported",
            element("p.bindings", (binding(n, "?", self.key("value", n)) for n in names)),
            left_out(len(names), len(problem.variables), "variables"),
            element("h3", "A tuple is violated unless it beats"),
            element("p.readout.water", "not set yet", data_k=self.key("water")),
            [element("h3", "Times penalised"), element("p.bindings", counts), omitted]
            if counts
            else None,
            kind="half",
        )
        return join(self._chart(), state)

    def _chart(self) -> Html | None:
        if not self._moves:
            return None
        count, most = len(self._moves), max(1, *(move.conflicts for move in self._moves))
        across = [(n / count, str(n)) for n in sorted({count * k // 4 for k in range(5)})]
        up = [(n / most, str(n)) for n in sorted({most * k // 4 for k in range(5)})]
        axes = Axes(across, up, ("moves", "violated constraints"))
        points = [
            axes.at(n / count, move.conflicts / most) for n, move in enumerate(self._moves, 1)
        ]
        strokes = (
            path("series.best.later", "M", points[max(0, at - 1)], "L", point, data_k=self.key(at))
            for at, point in enumerate(points)
        )
        readout = element("p.readout.conflicts", "?", data_k=self.key("conflicts"))
        return panel(
            "Conflicts", readout, axes.draw("Conflicts after each move", strokes), kind="half"
        )

    def follow(self, event: events.Event) -> None:
        match event:
            case events.Repaired(variable, _, after, conflicts):
                self.write(clip(shown(after)), "value", variable)
                self.light("value", variable)
                self.write(f"{conflicts:,}", "conflicts")
                self.mark("shown", self._done)
                self._done += 1
            case events.Found(assignment):
                for name, value in assignment.items():
                    self.write(clip(shown(value)), "value", name)
            case events.Sunk(levels):
                words = ", ".join(short(self.phase.semiring, level) for level in levels[:12])
                self.write(words + ", …" * (len(levels) > 12), "water")
                self.light("water")
            case events.Penalised(constraints):
                self._penalties.update(constraints)
                for name in constraints:
                    self.write(str(self._penalties[name]), "cost", name)
                    self.light("cost", name)
