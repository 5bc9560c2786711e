"""Workbooks as they are really saved."""

import datetime
import io
import subprocess
import sys
import zipfile
from fractions import Fraction

import pytest

import scspl

STAFF = [["name", "hours"], ["Ada", 8], ["Bo", 6]]
HOURS = {"Ada": 8, "Bo": 6}


def filled(rows, *merged, title="March"):
    def fill(book):
        sheet = book[title] if title in book else book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for area in merged:
            sheet.merge_cells(area)

    return fill


def rewritten(path, old, new):
    """The workbook's bytes, with a change in its XML."""
    stream = io.BytesIO()
    with (
        zipfile.ZipFile(path) as source,
        zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as copy,
    ):
        for name in source.namelist():
            copy.writestr(name, source.read(name).replace(b"<v />", b"<v></v>").replace(old, new))
    return stream.getvalue()


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        (0.1 + 0.2, Fraction(3, 10)),
        (1.234, Fraction(617, 500)),
        (-3, -3),
        (1e20, 10**20),
        (True, True),
        (" e\u0301\u00a0b ", "é b"),
        ("00501", "00501"),
        (datetime.date(2026, 6, 1), "2026-06-01"),
        (datetime.datetime(2026, 6, 1, 8, 30), "2026-06-01 08:30"),
        (datetime.datetime(2026, 6, 1, 8, 0), "2026-06-01 08:00"),
        (datetime.time(8, 30), "08:30"),
        (datetime.time(23, 0, 5), "23:00:05"),
        (datetime.timedelta(hours=36), "36:00"),
    ],
)
def test_cells(folder, cell, value):
    ((found,),) = (row.values() for row in folder.value("records", [["v"], [cell]]))
    assert (type(found), found) == (type(value), value)


def test_dates_as_labels_and_formats_that_pad(folder):
    def fill(book):
        filled([["zip", datetime.date(2026, 6, 1)], [501, 0.4]])(book)
        book.active["A2"].number_format, book.active["B2"].number_format = "00000", "0%"

    assert folder.value("matrix", fill, text=True) == {("00501", "2026-06-01"): Fraction(2, 5)}


@pytest.mark.parametrize(
    "content",
    [
        filled([["Staff, March"], [], *STAFF], "A1:B1"),
        filled([["Staff"], *STAFF], "A1:XFD1"),
        filled([["Staff"], [], *([None, None, *row] for row in STAFF)]),
        filled([["Staff", None, None, None, "March"], *([a, None, b] for a, b in STAFF)]),
        filled([[a, None, b] for a, b in STAFF], "A1:B1", "A2:B2", "A3:B3"),
    ],
)
def test_the_table_is_found(folder, content):
    assert folder.value("csv", content) == HOURS


def test_a_merged_cell_stands_for_all_that_it_covers(folder):
    rows = [["ward", "name", "mon", "tue"], ["A", "Ada", "leave"], [None, "Bo", "early", "late"]]
    assert folder.value("records", filled(rows, "A2:A3", "C2:D2")) == [
        {"ward": "A", "name": "Ada", "mon": "leave", "tue": "leave"},
        {"ward": "A", "name": "Bo", "mon": "early", "tue": "late"},
    ]


def test_a_header_of_two_rows(folder):
    rows = [
        ["name", "Week 1", None, "Week 2"],
        [None, "mon", "tue", "mon", "wed"],
        ["Ada", 1, 2, 3, 4],
    ]
    assert folder.value("records", filled(rows, "A1:A2", "B1:C1", "D1:E1")) == [
        {"name": "Ada", "Week 1 mon": 1, "tue": 2, "Week 2 mon": 3, "wed": 4}
    ]


def test_a_heading_within_the_table_is_left_out(folder):
    value, (warning,) = folder.read("csv", filled([*STAFF[:2], ["Ward B"], STAFF[2]], "A3:B3"))
    assert value == HOURS and "sheet `March`, row 3" in warning


@pytest.mark.parametrize("function", ["csv", "matrix", "records"])
def test_a_note_in_the_margin_is_left_out(folder, function):
    rows = [*STAFF, ["Cy", 1], ["Di", 2]]
    value, (warning,) = folder.read(function, [*rows[:2], [*rows[2], None, "ask Bo"], *rows[3:]])
    assert value == folder.value(function, rows) and "cell D3" in warning


