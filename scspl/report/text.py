"""Draws the blocks of a result as text for a terminal."""

from collections.abc import Iterable

from scspl.base.values import printable
from scspl.core import Origin
from scspl.core.results import Result
from scspl.report import blocks
from scspl.report.directives import describe
from scspl.report.style import Style, cell_width, columns, indented
from scspl.report.text_values import item_lines

_COLOURS = {"good": "green", "bad": "red", "unproved": "yellow"}
_MEASURED_ROWS = 100
"""Whether a table fits the terminal is judged by this many of its first lines."""


def render_result(result: Result, style: Style, options: blocks.ReportOptions | None = None) -> str:
    """Return the text that the command prints for a result."""
    options = options or blocks.ReportOptions()
    title, headline, content, remark = describe(result, options)
    heading = style("bold", printable(title))
    if result.line:
        where = Origin(line=result.line, file=options.file).where
        heading += style("dim", f" ({printable(where)})")
    if headline:
        heading += f": {_spans(headline, style)}"
    remark = printable(remark)
    if len(remark) >= style.width - 2:
        remark = remark.replace("; ", ";\n")
    return "\n".join([heading, *indented([*remark.splitlines(), *_lines(content, style)])]) + "\n"


def _spans(spans: Iterable[blocks.Span], style: Style) -> str:
    texts = []
    for span in spans:
        text = printable(blocks.text_of(span))
        colour = isinstance(span, blocks.Highlight) and _COLOURS.get(span.tone)
        texts.append(style(colour, text) if colour else text)
    return "".join(texts)


def _lines(content: Iterable[blocks.Block], style: Style) -> list[str]:
    lines: list[str] = []
    for block in content:
        match block:
            case blocks.NoteBlock():
                text = _spans(block.spans, style)
                lines.append(style("dim", text) if block.minor else text)
            case blocks.TableBlock():
                lines += _table(block, style)
            case blocks.ValuesBlock():
                lines += item_lines(block.items, style)
            case blocks.GroupBlock():
                if block.prominent and lines:
                    lines.append("")
                title = printable(block.title)
                lines.append(style("bold", title) if block.prominent else title)
                lines += indented(_lines(block.blocks, style))
            case blocks.ChartBlock():
                lines += _lines(block.fallback, style)
    return lines


def _table(table: blocks.TableBlock, style: Style) -> list[str]:
    formats = table.terminal_columns
    texts = [] if formats else [list(map(printable, table.header))]
    notes: list[tuple[int, blocks.NoteBlock]] = []
    red_lines = []
    for row in table.rows:
        if isinstance(row, blocks.NoteBlock):
            notes.append((len(texts), row))
            continue
        cells = [printable(cell if isinstance(cell, str) else cell.text) for cell in row]
        if style.colour and any(isinstance(c, blocks.Highlight) and c.tone == "bad" for c in row):
            red_lines.append(len(texts))
        texts.append([column.format(*cells) for column in formats] if formats else cells)
    lines = columns(texts, style, header=not formats)
    width = max(map(cell_width, lines[1:_MEASURED_ROWS]), default=0)
    if table.if_too_wide is not None and width > style.width - 2:
        return _lines(table.if_too_wide, style)
    for position in red_lines:
        lines[position] = style("red", lines[position])
    for position, note in reversed(notes):
        lines[position:position] = _lines([note], style)
    return [_spans([table.title, ":"], style), *indented(lines)] if table.title else lines
