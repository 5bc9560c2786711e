"""Solutions (*answers*) saved as `.xlsx`, `.csv` and `.json` files, edited by a person, and read
back."""

import json
import os
import shutil
import subprocess
from fractions import Fraction

import openpyxl
import pytest
from support.models import command

import scspl
from scspl.cli.main import main

ROSTER = """semiring weighted;
domain Day = {mon, tue, wed};
var shift[{"Ada Lee", Bo}, Day] in {early, night, off};
for d in Day { require cover: count(shift[n, d] == night for n in keys(shift)) == 1; }
for n in keys(shift) { require not (shift[n, mon] == night and shift[n, tue] == early); }
for d in Day { prefer rest: shift[Bo, d] == off else 2; prefer day: shift[Bo, d] != off else 1; }
"""
BEST = {(n, d): s for n, s in (("Ada Lee", "night"), ("Bo", "off")) for d in ("mon", "tue", "wed")}
ODD = r"""semiring weighted;
domain Odd = {"=1+1", "+x", "@a", "'=b", "-", "#N/A", "a,b;c|d", "say \"hi\"", "", " x", "007", "7", 7,
  "true", true, -2, 1/3, 0.25, 10^20, "a\nb", "\u{7}", "_x0041_", "Zoë 界", "2026-06-01"};
var v[Odd] in Odd; var w[{"=c", 2}, {true, false}, {"1.10", 1.1}] in {false, true};
var summary[1..2], Summary[1..2], a_name_that_is_far_too_long_for_a_sheet[1..2] in 1..2;
var x in 0..1000; var variable in {value, other};
for o in Odd { prefer v[o] == o else 1; }
prefer w[2, true, 1.1] and x == 512 and Summary[2] == 2 else 1;
"""
"""A model whose names and values a spreadsheet could misread, for example as formulas or
numbers."""
ENDINGS = [".xlsx", ".csv", ".json"]


def saved(folder, text, name):
    """Solve a model and save its result. Return the model, the result and the file's path."""
    model = folder.load(text)
    (result,) = model.run()
    scspl.save(model, result, folder.path / name)
    return model, result, folder.path / name


def rows_of(sheet):
    return [list(row) for row in sheet.iter_rows(values_only=True)]


def libreoffice(folder, path, kind):
    """The file as LibreOffice saves it."""
    if not shutil.which("soffice"):
        pytest.skip("LibreOffice is not installed")
    profile, out = (folder.path / "profile").as_uri(), folder.path / "saved"
    arguments = ["--headless", f"-env:UserInstallation={profile}", "--convert-to", kind]
    subprocess.run(["soffice", *arguments, "--outdir", out, path], check=True, capture_output=True)
    return out / f"{path.stem}.{kind}"


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize(
    "text", [ROSTER, ODD, ODD.split("var w")[0]], ids=["roster", "odd", "list"]
)
def test_what_is_written_is_read_back(folder, text, ending):
    model, result, path = saved(folder, text, f"a{ending}")
    again = model.evaluate(path)
    assert repr(again.assignment) == repr(result.solutions[0].assignment)
    assert (again.level, again.broken, again.warnings) == (result.level, (), model.warnings)


def test_a_workbook_is_formatted(folder):
    book = openpyxl.load_workbook(saved(folder, ROSTER, "a.xlsx")[2])
    sheet = book["shift"]
    assert book.sheetnames == ["shift", "Summary"]
    assert rows_of(sheet) == [["shift", "mon", "tue", "wed"], ["Ada Lee", *["night"] * 3], ["Bo", *["off"] * 3]]  # fmt: skip
    assert sheet["B1"].font.b and sheet.freeze_panes == "B2"
    assert sheet.column_dimensions["A"].width > len("Ada Lee")
    colour = {name: sheet[name].fill.fgColor.rgb for name in ("B2", "D2", "B3")}
    assert colour["B2"] == colour["D2"] != colour["B3"]
    assert sheet.data_validations.dataValidation[0].formula1 == '"early,night,off"'
    summary = rows_of(book["Summary"])
    assert ["level", 3, None] in summary and ["status", "optimal", None] in summary
    assert ["day[mon]", 1, 6] in summary


