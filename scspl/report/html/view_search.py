"""The stepper's views of search: the tree, the values left, and the best so far."""

from dataclasses import dataclass, field
from itertools import islice

from scspl.core import Variable, events
from scspl.report.assignments import shown
from scspl.report.html.grids import binding
from scspl.report.html.levels import short
from scspl.report.html.markup import (
    Html,
    Point,
    clip,
    drawing,
    element,
    left_out,
    note,
    panel,
    path,
    pill,
    pill_width,
    text,
    width_of,
)
from scspl.report.html.plots import legend
from scspl.report.html.stage import Phase, StepLog, StepperView
from scspl.semirings import Level

_STOREY, _ROW, _NARROW = 58, 34, 900
_VARIABLES, _VALUES, _FRONT = 40, 32, 10


@dataclass
class _Node:
    words: str
    depth: int
    parent: int
    children: list[int] = field(default_factory=list)
    outcome: str = ""
    lane: float = 0


class Tree(StepperView):
    def __init__(self, stage: StepLog, phase: Phase) -> None:
        super().__init__(stage, phase)
        self._nodes = [_Node("root", 0, 0)]
        trail = [0]
        for event in phase.events:
            if isinstance(event, events.Branched):
                del trail[max(1, event.depth) :]
                words = f"{clip(event.variable, 30)} = {clip(shown(event.value), 30)}"
                self._nodes[trail[-1]].children.append(len(self._nodes))
                self._nodes.append(_Node(words, len(trail), trail[-1]))
                trail.append(len(self._nodes) - 1)
            elif isinstance(event, events.Pruned):
                self._nodes[-1].outcome = f"✗ {short(phase.semiring, event.bound)}"
            elif isinstance(event, events.Found):
                self._nodes[-1].outcome = f"✓ {short(phase.semiring, event.level)}"
        self._trail = [0]

    def _lay_out(self, centred: bool) -> int:
        """Number the leaves; a parent stands at its first child, or amid them. Gives the count."""
        leaves = [node for node in self._nodes if not node.children]
        for at, leaf in enumerate(leaves):
            leaf.lane = at
        for node in reversed(self._nodes):
            if node.children:
                ends = node.children[0], node.children[-centred]
                node.lane = sum(self._nodes[end].lane for end in ends) / 2
        return len(leaves)

    def _node(self, at: int, place: Point, line: Html, outcome: Html) -> Html:
        node = self._nodes[at]
        body = element("g", pill(place, node.words, 28), data_k=self.key("pill", at))
        parts = line if at else None, body, outcome if node.outcome else None
        return element("g.node", parts, data_k=self.key(at), data_s=None if at else "open")

    def _downwards(self, pitch: float, centred: bool) -> tuple[Point, list[Html]]:
        leaves, parts = self._lay_out(centred), []
        for at, node in enumerate(self._nodes):
            x, above = (pitch * (n.lane + 0.5) for n in (node, self._nodes[node.parent]))
            y = 20 + _STOREY * node.depth
            line = path("link", "M", above, y - _STOREY + 15, "v14H", x, "v14")
            parts.append(self._node(at, (x, y), line, text((x, y + 27), node.outcome, "outcome")))
        return (pitch * leaves, 60 + _STOREY * max(node.depth for node in self._nodes)), parts

    def _sideways(self) -> tuple[Point, list[Html]]:
        """A row for each leaf, which takes less room than a column."""
        leaves, parts, right = self._lay_out(centred=False), [], 0.0
        pitch = max(pill_width(node.words) for node in self._nodes) + 22
        for at, node in enumerate(self._nodes):
            parent, left, y = (
                self._nodes[node.parent],
                4 + pitch * node.depth,
                18 + _ROW * node.lane,
            )
            start, end = left - pitch + pill_width(parent.words), left + pill_width(node.words)
            line = path("link", "M", start, 18 + _ROW * parent.lane, "H", left - 11, "V", y, "h10")
            outcome = text((end + 7, y), node.outcome, "outcome.start")
            parts.append(self._node(at, ((left + end) / 2, y), line, outcome))
            right = max(right, end + width_of(node.outcome) + 16)
        return (right, _ROW * leaves + 4), parts

    def draw(self) -> Html | None:
        nodes = self._nodes
        if len(nodes) == 1 and not any(self.phase.only(events.Pruned)):
            return None
        pitch = max(max(pill_width(node.words), width_of(node.outcome)) for node in nodes) + 12
        leaves, depth = sum(not node.children for node in nodes), max(n.depth for n in nodes)
        narrow = pitch * leaves <= _NARROW
        size, parts = self._downwards(pitch, narrow) if narrow or depth > 8 else self._sideways()
        kind = "tree.fitted" if size[0] <= _NARROW else "tree"
        return panel(
            "Search tree",
            legend(
                open="current branch", found="✓ solution, its level", pruned="✗ cut off, its bound"
            ),
            element("p.branch", "root", data_k=self.key("branch")),
            element("div.scroll.follow", drawing(kind, size, "The search tree", parts, zoom=1)),
            kind="main",
        )

    def follow(self, event: events.Event) -> None:
        trail = self._trail
        if isinstance(event, events.Branched):
            fresh = trail[-1] + 1
            while trail[-1] != self._nodes[fresh].parent:
                if not self._nodes[left := trail.pop()].outcome:
                    self.mark("done", left)
            trail.append(fresh)
            self.mark("open", fresh)
            choices = [self._nodes[at].words for at in trail[-5:]]
            self.write("… › " * (len(trail) > 5) + " › ".join(choices), "branch")
        elif isinstance(event, events.Pruned | events.Found):
            self.mark("pruned" if isinstance(event, events.Pruned) else "found", trail[-1])
        self.light("pill", trail[-1])


