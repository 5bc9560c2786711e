"""The panels that replay propagation: the tables, each step's calculation, and the queue."""

from collections.abc import Iterator
from functools import partial
from itertools import islice

from scspl.core import Problem, Table, events
from scspl.propagation.network import TABULATED
from scspl.report.html.drawn_tables import Positions, UnusualTuples
from scspl.report.html.graph import Scope, figure
from scspl.report.html.levels import Shades, short_level, used_levels
from scspl.report.html.markup import Html, clip, element, omitted_note, panel
from scspl.report.html.step_log import Phase, StepLog, StepperView
from scspl.report.html.table_cards import TableCard, drawn_tuples, gallery, informative_rows
from scspl.report.trace import Narrator
from scspl.semirings import BOOLEAN, Level

Names = tuple[str, ...]

_MAX_CARDS, _MAX_CELLS, _MAX_WIDE_CARDS, _MAX_QUEUED = 30, 900, 4, 4
_TITLES: dict[type, str] = {events.Eliminated: "The new table", events.Sunk: "Newly forbidden"}


def changes_of(event: events.Event) -> Iterator[tuple[events.Location, events.Change]]:
    if isinstance(event, events.Lowered | events.Moved):
        yield from ((event.target, change) for change in event.changes)
    if isinstance(event, events.Moved):
        yield from ((event.source, change) for change in event.compensations)


def _is_long_unary_table(problem: Problem, scope: Scope) -> bool:
    variables = [problem.variables[at] for at in scope]
    return len(scope) == 1 and len(drawn_tuples(variables)) < variables[0].size


