"""Draws solutions: their values and charts, and the level that each constraint contributes.

A solution's *witnesses* are the full assignments that give its level; usually there is one.
"""

from collections.abc import Mapping, Sequence
from itertools import islice

from scspl.base.values import OutputValue
from scspl.core import Problem
from scspl.core.results import Solution, SolveResult
from scspl.model import Model
from scspl.model.explanation import deciding_constraints
from scspl.model.model import VariableArray
from scspl.report.assignments import output_items, value_text, variable_items
from scspl.report.fronts import is_front
from scspl.report.html import markup
from scspl.report.html.breakdown import breakdown
from scspl.report.html.gantt import gantt
from scspl.report.html.grids import ValueRenderer
from scspl.report.html.levels import Shades
from scspl.report.html.lists import ListCharts
from scspl.report.html.markup import Content, Html, clip, element, join, note, omitted_note, panel
from scspl.report.html.packing import packing
from scspl.report.html.schedule import ResourceFinder
from scspl.report.html.source import SourceListing
from scspl.report.html.svg import drawing, path, text, width_of
from scspl.report.style import cell_width, counted
from scspl.semirings import Form
from scspl.semirings.names import with_names

_MAX_SOLUTIONS, _MAX_DETAILED, _MAX_COLUMNS = 50, 6, 18
_MAX_WITNESSES, _MAX_BOARD_SIDE, _MAX_BOARDS = 3, 100, 4
_PAGE_CHARACTERS = 122
"""The number of characters that fit in a table row as wide as the page."""


