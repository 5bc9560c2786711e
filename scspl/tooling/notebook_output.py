"""Draws the blocks of a result for a notebook: as plain HTML tables, with a text alternative."""

from collections.abc import Iterable, Iterator, Sequence
from html import escape
from itertools import islice

from scspl.base.grids import grid_of
from scspl.base.values import printable
from scspl.core.results import Result
from scspl.report import blocks
from scspl.report.assignments import NamedValues, value_text
from scspl.report.blocks import NoteBlock, TableBlock, plain_text, text_of
from scspl.report.directives import describe
from scspl.report.style import Style, counted
from scspl.report.text import render_result

_MAX_ROWS, _MAX_COLUMNS, _MAX_PARTS, _MAX_LINES = 200, 40, 60, 500
"""A notebook stores its output in its file, so long results are cut, with a note that says so."""


def representations(result: Result, options: blocks.ReportOptions) -> dict[str, str]:
    """Return the result as text and as HTML, by media type, as IPython displays it."""
    lines = render_result(result, Style(), options).splitlines()
    if len(lines) > _MAX_LINES:
        lines[_MAX_LINES:] = [f"… and {counted(len(lines) - _MAX_LINES, 'more line')}"]
    section = describe(result, options._replace(medium="notebook"))
    parts = list(islice(_parts(section.blocks), _MAX_PARTS + 1))
    if len(parts) > _MAX_PARTS:
        parts[-1] = _paragraph("… the rest is not shown")
    body = f"<p><b>{escape(lines[0])}</b></p>{_paragraph(section.remark)}{''.join(parts)}"
    # The classes keep MathJax from reading a `$` in a name as the start of a formula.
    html = f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'
    return {"text/plain": "\n".join(lines), "text/html": html}


def _parts(content: Iterable[blocks.Block]) -> Iterator[str]:
    for block in content:
        match block:
            case NoteBlock():
                yield _paragraph(plain_text(block.spans))
            case TableBlock() if block.if_too_wide is not None and len(block.header) > _MAX_COLUMNS:
                yield from _parts(block.if_too_wide)
            case TableBlock():
                yield _table(block)
            case blocks.ValuesBlock():
                yield from map(_table, _value_tables(block.items))
            case blocks.GroupBlock():
                yield _paragraph(block.title)
                yield from _parts(block.blocks)
            case blocks.ChartBlock():
                yield from _parts(block.fallback)


def _paragraph(text: str) -> str:
    return f"<p>{escape(printable(text))}</p>" if text else ""


def _table(table: TableBlock) -> str:
    def draw_row(tag: str, row: Sequence[blocks.TableCell] | NoteBlock) -> str:
        if isinstance(row, NoteBlock):
            text = escape(printable(plain_text(row.spans)))
            return f'<tr><td colspan="{len(table.header)}">{text}</td></tr>'
        if len(row) > _MAX_COLUMNS + 2:
            row = [*row[:_MAX_COLUMNS], "…", row[-1]]
        cells = (f"<{tag}>{escape(printable(text_of(cell)))}</{tag}>" for cell in row)
        return f"<tr>{''.join(cells)}</tr>"

    body = "".join(draw_row("td", row) for row in islice(table.rows, _MAX_ROWS))
    html = f"<table><thead>{draw_row('th', table.header)}</thead><tbody>{body}</tbody></table>"
    if table.row_count > _MAX_ROWS:
        html += _paragraph(f"… and {counted(table.row_count - _MAX_ROWS, 'more row')}")
    return _paragraph(f"{text_of(table.title)}:") + html if table.title else html


def _value_tables(items: Sequence[NamedValues]) -> list[TableBlock]:
    """Return a table of the single values, and then a grid for each array."""
    singles: list[tuple[str, str]] = []
    grids = []
    for item in items:
        indices = [index for index, _ in item.entries]
        if len(set(map(len, indices))) == 1 and not item.single and not item.is_sequence:
            grid = grid_of(zip(indices, item.cells, strict=True))
            if len(grid.columns) <= _MAX_COLUMNS:
                rows = [
                    [", ".join(map(item.to_text, index)), *(cell or "" for cell in cells)]
                    for index, cells in zip(grid.rows, grid.cells, strict=True)
                ]
                header = [item.name, *map(item.to_text, grid.columns)]
                grids.append(TableBlock(header, rows, len(rows)))
                continue
        singles += zip(item.names, item.cells, strict=True)
        if item.left_out:
            singles.append((f"not in {item.name}", value_text(list(item.left_out))))
    header = ["name" if any(item.is_output for item in items) else "variable", "value"]
    return [TableBlock(header, singles, len(singles)), *grids] if singles else grids
