"""Opens the data file of `csv`, `matrix`, `records` or `json`, as a workbook or as text."""

import re
from pathlib import Path

from scspl.base.errors import ScsplError
from scspl.base.text import read_bytes
from scspl.base.values import Value, quote
from scspl.data import dates, json_file, records, sheet
from scspl.data.delimited import DelimitedSheet
from scspl.data.frame import Frame
from scspl.data.names import Names
from scspl.data.options import ReadOptions, checked_options
from scspl.data.tables import read_csv, read_matrix

_TABLE_READERS = {"csv": read_csv, "matrix": read_matrix, "records": records.read_records}
_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_OTHER_KINDS = {
    ".xls": "an Excel 97–2003 workbook",
    ".xlsb": "a binary Excel workbook",
    ".ods": "an OpenDocument spreadsheet",
    ".fods": "an OpenDocument spreadsheet",
    ".numbers": "a Numbers spreadsheet",
}


def read_data(function: str, path: Path, names: Names, **given: Value) -> Value:
    options = checked_options(**given)
    if function == "json":
        return json_file.read_json(path, options, names)
    data = read_bytes(path)
    if is_workbook(path, data):
        frame = _table_of_workbook(str(path), data, options, names)
    elif options.sheet is None:
        frame = Frame(DelimitedSheet(str(path), data, options.encoding), options, names)
    else:
        raise ScsplError("bad-call", f"{path.name} is a text file, and has no sheets")
    return _TABLE_READERS[function](frame)


def _table_of_workbook(name: str, data: bytes, options: ReadOptions, names: Names) -> Frame:
    """Open the sheet that the options name, or else the first. If the workbook was saved on another
    sheet with the same header, the user may mean that sheet, so this is an error."""
    from scspl.data.workbook import Workbook

    book = Workbook(name, data)
    frame = Frame(book.sheet(options.sheet), options, names)
    first, shown = frame.sheet.title, book.open_title
    if options.sheet is None and shown != first:
        try:
            other = Frame(book.sheet(shown), options, names)
        except ScsplError:
            return frame
        if _heading(other) == _heading(frame):
            message = f"the workbook's active sheet is `{shown}`, which has the same header"
            hint = f"name the sheet to read: `sheet = {quote(first)}` or `sheet = {quote(shown)}`"
            raise frame.sheet.ambiguity(sheet.CellAddress(frame.header.line), message, hint)
    return frame


def _heading(frame: Frame) -> list[str]:
    """The header without dates and month names, so that sheets for different months match."""
    cells = frame.header.cells
    undated = (cell for cell in cells if not dates.date_readings(cell))
    return [c.casefold() for c in undated if not (c is cells[0] and dates.is_calendar_name(c))]


def is_workbook(path: Path, data: bytes) -> bool:
    """Whether the file is `.xlsx` and not text. Other spreadsheet formats raise an error."""
    ending = path.suffix.lower()
    if b"opendocument.spreadsheet" in data[:200]:
        kind = _OTHER_KINDS[".ods"]
    elif data.startswith(_ZIP) and (ending not in _OTHER_KINDS or b"xl/workbook.xml" in data):
        return True
    elif data.startswith(_COMPOUND):
        kind = _OTHER_KINDS[".xls"] + ("" if ending == ".xls" else ", or has a password")
    elif ending not in (*_OTHER_KINDS, ".xlsx") or _is_delimited(data):
        return False
    else:
        kind = _OTHER_KINDS.get(ending, "empty, damaged or not a workbook")
    raise ScsplError("unreadable-file", f"cannot read {path}: it is {kind}", sheet.SAVE_AS)


def _is_delimited(data: bytes) -> bool:
    """Whether the data looks like CSV. Many programs export CSV with the ending of a workbook."""
    return not data.startswith(_ZIP) and bool(re.match(rb"[^<\n]*[,;\t][^<]*\n", data[:4096]))
