"""Reading `.xlsx` workbooks: cell types, number formats, merged cells, formulas and sheets."""

import datetime
import io
import shutil
import subprocess
import sys
import zipfile
from fractions import Fraction

import pytest

import scspl

STAFF = [["name", "hours"], ["Ada", 8], ["Bo", 6]]
HOURS = {"Ada": 8, "Bo": 6}


def filled(rows, *merged, title="March"):
    """A function that adds these rows to a workbook, and merges these ranges of cells."""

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
def test_typed_cells_keep_their_values(folder, cell, value):
    ((found,),) = (row.values() for row in folder.value("records", [["v"], [cell]]))
    assert (type(found), found) == (type(value), value)


def formatted(value, shown):
    """A workbook with one value, in a format that is given by its code or its built-in number."""

    def fill(book):
        filled([["k", "v"], ["a", value]])(book)
        book.active["B2"].number_format = shown if isinstance(shown, str) else "0.00"
        if isinstance(shown, int):
            book.active["B2"]._style.numFmtId = shown

    return fill


FORMATS = [
    (46174, "d mmm yyyy", "2026-06-01"), (46174.5, "h:mm", "2026-06-01 12:00"), (1, "h:mm", "24:00"),
    (1.25, "hh:mm AM/PM", "30:00"), (-0.25, "h:mm", "-06:00"), (70.5, "[h]:mm", "1692:00"),
    (5010123, "00000\\-0000", "00501-0123"), (501, "00000", "00501"), (71234567, '000"-"00"-"0000', "071-23-4567"),
    (501, "[<=99999]00000;00000\\-0000", "00501"), (5, "0.00", 5), (5, '0" days"', 5), (5, "[Red]0;\\-0", 5),
    (1200, "#,##0 [$kr-41D]", 1200), (5, "0.00E+00", 5), (5, "General", 5), (1, "0%", 1),
]  # fmt: skip
"""The number that a cell stores, its number format, and the value that must be read."""


@pytest.mark.parametrize(
    ("stored", "shown", "value"),
    [*FORMATS, *((46174, n, "2026-06-01") for n in (27, 31, 36, 50, 58, 71, 81)), (0.375, 32, "09:00"), (1.5, 79, "36:00")],
)  # fmt: skip
def test_the_number_format_decides_the_value(folder, stored, shown, value):
    assert folder.value("csv", formatted(stored, shown)) == {"a": value}


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
def test_a_workbook_that_libreoffice_saved_gives_the_same_values(folder):
    def fill(book):
        header, cells = [f"c{at}" for at in range(len(FORMATS))], [row[0] for row in FORMATS]
        formulas = {"twice": "=2*3", "zero": "=1-1", "blank": '=""', "text": '="a"&"b"', "bad": "=1/0"}  # fmt: skip
        filled([[*header, "smile", *formulas], [*cells, "Ann😀", *formulas.values()]])(book)
        for cell, (_, shown, _) in zip(book.active[2], FORMATS, strict=False):
            cell.number_format = shown

    profile = f"-env:UserInstallation={(folder.path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", "saved"]
    subprocess.run([*command, folder.save(fill)], cwd=folder.path, check=True, capture_output=True)
    (row,) = folder.read("records", (folder.path / "saved/d.xlsx").read_bytes(), "e.xlsx").items
    assert [row.get((f"c{at}",)) for at in range(len(FORMATS))] == [case[2] for case in FORMATS]
    assert [row.get((name,)) for name in ("smile", "twice", "zero", "blank", "text")] == ["Ann😀", 6, 0, "", "ab"]  # fmt: skip
    with pytest.raises(scspl.ScsplError, match="#DIV/0!"):
        row.get(("bad",))


def test_escaped_characters_are_decoded(folder):
    path = folder.save([["k", "v"], ["a", "NAME"]])
    data = rewritten(path, b"NAME", b"Ann_xD83D__xDE00_ _x005F_x0009_")
    assert folder.value("csv", data, "e.xlsx") == {"a": "Ann😀 _x0009_"}


def test_a_plain_number_among_percentages_is_an_error(folder):
    def fill(book):
        filled([["k", "v"], ["a", 0.34], ["b", 12], ["c", 1]])(book)
        book.active["B2"].number_format = book.active["B4"].number_format = "0%"

    assert "cell B3: `12` does not have the unit" in folder.error("csv", fill)


