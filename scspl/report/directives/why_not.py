"""What `why not` adds to the report of a solve: how its solution differs from the optimum.

A `Departure` holds that optimum (`base`), the changed variables (`moves`) and the changed levels.
"""

from collections.abc import Iterator, Sequence
from itertools import takewhile
from operator import eq

from scspl.base.values import OutputValue
from scspl.core.picking import unbeaten_criteria
from scspl.core.results import Departure, SolveResult
from scspl.report.assignments import value_text
from scspl.report.blocks import Block, NoteBlock, ReportOptions, TableBlock, TableCell
from scspl.report.directives.parts import constraint_cell, level_cell, omission_note
from scspl.report.document import Json, JsonRows, json_value
from scspl.report.style import counted
from scspl.semirings.names import with_names

_MAX_DIFFERENCES = 20
"""Without `--explain`, a terminal lists at most this many changed variables, or constraints."""
_MAX_WHOLE_LIST = 10
"""Of a longer list, only the part that changes is shown."""


def reason(result: SolveResult) -> str:
    """Answer the question in one sentence."""
    assert result.contrast
    semiring, optimum = result.problem.semiring, result.contrast.optimum
    best, departure = optimum.levels, result.departure
    if optimum.status == "inconsistent":
        return "the model has no solution without the condition either"
    if not best:
        return "no solution was found without the condition"
    if departure and (len(best) > 1 or len(result.solutions) > 1):
        return _reason_on_front(result, optimum, departure)
    if len(best) == 1:
        best_text, subject = with_names(semiring, best[0]), "optimum is"
    else:
        best_text = ", ".join(map(semiring.brief, best[:6])) + (", …" if len(best) > 6 else "")
        subject = "optima are"
    if optimum.status != "optimal":
        subject = "best level found is"
    without = f"without the condition, the {subject}"
    if not departure:
        return f"{without} {best_text}"
    if not departure.moves:
        return "the solution already satisfies the condition"
    if result.level in best:
        return f"the condition does not change the level; {without} also {best_text}"
    if any(not any(semiring.leq(level, top) for top in best) for level in result.levels):
        return f"the search without the condition ended too early, at level {best_text}"
    if result.status != "optimal":
        return f"the best solution found is worse; {without} {best_text}"
    return f"the condition makes the level worse; {without} {best_text}"


def _reason_on_front(result: SolveResult, optimum: SolveResult, departure: Departure) -> str:
    semiring, base = result.problem.semiring, departure.base.level
    levels = [solution.level for solution in result.solutions]
    optima = [solution.level for solution in optimum.solutions]
    level = levels[result.picked or 0]
    front = "the model's front" if optimum.status == "optimal" else "the front found for the model"
    point = f"point {(optimum.picked or 0) + 1} of {front}, {with_names(semiring, base)},"
    if not departure.moves:
        return f"{point} already satisfies the condition"
    if semiring.leq(base, level):
        return f"{point} can be changed to satisfy the condition, at a level that is no worse"
    best_in = unbeaten_criteria(semiring, level, levels)
    shared = [c.label for c in unbeaten_criteria(semiring, base, optima) if c in best_in]
    which = f"the best point in {shared[0]}" if shared else "the nearest point"
    instead = f"with the condition, {which} is {with_names(semiring, level)}"
    return f"{point} does not satisfy the condition; {instead}"


def difference_tables(result: SolveResult, options: ReportOptions) -> Iterator[Block]:
    """Yield tables of the variables and the constraints in which the picked solution differs."""
    if (departure := result.departure) is None:
        return
    semiring = result.problem.semiring
    limit = _MAX_DIFFERENCES if options.medium == "terminal" and not options.explain else None

    def table(title: str, header: list[str], rows: Sequence[Sequence[TableCell]]) -> TableBlock:
        kept = rows[:limit]
        lines: list[Sequence[TableCell] | NoteBlock] = list(kept)
        lines += omission_note(len(rows) - len(kept), "; --explain lists all")
        columns = ["{0}", "{1}", "->", "{2}", "{3}"][: len(header) + 1]
        return TableBlock(header, lines, len(lines), title, columns)

    if moves := departure.moves:
        title = f"{counted(len(moves), 'variable')} to change"
        title += "" if departure.fewest else " (fewer may be enough)"
        values = [[name, *_before_and_after(before, after)] for name, before, after in moves]
        yield table(title, ["variable", "before", "after"], values)
    rows: list[list[TableCell]] = []
    for origin, before, after in departure.changes:
        better, worse = semiring.leq(before, after), semiring.leq(after, before)
        levels = level_cell(semiring, before), level_cell(semiring, after)
        remark = "better" if better else "worse" if worse else ""
        rows.append([constraint_cell(origin), *levels, remark])
    if rows:
        rows.sort(key=lambda row: row[-1] == "better")
        yield table("constraints whose level differs", ["constraint", "before", "after", ""], rows)


def _before_and_after(before: OutputValue, after: OutputValue) -> list[str]:
    """Format two values. Of two long lists, a common prefix and a common suffix are left out."""
    if not (isinstance(before, list) and isinstance(after, list)) or len(before) <= _MAX_WHOLE_LIST:
        return [value_text(before), value_text(after)]
    old, new = ([value_text(item) for item in items] for items in (before, after))
    for _ in range(2):  # The second pass sees the lists reversed, and so shortens their ends.
        same = sum(takewhile(bool, map(eq, old, new)))
        if same > 2:
            old, new = (["…", *items[same - 1 :]] for items in (old, new))
        old, new = old[::-1], new[::-1]
    return [f"[{', '.join(items)}]" for items in (old, new)]


def add_json_fields(fields: Json, result: SolveResult) -> None:
    """Extend the JSON fields of a solve, and of its solutions, with the keys of `why not`."""
    assert result.contrast
    optimum, departures, _ = result.contrast
    rows, text = JsonRows(result.problem.semiring), result.problem.semiring.format
    for solution, departure in zip(fields["solutions"], departures, strict=False):
        if departure:
            solution["base"] = rows.row(departure.base.assignment, departure.base.level)
            solution["changes"] = [
                {"name": origin.name, "before": text(before), "after": text(after)}
                for origin, before, after in departure.changes
            ]
            solution["moves"] = [
                {"name": name, "before": json_value(before), "after": json_value(after)}
                for name, before, after in departure.moves
            ]
            solution["fewest"] = departure.fewest
    fields["directive"] = "why_not"
    fields["optimum"] = list(map(text, optimum.levels))
    fields["optimum_status"] = optimum.status
    fields["changes"] = fields["solutions"][result.picked or 0]["changes"] if departures else []
