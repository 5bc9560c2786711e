"""What each directive gave."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from scspl.core import results
from scspl.core.results import Conflict
from scspl.model import Model
from scspl.report.assignments import shown
from scspl.report.contrast import listings, picked_departure, reason
from scspl.report.html.cards import gallery
from scspl.report.html.front import front_panel
from scspl.report.html.graph import figure
from scspl.report.html.levels import Shades, thinned
from scspl.report.html.markup import Content, cells, clip, element, left_out, note, panel, table
from scspl.report.html.overview import first_cards, shading
from scspl.report.html.plots import bounds_panels
from scspl.report.html.solutions import Solutions
from scspl.report.html.source import SourceListing
from scspl.report.style import counted
from scspl.report.text import effort, gap_lines, propagated_bound, verdict
from scspl.semirings import Level
from scspl.semirings.names import with_names

_ROWS, _DOMAINS = 200, 30
_MOODS = {"optimal": "good", "fixpoint": "good", "inconsistent": "bad"}


class Outcome(NamedTuple):
    status: str
    mood: str
    """`good`, `bad`, `open` or `plain`."""
    meaning: str
    body: Content


class Outcomes:
    def __init__(self, model: Model, shades: Shades, listing: SourceListing) -> None:
        self._shades, self._listing = shades, listing
        self._solutions = Solutions(model, shades, listing)

    def _level(self, level: Level) -> str:
        return clip(with_names(self._shades.semiring, level), 200)

    def of(self, result: results.Result, conflict: Conflict | None) -> Outcome:
        match result:
            case results.SolveResult():
                return self._solve(result, conflict)
            case results.ShowResult():
                return _show(result)
            case results.EvaluateResult():
                body = self._solutions.explained(result.problem, result.solution)
                level = f"level {self._level(result.level)}"
                if result.level == result.problem.semiring.zero:
                    return Outcome("forbidden", "bad", level, body)
                return Outcome("", "plain", level, body)
            case results.BoundResult():
                return self._bound(result)
            case results.PropagateResult():
                return self._propagate(result)
            case results.CheckResult():
                return _check(result)

    def _solve(self, result: results.SolveResult, conflict: Conflict | None) -> Outcome:
        status, meaning = verdict(result)
        body: list[Content] = []
        if result.contrast:
            meaning, conflict = f"{meaning}; {reason(result)}", conflict or result.contrast.conflict
            body.append(_departure(result))
        if result.expect:
            mood, word = ("good", "holds") if result.expect.holds else ("bad", "fails")
            badge = element(f"span.badge.{mood}", word)
            body.append(element("p", f"expect {self._level(result.expect.level)} ", badge))
        body += [note(clip(line, 400)) for line in gap_lines(result)]
        if via := result.stats.get("via"):
            gains = [f"{counted(via['tuples_lowered'], 'tuple')} lowered"]
            gains += [f"{w} {via[w]}" for w in ("reached", "bound") if 0 < len(via.get(w, "")) < 40]
            body.append(note(f"Via {clip(via['abstraction'], 60)}: {', '.join(gains)}."))
        front, solutions = front_panel(result), self._solutions.draw(result)
        body += [solutions, front] if result.contrast else [front, solutions]
        if conflict:
            rows = (
                cells(clip(origin.name, 60), self._listing.link(origin.line, origin.file))
                for origin in conflict.constraints[:_ROWS]
            )
            zero = conflict.level == result.problem.semiring.zero
            how = (
                "None can be left out." if conflict.minimal else "There was no time to find fewer."
            )
            body.append(
                panel(
                    f"These constraints {'conflict' if zero else 'rule out anything better'}",
                    table(["constraint", ""], rows),
                    note(how),
                    left_out(_ROWS, len(conflict.constraints), "constraints"),
                )
            )
        elif status == "inconsistent" and result.cutoff is None:
            body.append(note("With --explain, the page names the constraints that conflict."))
        body.append(element("div.panels", bounds_panels(result)))
        if evidence := result.stats.get("evidence"):
            body.append(note(f"Given the evidence in {evidence}."))
        if result.recognised:
            body.append(note(f"The semiring is recognised as {result.recognised}."))
        body.append(note(f"By {effort(result)}."))
        return Outcome(status, _MOODS.get(status, "open"), meaning, body)

    def _bound(self, result: results.BoundResult) -> Outcome:
        body: list[Content] = [element("p", f"α(P): {', '.join(verdict(result.abstract))}.")]
        body += [note(clip(line, 400)) for line in gap_lines(result)]
        if result.assignment is not None:
            problem = result.problem
            witness = problem.assignment(result.assignment)
            solution = results.Solution(result.assignment, result.reached, (witness,))
            body.append(
                element("p", f"Its solution reaches {self._level(result.reached)} in the model.")
            )
            body.append(self._solutions.explained(problem, solution))
        return Outcome("", "plain", f"nothing beats {self._level(result.bound)}", body)

    def _propagate(self, result: results.PropagateResult) -> Outcome:
        problem, (guaranteed, ground) = result.problem, result.termination
        body: list[Content] = [note(f"Note: {words}.") for words in result.notes]
        body.append(note(f"It {'terminates' if guaranteed else 'may not terminate'}: {ground}."))
        if result.status != "inconsistent":
            cards = first_cards(problem.constraints, self._shades)
            omitted = left_out(len(cards), len(problem.constraints), "tables")
            picture = (None if omitted else figure(problem.variables, cards)) or gallery(cards)
            body.append(panel("The equivalent problem", picture, shading(), omitted))
            body.append(element("div.panels", _changes(result)))
        why = f" ({result.stopped})" if result.stopped else ""
        meaning = f"with {result.rules}{why}, {clip(propagated_bound(result), 300)}"
        return Outcome(result.status, _MOODS.get(result.status, "open"), meaning, body)


def _departure(result: results.SolveResult) -> Content:
    departure = picked_departure(result)
    panels = (
        panel(
            title[0].upper() + title[1:],
            table(header, (cells(*(clip(cell, 60) for cell in row)) for row in rows[:_ROWS])),
            left_out(_ROWS, len(rows), f"{header[0]}s"),
        )
        for title, header, rows in (listings(result, departure) if departure else ())
    )
    return element("div.panels", panels)


def _changes(result: results.PropagateResult) -> Iterator[Content]:
    if changed := result.differences:
        rows = (cells(clip(d.name, 60), f"{d.tuples:,}") for d in changed[:_DOMAINS])
        omitted = left_out(_DOMAINS, len(changed), "tables")
        yield panel("What changed", table(["table", "tuples"], rows), omitted)
    if shrunk := [v for v in result.problem.variables if len(result.domains[v.name]) < v.size]:
        kept = []
        for variable in shrunk[:_DOMAINS]:
            left = result.domains[variable.name]
            values = clip(", ".join(map(shown, left[:60])), 80)
            kept.append(cells(clip(variable.name), f"{len(left):,} of {variable.size:,}", values))
        omitted = left_out(_DOMAINS, len(shrunk), "variables that lost values")
        yield panel("Values left", table(["variable", "keeps", "values"], kept), omitted)


def _show(result: results.ShowResult) -> Outcome:
    sides = result.columns.values()
    shades = [Shades(side.semiring, thinned(side.table.levels, _ROWS)) for side in sides]
    size = result.table.size
    rows = [
        (
            cells(*(clip(shown(value)) for value in pairs[0][0])),
            [shade.cell(level) for shade, (_, level) in zip(shades, pairs, strict=True)],
        )
        for pairs in islice(zip(*(side.rows() for side in sides), strict=True), _ROWS)
    ]
    header: list[Content] = [element("var", clip(name)) for name in result.variables]
    header += result.columns
    body = element("div.panel.long", table(header, rows), left_out(_ROWS, size, "rows"))
    return Outcome("", "plain", counted(size, "row"), body)


def _check(result: results.CheckResult) -> Outcome:
    rows = []
    for law in result.laws:
        word = (("no", "yes"), ("fails", "holds"))[law.required][law.holds]
        mood = ("bad", "good")[law.holds] if law.required else "plain"
        why = clip(law.explanation, 400) if law.counterexample else None
        rows.append(cells(law.name, element(f"span.badge.{mood}", word), law.method, why))
    body = element("div.panel.laws", table(["law", "", "method", "counterexample"], rows))
    if not result.holds:
        return Outcome("fails", "bad", "a law is broken", body)
    sampled = any(law.method == "sampled" for law in result.laws if law.required)
    meaning = "every law holds" + " on the levels sampled" * sampled
    return Outcome("holds", "open" if sampled else "good", meaning, body)
