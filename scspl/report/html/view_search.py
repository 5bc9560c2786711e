"""The panels that replay a tree search: the tree, the domains, and the best solution so far."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice

from scspl.core import Variable, events
from scspl.report.assignments import value_text
from scspl.report.html.grids import binding
from scspl.report.html.levels import short_level
from scspl.report.html.markup import Html, clip, element, note, omitted_note, panel
from scspl.report.html.plots import legend
from scspl.report.html.step_log import Phase, StepLog, StepperView
from scspl.report.html.svg import Point, drawing, path, pill, pill_width, text, width_of
from scspl.semirings import Level

_DEPTH_HEIGHT, _ROW_HEIGHT, _MAX_FITTED_WIDTH = 58, 34, 900
_MAX_VARIABLES, _MAX_VALUES, _MAX_LEVELS = 40, 32, 10


@dataclass
class _Node:
    label: str
    depth: int
    parent: int
    children: list[int] = field(default_factory=list)
    outcome: str = ""
    lane: float = 0  # The position across the tree: the leaves have 0, 1, 2 and so on.


class SearchTreeView(StepperView):
    def __init__(self, step_log: StepLog, phase: Phase) -> None:
        super().__init__(step_log, phase)
        self._nodes = [_Node("root", 0, 0)]
        trail = [0]
        for event in phase.events:
            if isinstance(event, events.Branched):
                del trail[max(1, event.depth) :]
                words = f"{clip(event.variable, 30)} = {clip(value_text(event.value), 30)}"
                self._nodes[trail[-1]].children.append(len(self._nodes))
                self._nodes.append(_Node(words, len(trail), trail[-1]))
                trail.append(len(self._nodes) - 1)
            elif isinstance(event, events.Pruned):
                self._nodes[-1].outcome = f"✗ {short_level(phase.semiring, event.bound)}"
            elif isinstance(event, events.Found):
                self._nodes[-1].outcome = f"✓ {short_level(phase.semiring, event.level)}"
        self._trail = [0]

    def _lay_out(self, centred: bool) -> int:
        """Give each leaf a lane, and return their number. A parent gets the lane of its first child
        or, if `centred`, the middle of its children's lanes."""
        leaves = [node for node in self._nodes if not node.children]
        for at, leaf in enumerate(leaves):
            leaf.lane = at
        for node in reversed(self._nodes):
            if node.children:
                ends = node.children[0], node.children[-1 if centred else 0]
                node.lane = sum(self._nodes[end].lane for end in ends) / 2
        return len(leaves)

    def _node(self, at: int, place: Point, line: Html, outcome: Html) -> Html:
        node = self._nodes[at]
        body = element("g", pill(place, node.label, 28), data_k=self.key("pill", at))
        parts = line if at else None, body, outcome if node.outcome else None
        return element("g.node", parts, data_k=self.key(at), data_s=None if at else "open")

    def _downwards(self, spacing: float, centred: bool) -> tuple[Point, list[Html]]:
        """Draw the tree with its root at the top, and return the size and the elements."""
        leaves, parts = self._lay_out(centred), []
        for at, node in enumerate(self._nodes):
            x, above = (spacing * (n.lane + 0.5) for n in (node, self._nodes[node.parent]))
            y = 20 + _DEPTH_HEIGHT * node.depth
            line = path("link", "M", above, y - _DEPTH_HEIGHT + 15, "v14H", x, "v14")
            parts.append(self._node(at, (x, y), line, text((x, y + 27), node.outcome, "outcome")))
        depth = max(node.depth for node in self._nodes)
        return (spacing * leaves, 60 + _DEPTH_HEIGHT * depth), parts

    def _sideways(self) -> tuple[Point, list[Html]]:
        """Draw the tree with its root at the left, as leaves take less room in rows."""
        leaves, parts, right = self._lay_out(centred=False), [], 0.0
        spacing = max(pill_width(node.label) for node in self._nodes) + 22
        for at, node in enumerate(self._nodes):
            parent, left = self._nodes[node.parent], 4 + spacing * node.depth
            y, parent_y = (18 + _ROW_HEIGHT * n.lane for n in (node, parent))
            start, end = left - spacing + pill_width(parent.label), left + pill_width(node.label)
            line = path("link", "M", start, parent_y, "H", left - 11, "V", y, "h10")
            outcome = text((end + 7, y), node.outcome, "outcome.start")
            parts.append(self._node(at, ((left + end) / 2, y), line, outcome))
            right = max(right, end + width_of(node.outcome) + 16)
        return (right, _ROW_HEIGHT * leaves + 4), parts

    def draw(self) -> Html | None:
        nodes = self._nodes
        if len(nodes) == 1 and not any(self.phase.only(events.Pruned)):
            return None
        spacing = max(max(pill_width(node.label), width_of(node.outcome)) for node in nodes) + 12
        leaves, depth = sum(not node.children for node in nodes), max(n.depth for n in nodes)
        narrow = spacing * leaves <= _MAX_FITTED_WIDTH
        size, parts = self._downwards(spacing, narrow) if narrow or depth > 8 else self._sideways()
        kind = "tree.fitted" if size[0] <= _MAX_FITTED_WIDTH else "tree"
        key = legend(open="current branch", found="✓ solution (level)", pruned="✗ pruned (bound)")
        branch = element("p.branch", "root", data_k=self.key("branch"))
        tree = element("div.scroll.follow", drawing(kind, size, "The search tree", parts, zoom=1))
        return panel("Search tree", key, branch, tree, kind="main")

    def apply_event(self, event: events.Event) -> None:
        trail = self._trail
        if isinstance(event, events.Branched):
            fresh = trail[-1] + 1
            while trail[-1] != self._nodes[fresh].parent:
                if not self._nodes[left := trail.pop()].outcome:
                    self.set_state("done", left)
            trail.append(fresh)
            self.set_state("open", fresh)
            choices = [self._nodes[at].label for at in trail[-5:]]
            self.set_text(" › ".join(["…", *choices] if len(trail) > 5 else choices), "branch")
        elif isinstance(event, events.Pruned | events.Found):
            self.set_state("pruned" if isinstance(event, events.Pruned) else "found", trail[-1])
        self.highlight("pill", trail[-1])