def test_text_is_never_saved_as_a_spreadsheet_formula(folder):
    book = openpyxl.load_workbook(saved(folder, ODD, "a.xlsx")[2])
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert "=1+1" in [cell.value for cell in cells]
    assert {cell.data_type for cell in cells} <= {"s", "n", "b"}
    text = saved(folder, ODD.split("var w")[0], "a.csv")[2].read_text("utf-8-sig")
    assert "\n'=1+1," in text and not any(f"\n{start}" in text for start in ("=", "+", "@"))


def test_a_csv_file_has_the_grid_or_a_row_for_each_variable(folder):
    assert saved(folder, ROSTER, "a.csv")[2].read_text().splitlines()[:2] == [
        "shift,mon,tue,wed",
        "Ada Lee,night,night,night",
    ]
    text = saved(folder, "semiring fuzzy; var x in {0.5}; var q[1..1] in {a};", "b.csv")[
        2
    ].read_text()
    assert text == "variable,value\nx,0.5\nq[1],a\n"


def test_outputs_and_ragged_arrays_get_separate_sheets(folder):
    model, result, path = saved(
        folder,
        """semiring weighted; var meet[a in 1..3, b in a+1..3] in {mon, tue};
        for a in 1..3, b in a+1..3 { prefer meet[a, b] == (if a == 1 then mon else tue) else 1; }
        output late = count(day == tue for (a, b, day) in entries(meet));
        output on[d in {mon, tue}] = [a + b for (a, b, day) in entries(meet) where day == d];""",
        "a.xlsx",
    )
    book = openpyxl.load_workbook(path)
    assert {sheet.title: rows_of(sheet) for sheet in book.worksheets[:3]} == {
        "meet": [["meet", 2, 3], [1, "mon", "mon"], [2, None, "tue"]],
        "late": [["late"], [1]],
        "on": [[None, "on", None], ["mon", 3, 4], ["tue", 5, None]],
    }
    assert [sheet.protection.sheet for sheet in book] == [False, True, True, True]
    assert model.evaluate(path).outputs == result.solutions[0].outputs


def test_a_workbook_holds_several_solutions_and_a_csv_file_warns(folder):
    model = folder.load("semiring weighted; var x in 1..3; constraint 4 - x; solve top 3;")
    (result,) = model.run()
    assert scspl.save(model, result, folder.path / "a.xlsx") == []
    sheet = openpyxl.load_workbook(folder.path / "a.xlsx")["All solutions"]
    assert rows_of(sheet)[1:] == [["level", 1, 2, 3], ["x", 3, 2, 1]]
    assert "first 1 of 3" in scspl.save(model, result, folder.path / "a.csv")[0].message


@pytest.mark.parametrize(
    "edited",
    [
        "shift;wed;mon;tue\r\nbo;Off;off ;OFF\r\nAda  Lee;night;night;night\r\n",
        "June\n\nTeam,shift,mon,tue,wed\nA,Ada Lee,night,night,night\n\nA,Bo,off,off,off\n",
        ",mon,tue,wed\nAda Lee,night,night,night\nBo,off,off,off\n",
        [[], [None, None, "mon", "tue", "wed"], [None, "Ada Lee", *["night"] * 3], [None, "Bo", *["off"] * 3]],
        "".join(f'"shift[""{n}"", {d}]",{s}\n' for (n, d), s in BEST.items()),
        json.dumps({f'shift["{n}",{d}]': s for (n, d), s in BEST.items()}),
    ],
)  # fmt: skip
def test_values_are_found_by_their_labels(folder, edited):
    result = folder.load(ROSTER).evaluate(folder.save(edited))
    assert (result.arrays, result.warnings) == ({"shift": BEST}, ())


def test_dates_times_and_numbers_that_a_spreadsheet_reformatted_are_read_back(folder):
    model = folder.load(
        'semiring fuzzy; var t[{"007", "2.10"}, {"2026-06-01", "2026-06-13"}] in {"08:30", 0.5, true};'
    )
    result = model.evaluate(folder.save("t;01.06.2026;6/13/26\n7;8:30:00;0,5\n2.1;TRUE;8:30"))
    assert list(result.assignment.values()) == ["08:30", Fraction(1, 2), True, "08:30"]


