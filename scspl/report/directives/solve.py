"""Reports the result of `solve` or `why not`."""

from collections.abc import Iterator

from scspl.core.results import Conflict, SolveResult
from scspl.model.explanation import deciding_constraints
from scspl.report import blocks, fronts
from scspl.report.assignments import NamedValues, solution_items
from scspl.report.blocks import Block, GroupBlock, NoteBlock, ReportOptions, ValuesBlock
from scspl.report.directives import parts, why_not
from scspl.report.directives.parts import bound_text, level_text, solution_table, status_highlight
from scspl.report.document import Json, JsonRows, origin_fields
from scspl.report.phrases import bound_name
from scspl.report.style import Style, counted
from scspl.report.text_values import item_lines
from scspl.semirings.names import with_names

_MAX_LIMITING = 5
"""Without `--explain`, at most this many of the constraints that worsen the level are named."""
_MAX_VIA_LEVEL = 40
"""The note on an abstraction omits levels whose text has this many characters or more."""
_VALUE_LINES = 60
"""The values of all points of a front are shown if they take no more lines of text than this."""
_ALL_POINTS_HINTS = {
    "terminal": "--output front.csv lists all points; --pick N describes point N",
    "notebook": "-o NAME keeps all points in a Python variable",
}


def describe(result: SolveResult, options: ReportOptions) -> blocks.ResultSection:
    word = "why not" if result.contrast else "solve"
    headline = status_highlight(result.status), f", {summary(result)}"
    remark = why_not.reason(result) if result.contrast else ""
    title = f"{word} {result.question}".strip()
    return blocks.ResultSection(title, headline, _blocks(result, options), remark)


def summary(result: SolveResult) -> str:
    """Say in a few words what was found and what is proved. This text follows the status."""
    semiring, solutions, levels = result.problem.semiring, result.solutions, result.levels
    if result.status == "inconsistent":
        if result.contrast and result.contrast.optimum.solutions and result.cutoff is None:
            return "no solution satisfies the condition"
        if result.cutoff in (None, semiring.zero):
            return "every assignment is forbidden"
        return f"no solution is better than {semiring.brief(result.cutoff)}"
    if len(levels) > 1:
        found = f"{counted(len(levels), 'level')} on the Pareto front"
    else:
        found = f"level {level_text(semiring, levels[0])}" if solutions else "no solution found"
    if result.top and len(solutions) > 1:
        found += f", the {len(solutions):,} best solutions"
    elif len(solutions) > len(levels):
        found += f", {counted(len(solutions), 'solution')}"
    if result.status == "optimal":
        return found
    found += ", not proved optimal" if solutions else ""
    found += f" ({result.stopped})" if result.stopped else ""
    return f"{found}; {bound}" if (bound := bound_text(semiring, result.bound)) else found


def _blocks(result: SolveResult, options: ReportOptions) -> Iterator[Block]:
    semiring = result.problem.semiring
    if evidence := result.stats.get("evidence"):
        yield NoteBlock(f"given the evidence in {evidence}")
    yield blocks.ChartBlock("solutions", (result,), _solutions(result, options))
    yield from why_not.difference_tables(result, options)
    if conflict := _conflict(result, options):
        is_inconsistent = conflict.level == semiring.zero
        what = "conflict" if is_inconsistent else "alone make a better level impossible"
        how = "none can be left out" if conflict.minimal else "time ran out, so fewer may be enough"
        rows = [[parts.constraint_cell(origin)] for origin in conflict.constraints]
        title = f"these constraints {what} ({how})"
        yield blocks.TableBlock(["constraint"], rows, len(rows), title, ["{0}"])
    elif result.status == "inconsistent" and result.cutoff is None and options.medium != "notebook":
        yield NoteBlock("--explain finds the constraints that conflict", minor=True)
    if result.distance is not None:
        yield NoteBlock(fronts.distance_words(result.distance))
    else:
        yield from parts.gap_note(semiring, result.level, result.bound, result.gap)
    yield blocks.ChartBlock("bounds", (result,))
    if via := result.stats.get("via"):
        gains = [f"{counted(via['tuples_lowered'], 'tuple')} tightened"]
        if "reached" in via and len(via["reached"]) < _MAX_VIA_LEVEL:
            gains.append(f"solution at level {via['reached']}")
        trivial = semiring.format(semiring.top)
        if (bound := via.get("bound", trivial)) != trivial and len(bound) < _MAX_VIA_LEVEL:
            gains.append(f"{bound_name(semiring)} {bound}")
        if "confined" in via:
            gains.append("search restricted to the abstract optima")
        yield NoteBlock(f"via {via['abstraction']}: {', '.join(gains)}")
    if result.recognised:
        yield NoteBlock(f"the semiring is recognised as {result.recognised}", minor=True)
    if "methods" in result.stats or options.medium != "terminal":
        yield NoteBlock(_methods_and_work(result), minor=True)
    if result.expect:
        label = f"expect {semiring.brief(result.expect.level)}: "
        if result.expect.holds:
            yield NoteBlock([label, blocks.Highlight("holds", "good")])
        else:
            proved = result.status in ("optimal", "inconsistent")
            cause = "that level is not optimal" if proved else "optimality is not proved"
            yield NoteBlock([label, blocks.Highlight("FAILS", "bad"), f", because {cause}"])


def _conflict(result: SolveResult, options: ReportOptions) -> Conflict | None:
    return options.conflict or (result.contrast.conflict if result.contrast else None)