def test_choosing_a_sheet(folder):
    def fill(book):
        filled([["notes"], ["none"]])(book)
        filled([["k", "v"], ["secret", 1]], title="Hidden")(book)
        filled(STAFF, title="April")(book)
        book["Hidden"].sheet_state = "hidden"
        book.move_sheet("Hidden", -1)
        book.active = 1

    assert folder.value("csv", fill, sheet="april") == folder.value("csv", fill, sheet=2) == HOURS
    assert 'sheet `March`; choose another with `sheet = "April"`' in folder.error("csv", fill)
    assert "did you mean `April`?" in folder.error("csv", fill, sheet="Apirl")


@pytest.mark.parametrize(
    ("cell", "words"),
    [
        ("#DIV/0!", "holds the error `#DIV/0!`"),
        ("=B2*2", "`=B2*2` has no saved value"),
        (None, "empty"),
    ],
)
def test_a_cell_without_a_value_is_named(folder, cell, words):
    rows = [*STAFF[:2], ["Bo", cell], ["Cy", 1]]
    for function in ("csv", "matrix"):
        error = folder.error(function, rows)
        assert "d.xlsx:3:2: sheet `March`, cell B3" in error and words in error
    start = 'semiring weighted; param staff = records("d.xlsx", key = "name");'
    assert len(folder.load(f'{start} constraint staff["Ada"]["hours"];').warnings) == bool(cell)
    with pytest.raises(scspl.ScsplError, match="sheet `March`, cell B3"):
        folder.load(f'{start} constraint staff["Bo"]["hours"];')


def test_a_formula_gives_its_saved_value_unless_that_is_a_stand_in(folder):
    path = folder.save([*STAFF[:2], ["Bo", "=B2-2"]])
    six, zero = (rewritten(path, b"<v></v>", b"<v>%d</v>" % value) for value in (6, 0))
    assert folder.value("csv", six, "d.xlsx") == HOURS
    assert "no saved value" in folder.error("csv", zero, "d.xlsx")
    real = rewritten(folder.save(zero, "d.xlsx"), b'fullCalcOnLoad="1"', b"")
    assert folder.value("csv", real, "d.xlsx")["Bo"] == 0


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("d.xls", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(500), "Excel 97–2003"),
        ("d.xlsx", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(500), "password"),
        ("d.xls", b"<html><table>a,b\n", "Excel 97–2003"),
        (
            "d.ods",
            b"PK\x03\x04mimetypeapplication/vnd.oasis.opendocument.spreadsheet",
            "OpenDocument",
        ),
        ("d.xlsx", b"", "empty"),
        ("d.xlsx", b"PK\x03\x04 cut short", "damaged"),
    ],
)
def test_other_kinds_of_file_are_told_how_to_be_saved(folder, name, content, words):
    error = folder.error("records", content, name)
    assert words in error and "save it as .xlsx" in error


def test_a_file_is_known_by_its_content(folder):
    assert folder.value("csv", "name\thours\nAda\t8\nBo\t6\n", "d.xls") == HOURS
    assert folder.value("csv", folder.save(STAFF).read_bytes(), "d.csv") == HOURS


def test_the_file_limit_applies_after_unpacking(folder, monkeypatch):
    data = rewritten(folder.save(STAFF), b"<sheetData>", b"<sheetData>" + b" " * 200_000)
    monkeypatch.setenv("SCSPL_LIMIT_FILE", "100000")
    assert len(data) < 10_000 and "unpacking" in folder.error("csv", data, "d.xlsx")


def test_openpyxl_is_imported_only_for_a_workbook(folder):
    folder.save("k,v\na,1")
    folder.save('semiring weighted; var k in keys(csv("d.csv"));', "m.scsp")
    script = """import sys; from scspl.cli.main import main
assert main(["m.scsp", "--output", "a.csv"]) == main(["m.scsp", "--evaluate", "a.csv"]) == 0
assert "openpyxl" not in sys.modules"""
    subprocess.run([sys.executable, "-c", script], cwd=folder.path, check=True, capture_output=True)
