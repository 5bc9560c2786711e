"""Tells a workbook from a text file by its content, and opens either as a sheet."""

import re
from pathlib import Path

from scspl.base.errors import ScsplError
from scspl.base.text import read_bytes
from scspl.data.delimited import Delimited
from scspl.data.functions import Options
from scspl.data.sheet import SAVE_AS, Sheet

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_OTHER_KINDS = {
    ".xls": "an Excel 97–2003 workbook",
    ".xlsb": "a binary Excel workbook",
    ".ods": "an OpenDocument spreadsheet",
    ".fods": "an OpenDocument spreadsheet",
    ".numbers": "a Numbers spreadsheet",
}


def open_sheet(path: Path, options: Options) -> Sheet:
    data = read_bytes(path)
    if is_workbook(path, data):
        from scspl.data.workbook import Workbook

        return Workbook(str(path), data).sheet(options.sheet)
    if options.sheet is not None:
        raise ScsplError("bad-call", f"{path.name} is a text file, and has no sheets")
    return Delimited(str(path), data, options.encoding)


def is_workbook(path: Path, data: bytes) -> bool:
    """An error for a spreadsheet that is neither `.xlsx` nor text."""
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
        kind = _OTHER_KINDS.get(ending, "empty or damaged, and no workbook")
    raise ScsplError("unreadable-file", f"cannot read {path}: it is {kind}", SAVE_AS)


def _is_delimited(data: bytes) -> bool:
    """Many programs export text under the name of a workbook."""
    return not data.startswith(_ZIP) and bool(re.match(rb"[^<\n]*[,;\t][^<]*\n", data[:4096]))