@pytest.mark.parametrize("date", ["2026/06/13", "13 Jun 2026", "13/06/2026", "46186"])
def test_a_date_is_read_in_any_usual_form(folder, date):
    model = folder.load('semiring fuzzy; var d in {"2026-06-01", "2026-06-13", "2026-02-30"};')
    assert model.evaluate(folder.save(f"variable,value\nd,{date}")).assignment == {
        "d": "2026-06-13"
    }


def test_values_are_not_mistaken_for_equal_labels(folder):
    model = folder.load("semiring fuzzy; var cell[1..2, 1..2] in 1..2;")
    result = model.evaluate(folder.save("Square 1\n,2,1\n2,1,2\n1,2,2"))
    assert result.arrays["cell"] == {(1, 1): 2, (1, 2): 2, (2, 1): 2, (2, 2): 1}


@pytest.mark.parametrize(
    ("cell", "value", "words", "values"),
    [
        ("C3", "nihgt", ["cell C3", "`nihgt`", "shift[Bo,tue]", "did you mean `night`?"], 5),
        ("C3", "#REF!", ["cell C3", "#REF!"], 5),
        ("A3", "Bob", ["cell A3", "did you mean `Bo`?"], 3),
        ("D1", "thu", ["cell D1", "`thu`"], 4),
        ("C3", None, ["cell C3", "`shift[Bo,tue]` has no value"], 5),
    ],
)
def test_a_bad_cell_is_an_error_for_evaluate_but_is_skipped_in_a_warm_start(
    folder, cell, value, words, values
):
    model, _, path = saved(folder, ROSTER, "a.xlsx")
    book = openpyxl.load_workbook(path)
    book["shift"][cell] = value
    book.save(path)
    with pytest.raises(scspl.ScsplError) as raised:
        model.evaluate(path)
    assert all(word in str(raised.value) for word in words)
    started = model.starting(path)
    assert len(started.directives[0].start.values) == values
    (result,) = started.run()
    assert result.level == 3 and bool(result.warnings) == bool(value)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("item,price\ntea,2", "names no variable"),
        ('{"results": []}', "names no variable"),
        ("", "names no variable"),
        ("shift,mon\nBo,off\nBo,early", "given twice"),
    ],
)
def test_a_file_that_is_not_an_answer_is_refused_as_a_warm_start(folder, text, expected):
    with pytest.raises(scspl.ScsplError, match=expected):
        folder.load(ROSTER).run(start_from=folder.save(text))


def test_python_takes_and_gives_arrays_by_index(folder):
    model = folder.load(ROSTER)
    (result,) = model.run(start_from={"shift": BEST}, time_limit=0)
    assert result.solutions[0].arrays["shift"]["Ada Lee", "mon"] == "night"
    assert model.evaluate(result.solutions[0]).level == 3
    (breach,) = model.evaluate({"shift": {**BEST, ("Bo", "wed"): "night"}}).broken
    assert breach.origin.name == "cover[wed]"


