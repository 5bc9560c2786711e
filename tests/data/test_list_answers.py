"""The lists of sequence variables in saved solutions (*answers*): written, edited by a person, and
read back."""

import openpyxl
import pytest

import scspl

VANS = """semiring weighted;
var route[{red, blue}] in sequence({mill, farm, "Old Inn", quay});
var paid in 0..1;
require route[red] == [farm, mill, quay] and paid == 1;
"""
BEST = {"route[red]": ["farm", "mill", "quay"], "route[blue]": ["Old Inn"], "paid": 1}
ODD = r"""semiring weighted;
param Odd = ["=1+1", "a, b", "", "007", "7", 7, "true", true, 1/3, "-", "NA", "r[1]", "item 1"];
var r[1..3] in sequence(Odd, optional = true);
evaluate r = [[Odd[i] for i in 1..6], [], [Odd[i] for i in 8..13]];
"""
"""A model whose items a spreadsheet could misread, for example as formulas or numbers."""


def _saved(tmp_path, text, ending):
    model = scspl.loads(text)
    (result,) = model.run()
    scspl.save(model, result, path := tmp_path / f"plan{ending}")
    return model, result, path


def _edited(tmp_path, cells):
    model, _, path = _saved(tmp_path, VANS, ".xlsx")
    book = openpyxl.load_workbook(path)
    for cell, value in cells.items():
        book["route"][cell] = value
    book.save(path)
    return model, path


@pytest.mark.parametrize("ending", [".xlsx", ".csv", ".json"])
def test_lists_are_read_back_as_they_were_saved(tmp_path, ending):
    model, _, path = _saved(tmp_path, VANS, ending)
    assert model.evaluate(path).assignment == BEST
    path.unlink()
    model, result, path = _saved(tmp_path, ODD, ending)
    again = model.evaluate(path)
    assert repr(again.assignment) == repr(result.assignment)
    assert again.warnings == model.warnings


def test_a_workbook_has_a_row_for_each_list(tmp_path):
    sheet = openpyxl.load_workbook(_saved(tmp_path, VANS, ".xlsx")[2])["route"]
    assert list(sheet.iter_rows(values_only=True)) == [
        ("list name", "item 1", "item 2", "item 3"),
        ("route[red]", "farm", "mill", "quay"),
        ("route[blue]", "Old Inn", None, None),
    ]


@pytest.mark.parametrize(
    ("cells", "red", "blue"),
    [
        ({"B2": "mill", "C2": " FARM "}, ["mill", "farm", "quay"], ["Old Inn"]),
        ({"C2": None, "F3": "mill"}, ["farm", "quay"], ["Old Inn", "mill"]),
        ({"B3": None, "C2": "old inn, mill"}, ["farm", "Old Inn", "mill", "quay"], []),
        ({"A3": None, "B3": None, "E2": "Old Inn"}, ["farm", "mill", "quay", "Old Inn"], []),
    ],
)
def test_edits_are_read(tmp_path, cells, red, blue):
    model, path = _edited(tmp_path, cells)
    assert model.evaluate(path).assignment == {"route[red]": red, "route[blue]": blue, "paid": 1}


@pytest.mark.parametrize(
    ("cells", "code", "cell", "expected"),
    [
        ({"C3": "mill"}, "repeated-item", "C3", "also in `route[red]`, cell C2"),
        ({"C2": None}, "incomplete-assignment", "C2", "in this gap in `route[red]`"),
        ({"D2": None}, "incomplete-assignment", "C3", "`quay` is missing"),
        ({"C2": "mil"}, "outside-domain", "C2", "did you mean `mill`"),
        ({"C2": "#REF!"}, "bad-data", "C2", "#REF!"),
        ({"A3": "route[red]"}, "repeated-key", "A3", "one row"),
    ],
)
def test_a_bad_edit_is_an_error_at_its_cell(tmp_path, cells, code, cell, expected):
    model, path = _edited(tmp_path, cells)
    with pytest.raises(scspl.ScsplError) as caught:
        model.evaluate(path)
    error = caught.value.diagnostics[0]
    assert error.code == code
    assert error.message.startswith(f"sheet `route`, cell {cell}")
    assert expected in f"{error.message} {error.hint}"
    assert model.run(start_from=path)[0].solutions[0].assignment == BEST


OPTIONAL = "semiring weighted; var r in sequence(1..4, optional = true);"


@pytest.mark.parametrize(
    ("declarations", "text"),
    [
        ("", "item 1,item 2,list name\n3,1,r\n"),
        ("", "list name,item 1,driver,item 2\nr,3,4,1\n"),
        ("var x in 0..1;", "variable,value,,checked\nr,3,1,4\nx,0,,yes\n"),
    ],
)
def test_columns_may_be_moved_and_added(tmp_path, declarations, text):
    (path := tmp_path / "plan.csv").write_text(text)
    assert scspl.loads(OPTIONAL + declarations).evaluate(path).assignment["r"] == [3, 1]


def test_item_columns_in_the_wrong_order_are_an_error(tmp_path):
    (path := tmp_path / "plan.csv").write_text("list name,item 2,item 1\nr,3,1\n")
    with pytest.raises(scspl.ScsplError, match="`item 1` comes after `item 2`"):
        scspl.loads(OPTIONAL).evaluate(path)