class Domains(StepperView):
    """Values fall, and come back when the search leaves the node in which they fell."""

    def __init__(self, stage: StepLog, phase: Phase) -> None:
        super().__init__(stage, phase)
        problem = phase.problem
        named = (e for e in phase.events if isinstance(e, events.Branched | events.Removed))
        active = list(dict.fromkeys(problem.named[event.variable] for event in named))
        if active and len(problem.variables) <= _VARIABLES:
            active = list(range(len(problem.variables)))
        variables = (problem.variables[at] for at in sorted(active[:_VARIABLES]))
        self._variables = {variable.name: variable for variable in variables}
        self._fallen: dict[str, set[int]] = {name: set() for name in self._variables}
        self._chosen: dict[str, int] = {}
        self._trail: list[list[tuple[str, int | None]]] = [[]]
        """For each depth, the values that fell there; None stands for the choice made."""

    def draw(self) -> Html | None:
        rows = []
        for name, variable in self._variables.items():
            if variable.size <= _VALUES:
                pairs = ((clip(shown(v), 30), at) for at, v in enumerate(variable.domain))
                values = [element("i", words, data_k=self.key(name, at)) for words, at in pairs]
            else:
                values = [element("span", self._summary(variable), data_k=self.key(name, "count"))]
            label = element("var", clip(name, 30))
            rows.append((label, element("span", values)))
        if not rows:
            return None
        omitted = left_out(len(rows), len(self.phase.problem.variables), "variables")
        many = any(12 < variable.size <= _VALUES for variable in self._variables.values())
        grid = element("div.domains.follow" + ".many" * many, rows)
        return panel("Values left", grid, omitted)

    def _summary(self, variable: Variable) -> str:
        if variable.name in self._chosen:
            return f"= {clip(shown(variable.domain[self._chosen[variable.name]]))}"
        return f"{variable.size - len(self._fallen[variable.name]):,} of {variable.size:,} values"

    def follow(self, event: events.Event) -> None:
        if not isinstance(event, events.Branched | events.Removed):
            return
        name, touched = event.variable, set()
        if isinstance(event, events.Branched):
            while len(self._trail) > max(1, event.depth):
                for other, value in self._trail.pop():
                    touched.add(other)
                    if value is None:
                        self._chosen.pop(other, None)
                    else:
                        self._fallen[other].discard(value)
            self._trail.append([])
        if name in self._variables:
            touched.add(name)
            position = self._variables[name].position(event.value)
            if isinstance(event, events.Branched):
                self._chosen[name] = position
                self._trail[-1].append((name, None))
            elif position not in self._fallen[name]:
                self._fallen[name].add(position)
                self._trail[-1].append((name, position))
            self.light(name, position)
            self.light(name, "count")
        for other in sorted(touched):
            self._refresh(self._variables[other])

    def _refresh(self, variable: Variable) -> None:
        name = variable.name
        self.write(self._summary(variable), name, "count")
        for at in range(variable.size if variable.size <= _VALUES else 0):
            state = (
                "" if name not in self._chosen else "chosen" if self._chosen[name] == at else "idle"
            )
            self.mark("fallen" if at in self._fallen[name] else state, name, at)


class Best(StepperView):
    def __init__(self, stage: StepLog, phase: Phase) -> None:
        super().__init__(stage, phase)
        self._front: list[Level] = []

    def headline(self) -> Html:
        """For the top of the scene, where it stays in sight."""
        return element("b", data_k=self.key("headline", None))

    def draw(self) -> Html | None:
        first = next(self.phase.only(events.Found), None)
        if first is None:
            return None
        names = list(islice(first.assignment, _VARIABLES))
        return panel(
            "Best so far" if self.phase.semiring.total else "The front so far",
            element(
                "p.readout.best" + ".front" * (not self.phase.semiring.total),
                "none yet",
                data_k=self.key(),
            ),
            note("The latest solution:"),
            element("p.bindings", (binding(name, "?", self.key(name)) for name in names)),
            left_out(len(names), len(first.assignment), "variables"),
        )

    def follow(self, event: events.Event) -> None:
        if isinstance(event, events.Found):
            semiring = self.phase.semiring
            if not any(semiring.leq(event.level, kept) for kept in self._front):
                self._front = [x for x in self._front if not semiring.leq(x, event.level)]
                self._front.append(event.level)
            best = sorted(self._front, key=semiring.sort_key)[:_FRONT]
            words = "\n".join(short(semiring, level) for level in best)
            more = len(self._front) - _FRONT
            self.write(f"{words}\nand {more} more" if more > 0 else words)
            self.write(
                f"best: {words}" if len(best) == 1 else f"{len(self._front)} on the front",
                "headline",
                None,
            )
            self.light()
            for name, value in islice(event.assignment.items(), _VARIABLES):
                self.write(clip(shown(value)), name)
