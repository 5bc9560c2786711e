"""Writes a sheet of an answer as a CSV file."""

import csv
import io

from scspl.base.values import format_value
from scspl.data.answers.sheets import AnswerSheet, Cell, once_per_object
from scspl.data.answers.spelling import is_formula


def csv_bytes(sheet: AnswerSheet) -> bytes:
    stream, to_text = io.StringIO(), once_per_object(_text)
    csv.writer(stream, lineterminator="\n").writerows(map(to_text, row) for row in sheet.rows)
    text = stream.getvalue()
    # Excel recognises UTF-8 only by a byte order mark.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _text(cell: Cell) -> str:
    if isinstance(cell, str):
        return f"'{cell}" if is_formula(cell) else cell
    return "" if cell is None else format_value(cell)