def _methods_and_work(result: SolveResult) -> str:
    stats = result.stats
    *others, last = stats.get("methods") or [result.solver]
    phrases = [f"methods: {', '.join(others)} and {last}" if others else f"method: {last}"]
    phrases += [
        counted(stats[f"{noun}s"], noun)
        for noun in ("stage", "cut", "node", "step", "move", "subproblem")
        if stats.get(f"{noun}s")
    ]
    if "winner" in stats:
        phrases.append(f"winning solver: {stats['winner']}")
    if stats["seconds"] >= 1:
        phrases.append(f"{stats['seconds']:.1f} s")
    return ", ".join(phrases)


def _solutions(result: SolveResult, options: ReportOptions) -> Iterator[Block]:
    """Yield the values of the solutions, and the constraints that decide the picked one's level."""
    if (solution := result.solution) is None:
        return
    problem, several = result.problem, len(result.solutions) > 1
    explains_one = not several or options.explain or result.picked is not None
    if not several or result.contrast:
        yield ValuesBlock(*solution_items(result, [solution], options.arrays, options.variables))
    elif fronts.is_front(result):
        yield from _front(result, options, explains_one)
    else:
        yield from _solution_list(result, options)
    if result.departure or not explains_one:
        return
    noun = "point" if fronts.is_front(result) else "solution"
    subject = f"the level of {noun} {(result.picked or 0) + 1}" if several else "the level"
    limit = None if options.explain else _MAX_LIMITING
    hint = "; --explain lists all" if options.medium == "terminal" else ""
    for effect, levels in deciding_constraints(problem, solution).items():
        title = f"constraints that make {subject} {effect}"
        yield from parts.constraint_levels(problem.semiring, levels, title, limit, hint)


def _solution_list(result: SolveResult, options: ReportOptions) -> Iterator[Block]:
    """Yield a row for each solution if that fits, and otherwise a group for each."""
    semiring, solutions = result.problem.semiring, result.solutions
    values = solution_items(result, solutions, options.arrays, options.variables)
    pairs = list(zip(values, (solution.level for solution in solutions), strict=True))
    groups = (
        GroupBlock(f"level {with_names(semiring, level)}", [ValuesBlock(items)], prominent=True)
        for items, level in pairs
    )
    rows = ([*items, *fronts.level_items(semiring, level)] for items, level in pairs)
    return solution_table(rows, otherwise=groups)


def _front(result: SolveResult, options: ReportOptions, picked_only: bool) -> Iterator[Block]:
    """Yield a table of the points. If their values do not fit in it, the values follow: those of
    every point, or of the picked point alone with `picked_only` or if the front is long."""
    semiring, solutions = result.problem.semiring, result.solutions
    points = fronts.listed_points(result)
    listed = [solutions[point] for point in points]
    items = solution_items(result, listed, options.arrays, options.variables)
    values = dict(zip(points, items, strict=True))
    levels = {
        point: [fronts.text_item("point", str(point + 1)), *fronts.level_items(semiring, s.level)]
        for point, s in zip(points, listed, strict=True)
    }
    notes, hint = [], NoteBlock(_ALL_POINTS_HINTS[options.medium], minor=True)
    if is_sample := len(points) < len(solutions):
        count = f"{len(points)} of {len(solutions):,} points"
        sample = f"{count}: the best in each criterion, and a sample of the others"
        notes = [NoteBlock(sample, minor=True), hint]

    def narrow_layout() -> Iterator[Block]:
        rows = ([*levels[p], *filter(_is_scalar_output, values[p])] for p in points)
        yield from solution_table(rows, notes, otherwise=solution_table(levels.values(), notes))
        shown = [result.picked or 0] if is_sample or picked_only else points
        if not (is_sample or picked_only or result.every):
            lines = sum(2 + len(item_lines(values[point], Style())) for point in points)
            if lines > _VALUE_LINES:
                yield hint
                shown = [result.picked or 0]
        for point in shown:
            title = f"point {point + 1}, level {with_names(semiring, solutions[point].level)}"
            yield GroupBlock(title, [ValuesBlock(values[point])], prominent=True)

    return solution_table(([*levels[p], *values[p]] for p in points), notes, narrow_layout())


def _is_scalar_output(item: NamedValues) -> bool:
    return item.is_output and item.single and not isinstance(item.entries[0][1], list)


def json_fields(result: SolveResult, options: ReportOptions) -> Json:
    semiring = result.problem.semiring
    rows = JsonRows(semiring)
    fields: Json = {
        "status": result.status,
        "solutions": [rows.solution(solution) for solution in result.solutions],
        "bound": semiring.format(result.bound),
        "solver": result.solver,
        "stats": {**result.stats, "seconds": round(result.stats["seconds"], 6)},
    }
    if result.stopped:
        fields["stopped"] = result.stopped
    if result.recognised:
        fields["recognised"] = result.recognised
    if result.gap is not None:
        fields["gap"] = semiring.format(result.gap)
    if result.distance is not None:
        fields["distance"] = float(fronts.rounded_up(result.distance, 4))
    if result.picked is not None:
        fields["picked"] = result.picked + 1
    if expect := result.expect:
        fields["expect"] = {"level": semiring.format(expect.level), "holds": expect.holds}
    if result.contrast:
        why_not.add_json_fields(fields, result)
    if conflict := _conflict(result, options):
        members = [origin_fields(origin) for origin in conflict.constraints]
        fields["conflict"] = {"constraints": members, "minimal": conflict.minimal}
    return fields
