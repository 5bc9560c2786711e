"""Assignments, and the share that each constraint has in their levels."""

from collections.abc import Collection, Mapping, Sequence
from itertools import islice

from scspl.base.values import Value
from scspl.core import Origin, Problem
from scspl.core.results import Solution, SolveResult
from scspl.model import Model
from scspl.model.explanation import limiting
from scspl.model.model import VariableArray
from scspl.report.assignments import shown
from scspl.report.html.levels import Shades
from scspl.report.html.markup import (
    Content,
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
    table,
    text,
    width_of,
)
from scspl.report.html.source import Listing
from scspl.report.style import counted
from scspl.semirings import Level

_ROWS, _OPENED, _COLUMNS = 50, 6, 18
_VALUES, _SHARES, _WITNESSES, _SIDE = 120, 14, 3, 100


def binding(name: str, value: Content, key: int | None = None) -> Html:
    return element("span.binding", element("var", clip(name)), element("b", value, data_k=key))


class Solutions:
    def __init__(self, model: Model, shades: Shades, listing: Listing) -> None:
        self._model, self._shades, self._listing = model, shades, listing

    def draw(self, result: SolveResult) -> Html | None:
        problem, solutions = result.problem, result.solutions
        if len(solutions) < 2:
            return self._explained(problem, solutions[0]) if solutions else None
        if whole := self._table(problem, solutions):
            return whole
        folds, opened = [], _OPENED if len(problem.constraints) > 200 else 4 * _OPENED
        for at, solution in enumerate(solutions[:_ROWS]):
            pairs = (f"{name} = {shown(v)}" for name, v in islice(solution.assignment.items(), 30))
            level = element("b", clip(problem.semiring.brief(solution.level), 60))
            line = join(level, " ", clip(", ".join(pairs), 110))
            if at < opened:
                body = self._explained(problem, solution)
                folds.append(
                    element("details.solution", element("summary", line), body, open=not at)
                )
            else:
                folds.append(element("p.solution", line))
        return join(
            folds,
            left_out(_ROWS, len(solutions), "solutions"),
            left_out(opened, len(folds), "of these in detail"),
        )

    def _table(self, problem: Problem, solutions: Sequence[Solution]) -> Html | None:
        """A row for each solution, if the columns are few."""
        listed, names = solutions[:_ROWS], list(solutions[0].assignment)
        if len(names) > _COLUMNS or len(problem.constraints) > 1000:
            return None
        if any(len(solution.witnesses) != 1 for solution in listed):
            return None
        semiring = problem.semiring
        shares = [problem.shares(solution.witnesses[0]) for solution in listed]
        origins, remark = list(shares[0]), None
        if len(origins) > 8:
            origins = [o for o in origins if any(own[o] != semiring.one for own in shares)]
            if idle := len(shares[0]) - len(origins):
                remark = note(f"Left out, as neutral in every row: {counted(idle, 'constraint')}.")
        if len(names) + len(origins) > _COLUMNS:
            return None
        header: list[Content] = [*(element("var", clip(name)) for name in names), "level"]
        header += [element("small", clip(origin.name)) for origin in origins]
        rows = (
            (
                cells(*(clip(shown(value)) for value in solution.assignment.values())),
                element("td.total", clip(semiring.brief(solution.level), 200)),
                [self._shades.cell(own[origin]) for origin in origins],
            )
            for solution, own in zip(listed, shares, strict=True)
        )
        omitted = left_out(_ROWS, len(solutions), "solutions")
        return panel("Solutions, and each constraint's share", table(header, rows), remark, omitted)

    def _explained(self, problem: Problem, solution: Solution) -> Html:
        witnesses = solution.witnesses
        holding = {origin for origin, _ in limiting(problem, solution)}
        parts: list[Content] = []
        for witness in witnesses[:_WITNESSES]:
            rest = {n: v for n, v in problem.names(witness).items() if n not in solution.assignment}
            extension = [note("Extended by"), self.assignment(rest)] if rest else None
            parts.append(
                element(
                    "div.panels",
                    panel("Assignment", self.assignment(solution.assignment), extension),
                    self.shares(problem.shares(witness), holding),
                )
            )
        if len(witnesses) > 1:
            count = counted(len(witnesses), "full assignment")
            parts.insert(0, note(f"This level is the + of the levels of {count}."))
        return join(parts, left_out(_WITNESSES, len(witnesses), "full assignments"))

    def shares(self, shares: Mapping[Origin, Level], holding: Collection[Origin] = ()) -> Html:
        semiring, listed, omitted = self._shades.semiring, list(shares), None
        if len(listed) > _SHARES:
            listed = [origin for origin in listed if shares[origin] != semiring.one]
            listed.sort(key=lambda origin: semiring.sort_key(shares[origin]), reverse=True)
            words = f"{len(shares) - len(listed):,} of {len(shares):,} constraints are neutral."
            omitted = note(words), left_out(_SHARES, len(listed), "others, the worst first")
        rows = [
            (
                cells(
                    clip(origin.name, 40),
                    self._listing.link(origin.line if origin.label else 0, origin.file),
                ),
                self._shades.cell(shares[origin]),
                element("td.remark", "holds it down" if origin in holding else None),
            )
            for origin in listed[:_SHARES]
        ]
        total = element("td.total", clip(semiring.brief(semiring.product(shares.values())), 200))
        body = table(["constraint", "", "level", ""], [*rows, (cells("× of all", ""), total)])
        return panel("Each constraint's share", body, omitted)

    def assignment(self, values: Mapping[str, Value]) -> Html:
        """A matrix of variables as a grid, and a row over one domain as a board too."""
        rest, pictures = dict(values), []
        for name, array in list(self._model.arrays.items())[:8]:
            if not array.variables or not all(member in values for member in array.variables):
                continue
            if len(array.indices) == 2 and max(map(len, array.indices)) <= 30:
                rows = (
                    [element("th", clip(shown(index)), scope="row")]
                    + [cells(clip(shown(rest.pop(member)))) for member in members]
                    for index, members in _rows_of(array)
                )
                header = [element("var", clip(name)), *(clip(shown(i)) for i in array.indices[1])]
                pictures.append(element("div.array", table(header, rows)))
            elif len(array.indices) == 1 and (board := self._board(array, values)):
                pictures.append(board)
        pairs = [binding(n, clip(shown(value), 60)) for n, value in islice(rest.items(), _VALUES)]
        return join(
            pictures,
            element("p.bindings", pairs) if values else note("There are no variables."),
            left_out(_VALUES, len(rest), "variables"),
        )

    def _board(self, array: VariableArray, values: Mapping[str, Value]) -> Html | None:
        problem = self._model.problem
        if not 4 <= len(array.variables) <= _SIDE:
            return None
        members = [problem.variables[problem.named[name]] for name in array.variables]
        domain = members[0].domain
        if not 3 <= len(domain) <= _SIDE or any(member.domain != domain for member in members):
            return None
        unit = min(36, 400 / max(len(members), len(domain)))
        names, labels = [clip(m.name, 14) for m in members], [clip(shown(v), 10) for v in domain]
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


def _rows_of(array: VariableArray) -> list[tuple[Value, tuple[str, ...]]]:
    width = len(array.indices[1])
    return [
        (i, array.variables[n * width : (n + 1) * width]) for n, i in enumerate(array.indices[0])
    ]