class SolutionRenderer:
    def __init__(self, model: Model, shades: Shades, listing: SourceListing) -> None:
        self._model, self._shades, self._listing = model, shades, listing
        self._schedule = ResourceFinder(model.problem)
        self._lists = ListCharts(model)
        self._domains = {variable.name: variable.domain for variable in model.problem.variables}

    def draw(self, result: SolveResult) -> Html | None:
        """Draw one solution in detail, or several as a table or as a list of expandable lines."""
        problem, solutions = result.problem, result.solutions
        if (picked := result.solution) is None:
            return None
        departure = result.departure
        former = {move.variable: move.before for move in departure.moves} if departure else None
        if len(solutions) == 1 or result.contrast:
            return self.explained(problem, picked, former)
        plotted = problem.semiring.form is Form.PARETO
        too_many = plotted and len(solutions) > _MAX_SOLUTIONS
        solution_table = None if too_many else self._table(problem, solutions)
        if result.picked is not None or (plotted and not solution_table):
            title = f"{'Point' if is_front(result) else 'Solution'} {(result.picked or 0) + 1}"
            level = clip(with_names(problem.semiring, picked.level), 200)
            heading = element("h3", f"{title} in detail, level {level}")
            return join(solution_table, heading, self.explained(problem, picked))
        if solution_table:
            lists = self._lists.draw(picked.witnesses[0], picked.outputs)
            return join(solution_table, [note("The first solution:"), lists] if lists else None)
        entries, opened = [], _MAX_DETAILED if len(problem.constraints) > 200 else 4 * _MAX_DETAILED
        for at, solution in enumerate(solutions[:_MAX_SOLUTIONS]):
            values = solution.outputs or solution.assignment
            pairs = (f"{name} = {value_text(value)}" for name, value in islice(values.items(), 30))
            level = element("b", clip(problem.semiring.brief(solution.level), 60))
            line = join(level, " ", clip(", ".join(pairs), 110))
            if at < opened:
                body = element("summary", line), self.explained(problem, solution)
                entries.append(element("details.solution", body, open=not at))
            else:
                entries.append(element("p.solution", line))
        return join(
            entries,
            omitted_note(_MAX_SOLUTIONS, len(solutions), "solutions"),
            omitted_note(opened, len(entries), "of these in detail"),
        )

    def _table(self, problem: Problem, solutions: Sequence[Solution]) -> Html | None:
        """Return a table with a row for each solution, or None if it would be too wide."""
        listed = solutions[:_MAX_SOLUTIONS]
        values = [_columns(solution) for solution in listed]
        names = [name for name, _ in values[0]]
        if any([name for name, _ in row] != names for row in values):
            return None
        if len(names) > _MAX_COLUMNS or len(problem.constraints) > 1000:
            return None
        if any(len(solution.witnesses) != 1 for solution in listed):
            return None
        semiring = problem.semiring
        row_levels = [problem.shares(solution.witnesses[0]) for solution in listed]
        # A leg of a sequence that only other solutions have is neutral in this solution.
        neutral = {origin: semiring.one for levels in row_levels for origin in levels}
        row_levels = [neutral | levels for levels in row_levels]
        origins, remark = list(neutral), None
        if len(origins) > 8:
            origins = [o for o in origins if any(row[o] != semiring.one for row in row_levels)]
            if neutral_count := len(neutral) - len(origins):
                left_out = counted(neutral_count, "constraint")
                remark = note(
                    f"Not shown, because their level is neutral in every row: {left_out}."
                )
        texts = [
            [*(words for _, words in row), semiring.brief(solution.level)]
            for row, solution in zip(values, listed, strict=True)
        ]
        columns = zip([*names, "level"], *texts, strict=True)
        widths: list[float] = [max(map(cell_width, column)) + 3 for column in columns]
        for origin in origins:
            longest = max(len(semiring.brief(levels[origin])) for levels in row_levels)
            widths.append(max(0.85 * cell_width(origin.name), longest) + 3)
        if sum(widths) > _PAGE_CHARACTERS:
            return None
        header: list[Content] = [*(element("var", clip(name)) for name in names), "level"]
        header += [element("small", clip(origin.name)) for origin in origins]
        rows = (
            (
                markup.cells(*(clip(words, _PAGE_CHARACTERS) for _, words in row)),
                element("td.total", clip(semiring.brief(solution.level), 200)),
                [self._shades.cell(levels[origin]) for origin in origins],
            )
            for solution, row, levels in zip(listed, values, row_levels, strict=True)
        )
        omitted = omitted_note(_MAX_SOLUTIONS, len(solutions), "solutions")
        title = "Solutions, with the level of each constraint"
        return panel(title, markup.table(header, rows), remark, omitted)

    def explained(
        self, problem: Problem, solution: Solution, former: Mapping[str, OutputValue] | None = None
    ) -> Html:
        """Draw a solution in detail. `former` has the old values of the changed variables."""
        witnesses, grids = solution.witnesses, ValueRenderer(self._domains, former or {})
        worsening = dict(deciding_constraints(problem, solution)["worse"])
        parts: list[Content] = []
        if solution.outputs:
            parts.append(panel("Outputs", grids.draw(output_items(solution.outputs))))
        for witness in witnesses[:_MAX_WITNESSES]:
            rest = {n: v for n, v in problem.names(witness).items() if n not in solution.assignment}
            chart = join(
                self._lists.draw(witness, solution.outputs),
                gantt(self._schedule.resources(witness)),
                packing(self._schedule.sheets(witness)),
            )
            values = [self._assignment(solution.assignment, grids, boards=not chart)]
            if rest:
                values += [note("Other variables:"), self._assignment(rest, grids, boards=False)]
            if former:
                values.append(note("Point at an outlined value to see what it was before."))
            levels = breakdown(problem.shares(witness), worsening, self._shades, self._listing)
            parts += [chart, element("div.panels", panel("Assignment", values), levels)]
        if len(witnesses) > 1:
            count = counted(len(witnesses), "full assignment")
            parts.insert(0, note(f"This level is the + of the levels of {count}."))
        return join(parts, omitted_note(_MAX_WITNESSES, len(witnesses), "full assignments"))

    def _assignment(
        self, values: Mapping[str, OutputValue], grids: ValueRenderer, boards: bool
    ) -> Html:
        """Draw the values. With `boards`, suitable arrays are also drawn as boards."""
        if not values:
            return note("There are no variables.")
        rows = (
            array
            for array in self._model.arrays.values()
            if boards and len(array.indices) == 1 and all(v in values for v in array.variables)
        )
        drawn = islice(filter(None, (self._board(array, values) for array in rows)), _MAX_BOARDS)
        return join(grids.draw(variable_items(values, self._model.arrays)), drawn)

    def _board(self, array: VariableArray, values: Mapping[str, OutputValue]) -> Html | None:
        """Draw a one-dimensional array of integers as a board, as for the n-queens problem: a row
        for each variable, with a dot in the column of its value. Return None for other arrays."""
        problem = self._model.problem
        if not 4 <= len(array.variables) <= _MAX_BOARD_SIDE or array.variables[0] in problem.lists:
            return None
        members = [problem.variable(name) for name in array.variables]
        domain = members[0].domain
        if not 3 <= len(domain) <= _MAX_BOARD_SIDE or any(m.domain != domain for m in members):
            return None
        unit = min(36, 400 / max(len(members), len(domain)))
        # If the rows are too narrow to label each one, the reader can identify them only by number.
        named = not all(type(index) is int for index in array.indices[0])
        if not all(type(value) is int for value in domain) or (named and unit < 16):
            return None
        names = [clip(member.name, 30) for member in members]
        labels = [clip(value_text(value), 10) for value in domain]
        left, parts = width_of(*names) * 0.87 + 10, []
        right, floor = left + unit * len(domain), 22 + unit * len(members)
        for at in range(0, len(domain), 1 + int((width_of(*labels) + 4) / unit)):
            parts.append(text((left + unit * (at + 0.5), 10), labels[at], "small"))
        for at in range(0, len(members), 1 + int(16 / unit)):
            parts.append(text((left - 6, 22 + unit * (at + 0.5)), names[at], "small.end"))
        lines = [f"M{left + unit * n:.1f} 22V{floor:.1f}" for n in range(len(domain) + 1)]
        lines += [f"M{left:.1f} {22 + unit * n:.1f}H{right:.1f}" for n in range(len(members) + 1)]
        parts.append(path("grid", *lines))
        for at, member in enumerate(members):
            x = left + unit * (member.position(values[member.name]) + 0.5)
            parts.append(element("circle.best", cx=x, cy=22 + unit * (at + 0.5), r=unit * 0.34))
        size = right + width_of(*labels) / 2, floor + 4
        return drawing("board", size, "A row for each variable, a column for each value", parts)


def _columns(solution: Solution) -> list[tuple[str, str]]:
    items = output_items(solution.outputs) + variable_items(solution.assignment, {})
    return [pair for item in items for pair in zip(item.names, item.cells, strict=True)]
