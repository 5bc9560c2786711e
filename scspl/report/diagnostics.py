"""Formats an error or a warning: the message, the underlined source line, and a hint."""

from scspl.base.errors import Diagnostic
from scspl.base.values import printable
from scspl.report.style import Style, cell_width

_WINDOW = 100
"""A longer line is cut to this many characters around the error."""


def render_diagnostic(diagnostic: Diagnostic, style: Style, excerpt: str | None = None) -> str:
    """An `excerpt` is quoted instead of the whole line. If it is empty, nothing is quoted."""
    colour = "red" if diagnostic.severity == "error" else "yellow"
    heading = style(colour, f"{diagnostic.severity}[{diagnostic.code}]")
    lines = [f"{heading}: {style('bold', printable(diagnostic.message))}"]
    place = diagnostic.place
    margin = " " * len(str(place.line if place else ""))
    if place:
        where = ":".join(str(part) for part in place[:3] if part)
        lines.append(f"{margin}{style('blue', '-->')} {printable(where)}")
    if place and excerpt is not None:
        place = place._replace(column=1, length=len(excerpt), text=excerpt)
    if place and place.text.strip() and place.column:
        start = place.column - 1
        first = max(0, start - _WINDOW // 2) if len(place.text) > _WINDOW else 0

        def segment(low: int, high: int) -> str:
            return printable(place.text[low : min(high, first + _WINDOW)].replace("\t", "    "))

        before = ("…" if first else "") + segment(first, start)
        marks = "^" * max(1, cell_width(segment(start, start + place.length)))
        rest = segment(start, len(place.text)) + ("…" if place.text[first + _WINDOW :] else "")
        bar = style("blue", "|")
        lines += [
            f"{margin} {bar}",
            f"{style('blue', str(place.line))} {bar} {before}{rest}",
            f"{margin} {bar} {' ' * cell_width(before)}{style(colour, marks)}",
        ]
    if diagnostic.hint:
        lines.append(f"{margin} {style('blue', '=')} help: {printable(diagnostic.hint)}")
    return "\n".join(lines) + "\n"
