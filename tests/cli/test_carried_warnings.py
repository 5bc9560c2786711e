"""A model's warnings reach Python programs, results and saved files. Saved files must not reveal
the user's folder names, or data that the model does not use."""

import json
import pickle
import warnings
import zipfile
from pathlib import Path

import openpyxl
import pytest
from support.models import command

import scspl
from scspl.base.errors import Diagnostic, Place
from scspl.cli.main import main
from scspl.report.html import Page

MODEL = """semiring weighted;
param staff = matrix("{data}", default = 0);
var x in {{ann, bob}};
constraint staff[x, "cost"];
include "rules.scsp";
"""
DATA = "name,cost\nann,1\nzzyzx,2\n"


@pytest.fixture
def model(tmp_path):
    """The path of a model whose data has a key that it never uses."""
    (folder := tmp_path / "private" / "my secret folder").mkdir(parents=True)
    (folder / "staff.csv").write_text(DATA)
    (folder / "rules.scsp").write_text("require x != bob;\n")
    (folder / "start.csv").write_text("variable,value,note\nx,bob,asthma\nqqq,1,epilepsy\n")
    (folder / "m.scsp").write_text(MODEL.format(data=(folder / "staff.csv").as_posix()))
    return folder / "m.scsp"


def codes(diagnostics):
    return [diagnostic.code for diagnostic in diagnostics]


def test_python_warns_once_at_the_callers_line(model):
    start = model.with_name("start.csv")
    with warnings.catch_warnings(record=True, action="always") as caught:
        loaded = scspl.load(model)
        assert len(caught) == 1
        loaded.run()
        assert len(caught) == 1
        (solved,), evaluated = loaded.run(start_from=start), loaded.evaluate(start)
        scspl.loads("semiring fuzzy; var x in 1..2;")
    assert {(w.category, w.filename) for w in caught} == {(scspl.ScsplWarning, __file__)}
    assert codes(w.message.diagnostic for w in caught) == [*["suspect-key"] * 3, "unused-variable"]
    assert codes(solved.warnings) == codes(evaluated.warnings) == ["suspect-key"] * 2
    assert "zzyzx" in str(pickle.loads(pickle.dumps(caught[0].message)))


def test_warnings_from_reading_a_uai_file_are_issued_too(tmp_path):
    (path := tmp_path / "a.uai").write_text("BAYES 1 2 1 1 0 2 0.5 0.25")
    with pytest.warns(scspl.ScsplWarning):
        assert codes(scspl.load(path).run()[0].warnings) == ["not-a-distribution"]


def test_every_result_has_the_models_warnings(model):
    directives = "solve; show; evaluate x = ann; propagate; check fuzzy; why not x == bob; bound via threshold(1);"
    model.write_text(model.read_text() + directives)
    results = scspl.load(model).run()
    assert [codes(result.warnings) for result in results] == [["suspect-key"]] * 7


def test_the_command_line_prints_each_warning_once(model):
    model.write_text(model.read_text() + "solve; solve;")
    model.with_name("a.csv").write_text("mine")
    done = command(model, "--start", "start.csv", "--output", "a.csv", cwd=model.parent)
    assert done.stderr.count("warning[suspect-key]") == 2
    assert done.stderr.count("backup-1") == 1 and "ScsplWarning" not in done.stderr


def test_saved_answers_have_the_warnings(model, tmp_path):
    loaded = scspl.load(model)
    result = scspl.solve(loaded.problem)
    for name in ("a.json", "a.xlsx"):
        scspl.save(loaded, result, tmp_path / name)
        assert loaded.evaluate(tmp_path / name).warnings == loaded.warnings
    (warning,) = json.loads((tmp_path / "a.json").read_text())["warnings"]
    assert (warning["code"], warning["file"], warning["line"]) == ("suspect-key", "staff.csv", 3)
    summary = openpyxl.load_workbook(tmp_path / "a.xlsx")["Summary"].values
    assert any(row[0] == "suspect-key" and "zzyzx" in row[1] for row in summary)


@pytest.mark.parametrize("name", ["a.json", "a.xlsx"])
@pytest.mark.parametrize("flag", ["--start", "--evaluate"])
def test_saved_files_reveal_no_folder_names_and_no_unused_cells(model, flag, name):
    answer, report, start = (model.with_name(n) for n in (name, "a.html", "start.csv"))
    answer.write_text("mine")
    model.with_name("staff.csv").write_text("name,cost,salary\nann,1,7654321\nzzyzx,2,7654321\n")
    assert main([str(part) for part in (model, flag, start, "--output", answer, "--html", report)]) == 0  # fmt: skip
    if name == "a.xlsx":
        with zipfile.ZipFile(answer) as archive:
            saved = b"".join(map(archive.read, archive.namelist())).decode()
    else:
        saved = answer.read_text()
    page = report.read_text()
    assert "3 | zzyzx\n" in page and "staff.csv:3:1" in page and "a.backup-1" in page
    for text in (saved, page):
        assert "zzyzx" in text and "qqq" in text
        assert not [
            word for word in ("private", "secret", "7654321", "asthma", "epilepsy") if word in text
        ]


@pytest.mark.parametrize(
    ("place", "quoted"),
    [
        (Place("d.csv", 2, 5, 4, "ann,cost,asthma"), "cost"),
        (Place("d.csv", 2, 1, 15, "ann,cost,asthma"), None),
        (Place("d.json", 2, 2, 1, '{"a": "asthma"}'), None),
        (Place("rules.scsp", 2, 9, 1, "require x;"), "require x;"),
        (Place("rules.scsp", 2, 1, 5, f'param d = csv("{Path(__file__)}");'), "param"),
    ],
)
def test_a_report_quotes_source_lines_but_no_other_data_cells_and_no_folders(place, quoted):
    error = Diagnostic("bad-data", f"cannot use {Path(__file__)}", "`/day` is 1 /2", place)
    page = Page(scspl.loads("semiring fuzzy;")).render([error])
    assert f"2 | {quoted}\n" in page if quoted else "2 | " not in page
    assert "cannot use test_carried_warnings.py" in page and "`/day` is 1 /2" in page
    assert "asthma" not in page and str(Path(__file__).parent) not in page


def test_a_report_made_in_python_shows_the_warnings(model):
    assert "suspect-key" in Page(scspl.load(model)).render()
