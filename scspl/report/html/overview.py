"""The parts of the page that show the model itself: its network, and its orders of levels."""

import math
from collections.abc import Sequence

from scspl.base.values import mention
from scspl.core import Constraint, Problem
from scspl.core.sequences import ItemVariable
from scspl.model import Model
from scspl.model.directives import Check
from scspl.report.html.cards import Card, gallery
from scspl.report.html.graph import Graph, figure, matrix
from scspl.report.html.hasse import abstraction_panel, semiring_panel
from scspl.report.html.levels import Shades
from scspl.report.html.markup import Html, cells, clip, element, join, left_out, note, panel, table
from scspl.report.html.source import SourceListing
from scspl.report.html.tables import WholeSequence, with_whole_sequences
from scspl.report.style import counted
from scspl.semirings import Semiring

_CARDS, _CELLS, _ROWS, _ORDERS = 24, 900, 20, 12


def facts(problem: Problem) -> Html:
    counts = [variable.size for variable in problem.variables if type(variable) is not ItemVariable]
    counts += [group.count_values() for group in problem.sequences]
    digits = sum(map(math.log10, counts))
    space = f"about 10^{digits:.0f} assignments"
    items = [
        clip(problem.semiring.name, 60),
        counted(len(problem.shown), "variable"),
        counted(len({constraint.origin for constraint in problem.stated}), "constraint"),
        counted(math.prod(counts), "assignment") if digits < 12 else space,
    ]
    return element("p.tags", (element("span.tag", item) for item in items))


def first_cards(constraints: Sequence[Constraint], shades: Shades) -> list[Card]:
    cards: list[Card] = []
    for constraint in constraints[:_CARDS]:
        if sum(len(card.levels) for card in cards) > (
            _CELLS if len(constraints) <= _CARDS else 200
        ):
            break
        cards.append(Card.of(constraint, shades))
    return cards


def network(problem: Problem, shades: Shades, listing: SourceListing) -> Html:
    problem = with_whole_sequences(problem)
    cards = first_cards(problem.constraints, shades)
    lists = [_variables(problem), _constraints(problem, listing)]
    whole = figure(problem.variables, cards) if len(cards) == len(problem.constraints) else None
    if whole:
        return join(panel("Graph and tables", whole, shading()), element("div.panels", lists))
    picture = None
    if graph := Graph.of(problem):
        hubs = any(len(scope) > 2 for scope in graph.scopes)
        remark = note("A square is a constraint on more than two variables.") if hubs else None
        picture = panel("Graph", graph.draw(map(graph.link, graph.scopes)), remark)
    elif problem.variables:
        marks, step = matrix(problem)
        unit = f" Each row and column stands for {step:,} variables." if step > 1 else ""
        words = "The graph is too big to draw. A mark joins variables that share a constraint."
        picture = panel("Graph, as a matrix", marks, note(words + unit))
    omitted = left_out(len(cards), len(problem.constraints), "tables")
    return join(
        element("div.panels", picture, element("div.stack", lists)),
        panel("Tables", gallery(cards), shading(), omitted) if cards else None,
    )


def shading() -> Html:
    return note("The bluer a cell, the worse its level; red is forbidden.")


def _variables(problem: Problem) -> Html | None:
    """Neighbours with one domain share a row."""
    runs: list[list[int]] = []
    variables = problem.variables
    for at, variable in enumerate(variables):
        plain = WholeSequence not in (type(variable), type(variables[at - 1]))
        if runs and plain and variable.domain == variables[at - 1].domain:
            runs[-1].append(at)
        else:
            runs.append([at])
    rows = []
    for run in runs[:_ROWS]:
        names = [clip(variables[at].name) for at in (run if len(run) < 5 else (run[0], run[-1]))]
        first = variables[run[0]]
        words = (", " if len(run) < 5 else " … ").join(names)
        if type(first) is WholeSequence:
            lists = counted(len(first.group.names), "list")
            rows.append(cells(words, first.group.declaration, lists))
        else:
            rows.append(cells(words, mention(first.values), f"{first.size:,}"))
    omitted = left_out(sum(map(len, runs[:_ROWS])), len(variables), "variables")
    return panel("Variables", table(["names", "domain", "size"], rows), omitted) if rows else None


def _constraints(problem: Problem, listing: SourceListing) -> Html | None:
    """Those of one statement share a row; without a source, those of one arity."""
    groups: dict[object, list[Constraint]] = {}
    for constraint in problem.constraints:
        _, label, line, file, _ = constraint.origin
        groups.setdefault((label, line, file) if listing else len(constraint.scope), []).append(
            constraint
        )
    rows = []
    for group in list(groups.values())[:_ROWS]:
        name, label, line, file, _ = group[0].origin
        arities = sorted({len(constraint.scope) for constraint in group})
        arity = " to ".join(map(str, dict.fromkeys([arities[0], arities[-1]])))
        count = len({constraint.origin for constraint in group})
        name = clip(label or "(no label)") if listing else clip(name) + " …" * (count > 1)
        rows.append(cells(name, f"{count:,}", arity, listing.link(line, file)))
    omitted = left_out(len(rows), len(groups), "groups of constraints")
    header = ["name", "count", "arity", ""]
    return panel("Constraints", table(header, rows), omitted) if rows else None


def orders(model: Model, problem: Problem) -> Html:
    """Every semiring and abstraction that the model defines or uses."""
    semirings = {problem.semiring: problem.semiring.name}
    semirings |= {semiring: name for name, semiring in model.semirings.items()}
    maps = {abstraction.name: abstraction for abstraction in model.abstractions.values()}
    for directive in model.directives:
        subject = directive.subject if isinstance(directive, Check) else None
        subject = subject or getattr(directive, "via", None)
        if isinstance(subject, Semiring):
            semirings.setdefault(subject, subject.name)
        elif subject:
            maps.setdefault(subject.name, subject)
    drawn = [semiring_panel(n, s, problem) for s, n in list(semirings.items())[:_ORDERS]]
    drawn += [abstraction_panel(one, problem) for one in list(maps.values())[:_ORDERS]]
    return join(
        note("Better levels stand higher. A line joins a level to each one just above it."),
        element("div.panels", drawn),
        left_out(len(drawn), len(semirings) + len(maps), "semirings and abstractions"),
    )