def test_the_command_lists_each_violated_hard_constraint(folder, capsys, monkeypatch):
    monkeypatch.chdir(folder.path)
    folder.save(ROSTER + "show cover[mon];", "m.scsp")
    folder.save("shift,mon,tue,wed\nAda Lee,night,early,night\nBo,night,early,off")
    assert main(["m.scsp", "--evaluate", "d.csv", "--output", "a.xlsx"]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert lines[:6] == [
        "evaluate d.csv: level inf (forbidden), 4 hard constraints violated",
        "violated hard constraints:",
        'cover[mon] (line 4) shift["Ada Lee",mon] = night, shift[Bo,mon] = night',
        'cover[tue] (line 4) shift["Ada Lee",tue] = early, shift[Bo,tue] = early',
        'line 5["Ada Lee"] shift["Ada Lee",mon] = night, shift["Ada Lee",tue] = early',
        "line 5[Bo] shift[Bo,mon] = night, shift[Bo,tue] = early",
    ]
    assert main(["m.scsp", "--evaluate", "a.xlsx", "--json"]) == 0
    (result,) = json.loads(capsys.readouterr().out)["results"]
    assert [breach["line"] for breach in result["broken"]] == [4, 4, 5, 5]


@pytest.mark.parametrize(
    ("more", "arguments", "expected"),
    [
        ('param d = csv("d.csv");', ["--output", "d.csv"], "this run reads it"),
        ('param d = csv("d.csv");', ["--output", "link.csv"], "this run reads it"),
        ("", ["--start", "d.csv", "--output", "./d.csv"], "this run reads it"),
        ("", ["--evaluate", "d.csv", "--output", "d.csv"], "this run reads it"),
        ('solve from "d.csv";', ["--output", "d.csv"], "this run reads it"),
        ("", ["--output", "a.txt"], ".xlsx, .csv, .json"),
        ("", ["--output", "nowhere/a.csv"], "no such folder"),
        ("show;", ["--output", "d.csv"], "has no answer to save"),
        ("show;", ["--start", "d.csv"], "no `solve`"),
        ("solve; solve top 2 using local_search;", ["--output", "d.csv"], "cannot list"),
        ("require false;", ["--output", "d.csv"], "no solution"),
    ],
)
def test_a_run_that_saves_no_answer_changes_no_file(
    folder, capsys, monkeypatch, more, arguments, expected
):
    monkeypatch.chdir(folder.path)
    folder.save(f"semiring weighted; var x in 1..2; {more}", "m.scsp")
    os.symlink(folder.save("variable,value\nx,2"), "link.csv")
    assert main(["m.scsp", *arguments]) == (0 if expected == "no solution" else 1)
    assert expected in capsys.readouterr().err
    assert sorted(os.listdir()) == ["d.csv", "link.csv", "m.scsp"]
    assert (folder.path / "d.csv").read_text() == "variable,value\nx,2"


def test_from_reads_a_saved_answer_and_can_also_be_a_name(folder):
    folder.save("variable,value\nfrom,3")
    first, second, third = folder.load(
        """semiring weighted; param last = "d.csv"; var from in 1..3; constraint 1;
        solve for from from last; evaluate from "d.csv"; evaluate from = 2;"""
    ).run()
    assert first.solutions[0].assignment == second.assignment == {"from": 3}
    assert third.assignment == {"from": 2}


def test_odd_values_survive_libreoffice(folder):
    model, result, path = saved(folder, ODD, "a.xlsx")
    again = model.evaluate(libreoffice(folder, path, "xlsx"))
    assert repr(again.assignment) == repr(result.solutions[0].assignment)


def test_a_roster_is_made_from_a_workbook_edited_in_libreoffice_and_evaluated(folder):
    def staff(book):
        book.active.append(["Staff, June"])
        book.active.merge_cells("A1:C1")
        for row in (["Name", "Rate", "Night"], ["Ada Lee", 20, "=B3*1.5"], ["Bo", 25, "=B4*1.5"]):
            book.active.append(row)

    libreoffice(folder, folder.save(staff, "staff.xlsx"), "xlsx")
    model = folder.save(
        """semiring weighted; param staff = records("saved/staff.xlsx", key = "Name");
        var shift[keys(staff), {"2026-06-01", "2026-06-02"}] in {night, off};
        for d in keys(shift, 2) {
          require cover: any(shift[n, d] == night for n in keys(staff));
          for n in keys(staff) { prefer pay: shift[n, d] == off else staff[n]["Night"]; }
        }""",
        "m.scsp",
    )
    roster = folder.path / "roster.xlsx"
    assert "optimal, level 60" in command(model, "--output", roster).stdout
    book = openpyxl.load_workbook(roster)
    book["shift"]["B2"], book["shift"]["C2"], book["shift"]["C3"] = "off", "=B3", "Night"
    book.save(roster)
    edited = libreoffice(folder, roster, "xlsx")
    stdout = command(model, "--evaluate", edited).stdout
    assert (
        "1 hard constraint violated" in stdout
        and 'cover["2026-06-01"]' in stdout
        and "37.5" in stdout
    )
    assert "optimal, level 60" in command(model, "--start", edited).stdout
