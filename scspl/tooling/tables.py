"""Results as a notebook shows them: HTML tables, and the terminal's text to fall back on."""

from collections.abc import Iterable, Iterator, Sequence
from html import escape
from itertools import islice

from scspl.base.grids import grid_of
from scspl.base.values import printable
from scspl.core import Origin, results
from scspl.model.explanation import limiting
from scspl.report.assignments import (
    Arrays,
    NamedValues,
    output_items,
    shown,
    variable_items,
)
from scspl.report.contrast import listings, named, picked_departure, reason
from scspl.report.fronts import (
    is_front,
    level_items,
    listed_points,
    plan_items,
    point_items,
    sample_words,
)
from scspl.report.rows import propagated
from scspl.report.style import Style, counted
from scspl.report.text import effort, gap_lines, render_result, verdict
from scspl.semirings import Level, Semiring

_ROWS, _COLUMNS, _PARTS, _LINES = 200, 40, 60, 500
"""A notebook keeps its output in the file, so long results are cut, with a word that says so."""


def representations(result: results.Result, arrays: Arrays) -> dict[str, str]:
    """By media type."""
    lines = render_result(result, arrays, Style()).splitlines()
    if len(lines) > _LINES:
        lines[_LINES:] = [f"… and {counted(len(lines) - _LINES, 'more line')}"]
    parts = list(islice(_parts(result, arrays), _PARTS + 1))
    if len(parts) > _PARTS:
        parts[-1] = _note("… the rest is left out")
    # The classes keep MathJax from reading a `$` in a name as the start of a formula.
    page = f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{escape(lines[0])}</b></p>'
    return {"text/plain": "\n".join(lines), "text/html": f"{page}{''.join(parts)}</div>"}


def _note(text: str) -> str:
    return f"<p>{escape(printable(text))}</p>"


def _table(
    header: Sequence[str], rows: Iterable[Sequence[str]], count: int, caption: str = ""
) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        if len(cells) > _COLUMNS + 2:
            cells = [*cells[:_COLUMNS], "…", cells[-1]]
        return f"<tr>{''.join(f'<{tag}>{escape(printable(c))}</{tag}>' for c in cells)}</tr>"

    body = "".join(line("td", row) for row in islice(rows, _ROWS))
    table = f"<table><thead>{line('th', header)}</thead><tbody>{body}</tbody></table>"
    rest = _note(f"… and {counted(count - _ROWS, 'more row')}") if count > _ROWS else ""
    return (_note(caption) if caption else "") + table + rest


def _parts(result: results.Result, arrays: Arrays) -> Iterator[str]:
    match result:
        case results.SolveResult():
            yield from _solve(result, arrays)
        case results.ShowResult():
            yield _show(result)
        case results.EvaluateResult():
            yield from _items(output_items(result.outputs))
            yield _shares(list(result.constraints.items()), result.problem.semiring)
        case results.BoundResult():
            yield _note(f"α(P): {', '.join(verdict(result.abstract))}")
            if result.assignment is not None:
                reached = result.problem.semiring.brief(result.reached)
                yield _note(f"its solution reaches {reached} in the model:")
                yield from _items(
                    variable_items(result.assignment, arrays, result.problem.sequences)
                )
            yield from map(_note, gap_lines(result))
        case results.PropagateResult():
            yield from _propagate(result)
        case results.CheckResult():
            rows = (
                [
                    law.name,
                    ("holds" if law.required else "yes")
                    if law.holds
                    else ("FAILS" if law.required else "no"),
                    law.method,
                    law.explanation if law.counterexample else "",
                ]
                for law in result.laws
            )
            yield _table(["law", "verdict", "method", "counterexample"], rows, len(result.laws))


def _solve(result: results.SolveResult, arrays: Arrays) -> Iterator[str]:
    semiring, solutions = result.problem.semiring, result.solutions
    if result.expect:
        outcome = "holds" if result.expect.holds else "FAILS"
        yield _note(f"expect {semiring.brief(result.expect.level)}: {outcome}")
    if result.contrast:
        yield _note(reason(result))
    if len(solutions) > 1 and not result.contrast:
        yield from _solutions(result, arrays)
    if result.solution and (len(solutions) == 1 or result.picked is not None):
        if len(solutions) > 1 and not result.contrast:
            yield _note(
                f"{'point' if is_front(result) else 'solution'} {(result.picked or 0) + 1}:"
            )
        yield from _items(plan_items(result, [result.picked or 0], arrays)[0])
        if not result.contrast and (shares := limiting(result.problem, result.solution)):
            yield _shares(shares, semiring, "held down by:", most=5)
    if result.contrast:
        yield from _contrast(result, result.contrast)
    yield from map(_note, gap_lines(result))
    yield _note(f"by {effort(result)}")


