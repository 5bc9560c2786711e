"""Breaks a solution's level down by the labels of the constraints."""

from collections.abc import Mapping
from fractions import Fraction

from scspl.base.numbers import is_finite
from scspl.core import Origin
from scspl.report.html.levels import Shades
from scspl.report.html.markup import Html, cells, clip, element, note, omitted_note, panel, table
from scspl.report.html.source import SourceListing
from scspl.report.html.svg import drawing
from scspl.semirings import Form, Level

_MAX_LABELS, _BAR_WIDTH = 30, 120


def breakdown(
    shares: Mapping[Origin, Level], shades: Shades, listing: SourceListing
) -> Html | None:
    """Return a table with a row for each label, or None if no two constraints share a label."""
    semiring = shades.semiring
    groups: dict[str, list[Origin]] = {}
    for origin in shares:
        label = origin.label or (origin.where if origin.line else "no label")
        groups.setdefault(label, []).append(origin)
    if len(groups) == len(shares):
        return None
    totals, counts = {}, {}
    for label, origins in groups.items():
        totals[label] = semiring.product(shares[origin] for origin in origins)
        counts[label] = sum(shares[origin] != semiring.one for origin in origins)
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
        note(f"Labels whose constraints are all neutral: {clip(neutral, 600)}.") if neutral else None,
    )


def _bar(share: Fraction) -> Html:
    bar = element("rect.marks", width=max(1.0, _BAR_WIDTH * float(share)), height=10, rx=2)
    return drawing("share", (_BAR_WIDTH, 10), f"{float(share):.0%} of the largest", bar, zoom=1)
