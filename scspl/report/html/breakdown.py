"""A level, broken down by the labels of the constraints."""

from collections.abc import Mapping
from fractions import Fraction

from scspl.base.numbers import is_finite
from scspl.core import Origin
from scspl.report.html.levels import Shades
from scspl.report.html.markup import (
    Html,
    cells,
    clip,
    drawing,
    element,
    left_out,
    note,
    panel,
    table,
)
from scspl.report.html.source import SourceListing
from scspl.semirings import Form, Level

_LABELS, _BAR = 30, 120


def breakdown(
    shares: Mapping[Origin, Level], shades: Shades, listing: SourceListing
) -> Html | None:
    """None where no two constraints share a label, as their own shares then say it all."""
    semiring = shades.semiring
    groups: dict[str, list[Origin]] = {}
    for origin in shares:
        label = origin.label or (origin.where if origin.line else "no label")
        groups.setdefault(label, []).append(origin)
    if len(groups) == len(shares):
        return None
    totals = {label: semiring.product(shares[o] for o in own) for label, own in groups.items()}
    counts = {label: sum(shares[o] != semiring.one for o in own) for label, own in groups.items()}
    felt = [label for label in groups if counts[label]]
    felt.sort(key=lambda label: semiring.sort_key(totals[label]), reverse=True)
    adds = semiring.form is Form.SUM
    sizes = {x: max(total, -total) for x in felt if adds and is_finite(total := totals[x])}
    largest = max(sizes.values(), default=0)
    rows = [
        (
            cells(clip(label), listing.link(first.line if first.label else 0, first.file)),
            cells(f"{counts[label]:,} of {len(groups[label]):,}"),
            shades.cell(totals[label]),
            cells(_bar(Fraction(sizes[label]) / largest) if sizes.get(label) else None),
        )
        for label in felt[:_LABELS]
        for first in groups[label][:1]
    ]
    total = element("td.total", clip(semiring.brief(semiring.product(totals.values())), 200))
    header = ["label", "", "not neutral", "level", ""]
    idle = ", ".join(label for label in groups if not counts[label])
    return panel(
        "The level, by label",
        table(header, [*rows, (cells("× of all", "", ""), total)]) if rows else None,
        left_out(_LABELS, len(felt), "labels, the worst first"),
        note(f"Neutral throughout: {clip(idle, 600)}.") if idle else None,
    )


def _bar(share: Fraction) -> Html:
    bar = element("rect.marks", width=max(1.0, _BAR * float(share)), height=10, rx=2)
    return drawing("share", (_BAR, 10), f"{float(share):.0%} of the largest", bar, zoom=1)
