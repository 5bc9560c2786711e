"""The parts of the page that show the model itself: its network, and its orders of levels."""

import math
from collections.abc import Sequence
from itertools import groupby

from scspl.base.values import mention
from scspl.core import Constraint, Problem
from scspl.core.sequences import ItemVariable
from scspl.model import Model
from scspl.model.directives import Check
from scspl.report.html import markup
from scspl.report.html.drawn_tables import WholeSequence, with_whole_sequences
from scspl.report.html.graph import GraphDrawing, figure, matrix
from scspl.report.html.hasse import abstraction_panel, semiring_panel
from scspl.report.html.levels import Shades
from scspl.report.html.markup import Html, cells, clip, element, join, note, omitted_note, panel
from scspl.report.html.source import SourceListing
from scspl.report.html.table_cards import TableCard, gallery
from scspl.report.phrases import size_phrases
from scspl.report.style import counted
from scspl.semirings import Semiring

SHADING = note("A darker blue means a worse level, and red means forbidden.")
_MAX_CARDS, _MAX_CELLS, _MAX_ROWS, _MAX_DIAGRAMS = 24, 900, 20, 12


def facts(problem: Problem) -> Html:
    """Return tags with the semiring and the size of the problem."""
    counts = [variable.size for variable in problem.variables if type(variable) is not ItemVariable]
    counts += [group.count_values() for group in problem.sequences]
    digits = sum(map(math.log10, counts))
    power = f"about 10^{digits:.0f} assignments"
    space = counted(math.prod(counts), "assignment") if digits < 12 else power
    return markup.tags(*map(clip, size_phrases(problem)), space)


def first_cards(constraints: Sequence[Constraint], shades: Shades) -> list[TableCard]:
    """Return cards for as many of the first constraints as fit on the page."""
    cards: list[TableCard] = []
    most_cells = _MAX_CELLS if len(constraints) <= _MAX_CARDS else 200
    for constraint in constraints[:_MAX_CARDS]:
        if sum(len(card.levels) for card in cards) > most_cells:
            break
        cards.append(TableCard.of(constraint, shades))
    return cards


def network(problem: Problem, shades: Shades, listing: SourceListing) -> Html:
    """Draw the constraint graph and its tables, in as much detail as their size allows."""
    problem = with_whole_sequences(problem)
    cards = first_cards(problem.constraints, shades)
    lists = [_variables(problem), _constraints(problem, listing)]
    whole = figure(problem.variables, cards) if len(cards) == len(problem.constraints) else None
    if whole:
        return join(panel("Graph and tables", whole, SHADING), element("div.panels", lists))
    picture = None
    if graph := GraphDrawing.of(problem):
        hubs = any(len(scope) > 2 for scope in graph.scopes)
        remark = note("A square is a constraint on more than two variables.") if hubs else None
        picture = panel("Graph", graph.draw(map(graph.link, graph.scopes)), remark)
    elif problem.variables:
        marks, step = matrix(problem)
        unit = f" Each row and column stands for {step:,} variables." if step > 1 else ""
        words = "The graph is too big to draw. Marked pairs of variables share a constraint."
        picture = panel("Graph, as a matrix", marks, note(words + unit))
    omitted = omitted_note(len(cards), len(problem.constraints), "tables")
    return join(
        element("div.panels", picture, element("div.stack", lists)),
        panel("Tables", gallery(cards), SHADING, omitted) if cards else None,
    )


def _variables(problem: Problem) -> Html | None:
    """List the variables. Consecutive variables with the same domain share a row."""
    variables = problem.variables
    grouped = groupby(variables, lambda v: id(v) if type(v) is WholeSequence else v.domain)
    runs = [list(run) for _, run in grouped]
    rows = []
    for run in runs[:_MAX_ROWS]:
        first, names = run[0], [clip(variable.name) for variable in run]
        words = ", ".join(names) if len(run) < 5 else f"{names[0]} … {names[-1]}"
        if type(first) is WholeSequence:
            lists = counted(len(first.group.names), "list")
            rows.append(cells(words, first.group.declaration, lists))
        else:
            rows.append(cells(words, mention(first.values), f"{first.size:,}"))
    omitted = omitted_note(sum(map(len, runs[:_MAX_ROWS])), len(variables), "variables")
    header = ["names", "domain", "size"]
    return panel("Variables", markup.table(header, rows), omitted) if rows else None


def _constraints(problem: Problem, listing: SourceListing) -> Html | None:
    """List the constraints, grouped by statement, or by arity if the model has no source text."""
    groups: dict[object, list[Constraint]] = {}
    for constraint in problem.constraints:
        _, label, line, file, _ = constraint.origin
        key = (label, line, file) if listing else len(constraint.scope)
        groups.setdefault(key, []).append(constraint)
    rows = []
    for group in list(groups.values())[:_MAX_ROWS]:
        name, label, line, file, _ = group[0].origin
        arities = sorted({len(constraint.scope) for constraint in group})
        arity = " to ".join(map(str, dict.fromkeys([arities[0], arities[-1]])))
        count = len({constraint.origin for constraint in group})
        name = clip(label or "(no label)") if listing else clip(name) + (" …" if count > 1 else "")
        rows.append(cells(name, f"{count:,}", arity, listing.link(line, file)))
    omitted = omitted_note(len(rows), len(groups), "groups of constraints")
    header = ["name", "count", "arity", ""]
    return panel("Constraints", markup.table(header, rows), omitted) if rows else None


def orders(model: Model, problem: Problem) -> Html:
    """Draw a Hasse diagram of every semiring and abstraction that the model defines or uses."""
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
    drawn = [semiring_panel(n, s, problem) for s, n in list(semirings.items())[:_MAX_DIAGRAMS]]
    drawn += [abstraction_panel(a, problem) for a in list(maps.values())[:_MAX_DIAGRAMS]]
    return join(
        note("Better levels are drawn higher. Lines join each level to the next better levels."),
        element("div.panels", drawn),
        omitted_note(len(drawn), len(semirings) + len(maps), "semirings and abstractions"),
    )