def _solutions(result: results.SolveResult, arrays: Arrays) -> Iterator[str]:
    points, cells = listed_points(result), []
    for at, items in zip(points, plan_items(result, points[:_ROWS], arrays), strict=False):
        level = level_items(result.problem.semiring, result.solutions[at].level)
        items = [*point_items(result, at), *items] if is_front(result) else [*items, *level]
        # A variable may have the name of a criterion, so the spelling is a part of the key.
        cells.append(
            {(n, i.spell): cell for i in items for n, cell in zip(i.names, i.cells, strict=True)}
        )
    keys = list(dict.fromkeys(key for own in cells for key in own))
    rows = ([own.get(key, "") for key in keys] for own in cells)
    yield _table([name for name, _ in keys], rows, len(points))
    if len(points) < len(result.solutions):
        yield _note(f"{sample_words(len(points), result)}; -o NAME keeps all, for use in Python")


def _contrast(result: results.SolveResult, contrast: results.Contrast) -> Iterator[str]:
    if departure := picked_departure(result):
        for title, header, rows in listings(result, departure):
            yield _table(header, rows, len(rows), f"{title}:")
    if conflict := contrast.conflict:
        rows = [[named(origin)] for origin in conflict.constraints]
        how = "none can be left out" if conflict.minimal else "there was no time to find fewer"
        yield _table(["constraint"], rows, len(rows), f"these constraints conflict ({how}):")


def _items(items: Sequence[NamedValues]) -> Iterator[str]:
    """Arrays as grids, the last index along the columns."""
    grids = {
        at: grid
        for at, item in enumerate(items)
        if len({len(index) for index, _ in item.entries}) == 1
        if not item.single and not item.is_sequence
        for grid in [grid_of(zip((index for index, _ in item.entries), item.cells, strict=True))]
        if len(grid.columns) <= _COLUMNS
    }
    loose = (item for at, item in enumerate(items) if at not in grids)
    single: list[tuple[str, str]] = []
    for item in loose:
        single += zip(item.names, item.cells, strict=True)
        single += [(f"not in {item.name}", shown(list(item.left_out)))] * bool(item.left_out)
    if single:
        outputs = any(item.spell is not shown for item in items)
        yield _table(["name" if outputs else "variable", "value"], single, len(single))
    for at, grid in grids.items():
        spell = items[at].spell
        rows = (
            [", ".join(map(spell, index)), *(cell or "" for cell in cells)]
            for index, cells in zip(grid.rows, grid.cells, strict=True)
        )
        yield _table([items[at].name, *map(spell, grid.columns)], rows, len(grid.rows))


def _shares(
    shares: Sequence[tuple[Origin, Level]], semiring: Semiring, caption: str = "", most: int = _ROWS
) -> str:
    rows = [[named(origin), semiring.brief(level)] for origin, level in shares[:most]]
    rest = _note(f"… and {len(shares) - most:,} more") if len(shares) > most else ""
    return _table(["constraint", "level"], rows, len(rows), caption) + rest


def _show(result: results.ShowResult) -> str:
    sides = result.columns.values()
    rows = (
        [
            *map(shown, entries[0][0]),
            *(side.semiring.brief(level) for side, (_, level) in zip(sides, entries, strict=True)),
        ]
        for entries in zip(*(side.rows() for side in sides), strict=True)
    )
    return _table([*result.variables, *result.columns], rows, result.table.size)


def _propagate(result: results.PropagateResult) -> Iterator[str]:
    semiring = result.problem.semiring
    yield from (_note(f"note: {note}") for note in result.notes)
    if result.status == "inconsistent":
        return
    reduced = [v.name for v in result.problem.variables if len(result.domains[v.name]) < v.size]
    if reduced:
        kept = ([name, ", ".join(map(shown, result.domains[name]))] for name in reduced)
        yield _table(["variable", "values left"], kept, len(reduced))
    for constraint, rows in propagated(result):
        names = [variable.name for variable in constraint.scope]
        if not names:
            yield _note(f"{constraint.name}: {semiring.brief(constraint.level_at(()))}")
        elif rows is None:
            yield _note(f"{constraint.name}: a formula over {counted(len(names), 'variable')}")
        else:
            cells = ([*map(shown, values), semiring.brief(level)] for values, level in rows)
            yield _table([*names, "level"], cells, len(rows), f"{constraint.name}:")