@pytest.mark.parametrize(("header", "ambiguous"), [(STAFF[0], True), (["note", "by"], False)])
def test_a_similar_active_sheet_makes_the_default_sheet_ambiguous(folder, header, ambiguous):
    def fill(book):
        filled(STAFF)(book)
        filled([header, ["Ada", 1]], title="June")(book)
        book.active = 1

    assert folder.value("csv", fill, sheet=1) == HOURS
    if ambiguous:
        assert '`sheet = "March"` or `sheet = "June"`' in folder.error("csv", fill)
    else:
        assert folder.value("csv", fill) == HOURS


def test_a_total_that_was_never_calculated_is_left_out(folder):
    assert folder.value("csv", [*STAFF, ["Total", "=SUM(B2:B3)"]]) == HOURS


def test_dates_and_zero_padded_numbers_can_be_labels(folder):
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


def test_a_merged_cell_gives_its_value_to_every_cell_that_it_covers(folder):
    rows = [["ward", "name", "mon", "tue"], ["A", "Ada", "leave"], [None, "Bo", "early", "late"]]
    assert folder.value("records", filled(rows, "A2:A3", "C2:D2")) == [
        {"ward": "A", "name": "Ada", "mon": "leave", "tue": "leave"},
        {"ward": "A", "name": "Bo", "mon": "early", "tue": "late"},
    ]


def test_a_header_of_two_rows_is_joined_where_names_repeat(folder):
    rows = [
        ["name", "Week 1", None, "Week 2"],
        [None, "mon", "tue", "mon", "wed"],
        ["Ada", 1, 2, 3, 4],
    ]
    assert folder.value("records", filled(rows, "A1:A2", "B1:C1", "D1:E1")) == [
        {"name": "Ada", "Week 1 mon": 1, "tue": 2, "Week 2 mon": 3, "wed": 4}
    ]


def test_a_heading_within_the_table_is_left_out(folder):
    assert folder.value("csv", filled([*STAFF[:2], ["Ward B"], STAFF[2]], "A3:B3")) == HOURS


@pytest.mark.parametrize("function", ["csv", "matrix", "records"])
def test_a_note_in_the_margin_is_left_out(folder, function):
    rows = [*STAFF, ["Cy", 1], ["Di", 2]]
    value = folder.value(function, [*rows[:2], [*rows[2], None, "ask Bo"], *rows[3:]])
    assert value == folder.value(function, rows)


def test_a_sheet_is_chosen_by_name_or_by_number(folder):
    def fill(book):
        filled([["notes"], ["none"]])(book)
        filled([["k", "v"], ["secret", 1]], title="Hidden")(book)
        filled(STAFF, title="April")(book)
        book["Hidden"].sheet_state = "hidden"
        book.move_sheet("Hidden", -1)
        book.active = 1

    assert folder.value("csv", fill, sheet="april") == folder.value("csv", fill, sheet=2) == HOURS
    assert "the workbook also has `April`, `Hidden`" in folder.error("csv", fill)
    assert "did you mean `April`?" in folder.error("csv", fill, sheet="Apirl")


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("#DIV/0!", "holds the error `#DIV/0!`"),
        ("=B2*2", "`=B2*2` has no saved value"),
        (None, "empty"),
    ],
)
def test_the_error_for_a_cell_without_a_value_names_the_cell(folder, cell, expected):
    rows = [*STAFF[:2], ["Bo", cell], ["Cy", 1]]
    for function in ("csv", "matrix"):
        error = folder.error(function, rows)
        assert "d.xlsx:3:2: sheet `March`, cell B3" in error and expected in error
    start = 'semiring weighted; param staff = records("d.xlsx", key = "name");'
    assert not folder.load(f'{start} constraint staff["Ada"]["hours"];').warnings
    with pytest.raises(scspl.ScsplError, match="sheet `March`, cell B3"):
        folder.load(f'{start} constraint staff["Bo"]["hours"];')


def test_a_formula_gives_its_saved_value_unless_that_is_a_placeholder(folder):
    path = folder.save([*STAFF[:2], ["Bo", "=B2-2"]])
    six, zero = (rewritten(path, b"<v></v>", b"<v>%d</v>" % value) for value in (6, 0))
    assert folder.value("csv", six, "d.xlsx") == HOURS
    assert "no saved value" in folder.error("csv", zero, "d.xlsx")
    real = rewritten(folder.save(zero, "d.xlsx"), b'fullCalcOnLoad="1"', b"")
    assert folder.value("csv", real, "d.xlsx")["Bo"] == 0


@pytest.mark.parametrize(
    ("name", "content", "expected"),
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
def test_other_spreadsheet_formats_get_a_hint_to_save_as_xlsx(folder, name, content, expected):
    error = folder.error("records", content, name)
    assert expected in error and "save it as .xlsx" in error


def test_the_file_type_is_detected_from_the_content(folder):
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
