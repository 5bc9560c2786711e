"""Leaves out a last row or column that only adds up the others."""

import re
from collections.abc import Sequence
from fractions import Fraction

from scspl.base.numbers import is_finite
from scspl.data.framing import Frame
from scspl.data.numerals import readings, split_unit
from scspl.data.sheet import Row, Spot

_TOTAL = re.compile(
    r"((grand|sub|row|column|overall)[ -]?)?(totals?|totale?s?|totaal|totalt|gesamt\w*|summe|summa"
    r"|sum of|итого|всего|razem|celkem|összesen|合計|合计|总计|합계)\b.*|.* totals?:?",
    re.IGNORECASE,
)
_PERHAPS = frozenset({"sum", "sums", "suma", "soma", "somme", "som", "all", "overall", "σ", "∑"})
"""Labels of a total that are names of other things too."""


def drop_total_row(frame: Frame, label_column: int = 0) -> None:
    rows, told = frame.rows, frame.options.totals
    if told is False or len(rows) < 2:
        return
    last = rows[-1]
    at = label_column if last.cell(label_column) else next(a for a, c in enumerate(last.cells) if c)
    if _is_label(last.cells[at]):
        others = rows[:-1]
        verdicts = [
            _adds_up([row.cell(column) for row in others], total)
            for column, total in enumerate(last.cells)
        ]
        if told or 0 < verdicts.count(True) >= verdicts.count(False):
            frame.rows = others
            _left_out(frame, frame.spot(last, at), "row", last.cells[at])
    if told is None:
        for row in frame.rows[1:]:
            column = at if row is last else label_column
            if _TOTAL.fullmatch(row.cell(column)):
                _kept(frame, frame.spot(row, column), "row", row.cells[column])
                break


def has_total_column(frame: Frame, first: int) -> bool:
    """Whether the last column adds up those from `first` on. If so, it warns."""
    at, told = frame.width - 1, frame.options.totals
    if told is False or not frame.labelled or at <= first or not _is_label(frame.name(at)):
        return False
    verdicts = {_adds_up(row.cells[first:at], row.cell(at)) for row in frame.rows}
    spot = frame.spot(frame.header, at)
    if told or (True in verdicts and False not in verdicts):
        _left_out(frame, spot, "column", frame.name(at))
        return True
    return False


def drop_total_column(frame: Frame) -> None:
    """For a grid, in which a total that is kept would be one more key."""
    at = frame.width - 1
    if has_total_column(frame, int(frame.labelled)):
        frame.header, *frame.rows = (Row(r.line, r.cells[:at]) for r in (frame.header, *frame.rows))
    elif frame.options.totals is None and at > 1 and _TOTAL.fullmatch(frame.name(at)):
        _kept(frame, frame.spot(frame.header, at), "column", frame.name(at))


def _is_label(cell: str) -> bool:
    return bool(_TOTAL.fullmatch(cell)) or cell.lower().rstrip(": ") in _PERHAPS


def _adds_up(cells: Sequence[str], total: str) -> bool | None:
    """None if there is nothing to add. Decimals may be rounded, each by half a last place."""
    total = split_unit(total)[0]
    wanted = readings(total)
    parts = [found for cell in cells if cell and (found := readings(split_unit(cell)[0]))]
    if not wanted or not parts:
        return None
    for mark, number in wanted.items():
        numbers = [part.get(mark) for part in parts]
        if is_finite(number) and all(map(is_finite, numbers)):
            decimals = re.search(rf"[{mark}]([0-9]+)$", total)
            places = len(decimals[1]) if decimals else 12
            slack = Fraction(len(numbers), 2 * 10 ** min(places, 12)) if places > 1 else 0
            if abs(sum(filter(None, numbers)) - number) <= slack:
                return True
    return False


def _left_out(frame: Frame, spot: Spot, what: str, label: str) -> None:
    if frame.options.totals is None:
        message = f"the {what} `{label}` is the sum of the others, and is left out"
        hint = "add `totals = true` to say so, or `totals = false` to keep it"
        frame.sheet.warn(spot, message, hint)


def _kept(frame: Frame, spot: Spot, what: str, label: str) -> None:
    message = f"the {what} `{label}` is read as data, as it is no last {what} that adds up the rest"
    hint = f"add `totals = false` to say so; `totals = true` leaves out such a last {what}"
    frame.sheet.warn(spot, message, hint)