class TablesView(StepperView):
    def __init__(self, step_log: StepLog, phase: Phase, problem: Problem) -> None:
        """`problem` is the one that is propagated."""
        super().__init__(step_log, phase)
        self._problem, self._shades = problem, Shades(phase.semiring, used_levels(problem))
        first: dict[tuple[Names, Positions], Level] = {}
        self._later: dict[Names, set[Level]] = {}
        for event in phase.events:
            for (names, _), change in changes_of(event):
                first.setdefault((names, self._positions(names, change.row)), change.before)
                self._later.setdefault(names, set()).add(change.after)
        # As in a `Network`, the constraints on one set of variables are combined.
        members: dict[Scope, list[int]] = {(): []}
        members |= {(at,): [] for at in range(len(problem.variables))}
        self._wide = []
        for n, constraint in enumerate(problem.constraints):
            if isinstance(constraint, Table) or constraint.size <= TABULATED:
                members.setdefault(tuple(sorted(problem.scopes[n])), []).append(n)
            else:
                self._wide.append(constraint)
        touched = [tuple(problem.named[name] for name in names) for names in self._later]
        self._scopes = list(dict.fromkeys([*touched, *members]))
        self._cards: dict[Names, TableCard] = {}
        # In a crisp problem, a long unary table adds nothing to the view of the domains.
        crisp = phase.semiring == BOOLEAN
        informative = (s for s in self._scopes if not (crisp and _is_long_unary_table(problem, s)))
        for scope in islice(informative, _MAX_CARDS):
            if sum(len(card.levels) for card in self._cards.values()) <= _MAX_CELLS:
                card = self._card(scope, members.get(scope, []))
                self._cards[tuple(variable.name for variable in card.scope)] = card
        self.matches_events = all(
            first.get((names, row), level) == level
            for names, card in self._cards.items()
            for row, level in card.levels.items()
        )
        """Whether the levels that the events start from are those in the tables."""
        whole = all(card.whole for card in self._cards.values())
        self.complete = whole and len(self._cards) == len(self._scopes)
        """Whether every cell of every table is drawn."""
        for constraint in self._wide[:_MAX_WIDE_CARDS]:
            if (names := tuple(v.name for v in constraint.scope)) not in self._cards:
                key = partial(self.key, names)
                self._cards[names] = TableCard.of(constraint, self._shades, key)

    def _positions(self, names: Names, row: events.Row) -> Positions:
        variables = map(self._problem.variable, names)
        return tuple(v.position(value) for v, value in zip(variables, row, strict=True))

    def _card(self, scope: Scope, members: list[int]) -> TableCard:
        problem = self._problem
        variables = [problem.variables[at] for at in scope]
        names = tuple(variable.name for variable in variables)
        levels, listed = {}, self._allowed(scope, members)
        for row in listed.first if listed else drawn_tuples(variables):
            values = dict(zip(scope, row, strict=True))
            levels[row] = problem.semiring.product(
                problem.constraints[n].level_at([values[at] for at in problem.scopes[n]])
                for n in members
            )
        name = " & ".join(dict.fromkeys(problem.constraints[n].name for n in members))
        name = name or (f"c({', '.join(names)})" if names else "constant")
        later, key = self._later.get(names, ()), partial(self.key, names)
        return TableCard(name, variables, levels, self._shades, later, key, listed)

    def _allowed(self, scope: Scope, members: list[int]) -> UnusualTuples | None:
        """If one of the constraints allows only a few tuples, return those. All other tuples are
        forbidden, so no rule can change them."""
        for n in members:
            listed = informative_rows(self._problem.constraints[n])
            if listed and listed.usual == self._problem.semiring.zero:
                places = [self._problem.scopes[n].index(at) for at in scope]
                rows = [tuple(row[at] for at in places) for row in listed.first]
                return listed._replace(first=rows)
        return None

    def draw(self) -> Html:
        problem = self._problem
        cards = list(self._cards.values())
        cards.sort(key=lambda card: (len(card.scope), [problem.index[v] for v in card.scope]))
        total = len(self._scopes) + len(self._wide)
        omitted = omitted_note(len(cards), total, "tables")
        picture = (None if omitted else figure(problem.variables, cards)) or gallery(cards)
        return panel("Tables", picture, omitted, kind="main")

    def apply_event(self, event: events.Event) -> None:
        if isinstance(event, events.Lowered | events.Moved):
            sources = event.sources if isinstance(event, events.Lowered) else (event.source,)
            for location in (event.target, *sources):
                self.highlight(location.variables, None)
        for location, change in changes_of(event):
            part = location.variables, self._positions(location.variables, change.row)
            self.set_text(short_level(self.phase.semiring, change.after), *part)
            self.set_state(self._shades.of(change.after), *part)
            self.highlight(*part)
        if isinstance(event, events.Removed):
            (value,) = self._positions((event.variable,), (event.value,))
            for names, card in self._cards.items():
                for row in card.levels if event.variable in names else ():
                    if row[names.index(event.variable)] == value:
                        self.set_state("fallen", names, row)
            self.highlight((event.variable,), (value,))


class ArithmeticView(StepperView):
    """Shows the details that `--trace` prints under an event."""

    def draw(self) -> Html | None:
        if not any(map(Narrator(self.phase.semiring).details, self.phase.events)):
            return None
        titled = (words for kind, words in _TITLES.items() if any(self.phase.only(kind)))
        return panel(next(titled, "Calculation"), element("p.working", data_k=self.key()))

    def apply_event(self, event: events.Event) -> None:
        if not isinstance(event, events.Queued):  # That event belongs to the previous step.
            lines = Narrator(self.phase.semiring).details(event)
            self.set_text("\n".join(clip(line.replace(" -> ", " → "), 300) for line in lines))


class QueueView(StepperView):
    def draw(self) -> Html | None:
        if not any(self.phase.only(events.Queued)):
            return None
        return panel("Rules in the queue", element("p.working.queue", data_k=self.key()))

    def apply_event(self, event: events.Event) -> None:
        if isinstance(event, events.Queued):
            lines = [clip(name, 80) for name in event.waiting[:_MAX_QUEUED]]
            lines += [f"and {event.size - len(lines):,} more"] if event.size > len(lines) else []
            self.set_text("\n".join(lines) or "none")