class DomainsView(StepperView):
    """Shows the domains. Removed values are restored when the search backtracks."""

    def __init__(self, step_log: StepLog, phase: Phase) -> None:
        super().__init__(step_log, phase)
        problem = phase.problem
        named = (e for e in phase.events if isinstance(e, events.Branched | events.Removed))
        active = list(dict.fromkeys(problem.named[event.variable] for event in named))
        if active and len(problem.variables) <= _MAX_VARIABLES:
            active = list(range(len(problem.variables)))
        variables = (problem.variables[at] for at in sorted(active[:_MAX_VARIABLES]))
        self._variables = {variable.name: variable for variable in variables}
        self._removed: dict[str, set[int]] = {name: set() for name in self._variables}
        self._chosen: dict[str, int] = {}
        self._trail: list[list[tuple[str, int | None]]] = [[]]
        """For each depth, the variables and values removed there. None marks the decision."""

    def draw(self) -> Html | None:
        rows = []
        for name, variable in self._variables.items():
            if variable.size <= _MAX_VALUES:
                pairs = ((clip(value_text(v), 30), at) for at, v in enumerate(variable.domain))
                values = [element("i", words, data_k=self.key(name, at)) for words, at in pairs]
            else:
                values = [element("span", self._summary(variable), data_k=self.key(name, "count"))]
            rows.append((element("var", clip(name, 30)), element("span", values)))
        if not rows:
            return None
        omitted = omitted_note(len(rows), len(self.phase.problem.variables), "variables")
        many = any(12 < variable.size <= _MAX_VALUES for variable in self._variables.values())
        grid = element("div.domains.follow.many" if many else "div.domains.follow", rows)
        return panel("Domains", grid, omitted)

    def _summary(self, variable: Variable) -> str:
        if variable.name in self._chosen:
            return f"= {clip(value_text(variable.domain[self._chosen[variable.name]]))}"
        return f"{variable.size - len(self._removed[variable.name]):,} of {variable.size:,} values"

    def apply_event(self, event: events.Event) -> None:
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
                        self._removed[other].discard(value)
            self._trail.append([])
        if name in self._variables:
            touched.add(name)
            position = self._variables[name].position(event.value)
            if isinstance(event, events.Branched):
                self._chosen[name] = position
                self._trail[-1].append((name, None))
            elif position not in self._removed[name]:
                self._removed[name].add(position)
                self._trail[-1].append((name, position))
            self.highlight(name, position)
            self.highlight(name, "count")
        for other in sorted(touched):
            self._refresh(self._variables[other])

    def _refresh(self, variable: Variable) -> None:
        name, chosen = variable.name, self._chosen.get(variable.name)
        self.set_text(self._summary(variable), name, "count")
        for at in range(variable.size if variable.size <= _MAX_VALUES else 0):
            state = "chosen" if chosen == at else "" if chosen is None else "idle"
            self.set_state("fallen" if at in self._removed[name] else state, name, at)


class IncumbentView(StepperView):
    _front: Sequence[Level] = ()

    def headline(self) -> Html:
        """Return the element for the best level, which stays visible at the top of the scene."""
        return element("b", data_k=self.key("headline", None))

    def draw(self) -> Html | None:
        first = next(self.phase.only(events.Found), None)
        if first is None:
            return None
        names = list(islice(first.assignment, _MAX_VARIABLES))
        total = self.phase.semiring.total
        return panel(
            "Best level found so far" if total else "Best points found so far",
            element(f"p.readout.best{'' if total else '.front'}", "none yet", data_k=self.key()),
            note("The latest solution:"),
            element("p.bindings", (binding(name, "?", self.key(name)) for name in names)),
            omitted_note(len(names), len(first.assignment), "variables"),
        )

    def apply_event(self, event: events.Event) -> None:
        if isinstance(event, events.Found):
            semiring = self.phase.semiring
            self._front = semiring.maximal([*self._front, event.level])
            best = self._front[:_MAX_LEVELS]
            words = "\n".join(short_level(semiring, level) for level in best)
            more = len(self._front) - _MAX_LEVELS
            self.set_text(f"{words}\nand {more} more" if more > 0 else words)
            headline = f"best: {words}" if len(best) == 1 else f"{len(self._front)} on the front"
            self.set_text(headline, "headline", None)
            self.highlight()
            for name, value in islice(event.assignment.items(), _MAX_VARIABLES):
                self.set_text(clip(value_text(value)), name)
