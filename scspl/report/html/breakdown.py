"""Breaks a solution's level down into the levels of its constraints, and of their labels."""

from collections.abc import Container, Mapping
from fractions import Fraction

from scspl.base.numbers import is_finite
from scspl.core import Origin
from scspl.report.html.levels import Shades
from scspl.report.html.markup import Html, cells, clip, element, note, omitted_note, panel, table
from scspl.report.html.source import SourceListing
from scspl.report.html.svg import drawing
from scspl.semirings import Form, Level

_MAX_LABELS, _MAX_CONSTRAINTS, _BAR_WIDTH = 30, 14, 120
_Levels = Mapping[Origin, Level]


def breakdown(
    levels: _Levels, marked: Container[Origin], shades: Shades, listing: SourceListing
) -> list[Html | None]:
    """Return a table by label and a table by constraint. `levels` has each constraint's level, and
    `marked` the constraints that make the solution's level worse."""
    semiring, listed, omitted = shades.semiring, list(levels), None
    by_label = _by_label(levels, shades, listing)
    if by_label or len(listed) > _MAX_CONSTRAINTS:
        listed = [origin for origin in listed if levels[origin] != semiring.one]
        listed.sort(key=lambda origin: semiring.sort_key(levels[origin]), reverse=True)
        neutral = note(f"{len(levels) - len(listed):,} of {len(levels):,} constraints are neutral.")
        omitted = neutral, omitted_note(_MAX_CONSTRAINTS, len(listed), "others, the worst first")
    if by_label and not listed:
        return [by_label]
    rows = []
    for origin in listed[:_MAX_CONSTRAINTS]:
        link = listing.link(origin.line if origin.label else 0, origin.file)
        remark = element("td.remark", "makes the level worse" if origin in marked else None)
        rows.append((cells(clip(origin.name), link), shades.cell(levels[origin]), remark))
    total = element("td.total", clip(semiring.brief(semiring.product(levels.values())), 200))
    body = table(["constraint", "", "level", ""], [*rows, (cells("combined (×)", ""), total)])
    return [by_label, panel("Level of each constraint", body, omitted)]


def _by_label(levels: _Levels, shades: Shades, listing: SourceListing) -> Html | None:
    """Return a table with a row for each label, or None if no two constraints share a label."""
    semiring = shades.semiring
    groups: dict[str, list[Origin]] = {}
    for origin in levels:
        label = origin.label or (origin.where if origin.line else "no label")
        groups.setdefault(label, []).append(origin)
    if len(groups) == len(levels):
        return None
    totals, counts = {}, {}
    for label, origins in groups.items():
        totals[label] = semiring.product(levels[origin] for origin in origins)
        counts[label] = sum(levels[origin] != semiring.one for origin in origins)
    active = [label for label in groups if counts[label]]
    active.sort(key=lambda label: semiring.sort_key(totals[label]), reverse=True)
    is_sum = semiring.form is Form.SUM
    sizes = {x: max(total, -total) for x in active if is_sum and is_finite(total := totals[x])}
    largest = max(sizes.values(), default=0)
    rows = [
        (
            cells(clip(label), listing.link(first.line if first.label else 0, first.file)),
            cells(f"{counts[label]:,} of {len(groups[label]):,}"),
            shades.cell(totals[label]),
            cells(_bar(Fraction(sizes[label]) / largest) if sizes.get(label) else None),
        )
        for label in active[:_MAX_LABELS]
        for first in groups[label][:1]
    ]
    total = element("td.total", clip(semiring.brief(semiring.product(totals.values())), 200))
    header = ["label", "", "not neutral", "level", ""]
    neutral = ", ".join(label for label in groups if not counts[label])
    return panel(
        "Level by constraint label",
        table(header, [*rows, (cells("combined (×)", "", ""), total)]) if rows else None,
        omitted_note(_MAX_LABELS, len(active), "labels, the worst first"),
        note(f"Labels with only neutral constraints: {clip(neutral, 600)}.") if neutral else None,
    )


def _bar(fraction: Fraction) -> Html:
    bar = element("rect.marks", width=max(1.0, _BAR_WIDTH * float(fraction)), height=10, rx=2)
    return drawing("share", (_BAR_WIDTH, 10), f"{float(fraction):.0%} of the largest", bar, zoom=1)
