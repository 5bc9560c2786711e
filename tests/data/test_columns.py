"""How `records`, `csv` and `matrix` infer a column's type and convert its cells."""

from fractions import Fraction

import pytest

import scspl
from scspl.base.values import Set
from scspl.cli.main import main

HALF = Fraction(1, 2)


def table(cells):
    """CSV text with the keys r0, r1, … in the column `id`, and these cells in the column `v`."""
    return "id,v\n" + "".join(f'r{at},"{cell}"\n' for at, cell in enumerate(cells))


@pytest.fixture(params=["records", "csv", "matrix"])
def cell_of(request, folder):
    """A function that reads a column, and returns a function from a row's index to its value."""

    def read(cells, **options):
        key = {"key": "id"} if request.param == "records" else {}
        found = folder.read(request.param, table(cells), **key, **options)
        return {
            "records": lambda at: found.get((f"r{at}",)).get(("v",)),
            "csv": lambda at: found.get((f"r{at}",)),
            "matrix": lambda at: found.get((f"r{at}", "v")),
        }[request.param]

    return read


def typed(values):
    """Each value with its type, so that a comparison distinguishes `1` from `True`."""
    return [(type(value), value) for value in values]


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1", "2.5", "inf", "1e3", "１２"], [1, 5 * HALF, float("inf"), 1000, 12]),
        (["50%", "0", "150 %"], [HALF, 0, 3 * HALF]),
        (["50%", "0.5", "1"], [HALF, HALF, 1]),
        (["1.234,5", "7"], [2469 * HALF, 7]),
        (["1.125", "2"], [Fraction(9, 8), 2]),
        (["2.5", "2.50"], [5 * HALF, 5 * HALF]),
        (["yes", "No", "TRUE"], [True, False, True]),
        (["x", "", "X"], [True, False, True]),
        (["$1,200.50", "-$3", "($4.00)", "7"], [2401 * HALF, -3, -4, 7]),
        (["5,5 €", "3 €"], [11 * HALF, 3]),
        (["8h", "0.5h"], [8, HALF]),
        (["1 seat", "2 seats"], [1, 2]),
        (["1 box", "2 boxes"], [1, 2]),
        (["$1,200", "$950", "$ -"], [1200, 950, 0]),
        (["CHF 5", "CHF 6"], [5, 6]),
        (["(4)", "3-", "2"], [-4, -3, 2]),
        (["9 am", "1 Jun 2026", "soon"], ["09:00", "2026-06-01", "soon"]),
    ],
)
def test_cells_become_numbers_conditions_or_dates(cell_of, cells, values):
    assert typed(map(cell_of(cells), range(len(cells)))) == typed(values)


@pytest.mark.parametrize(
    "cells",
    [
        ["00501", "10001"], ["6/1", "6/2", "7"], ["3E2", "101"], ["+4420794601", "5"], ["x", "y", ""],
        ["yes", "no", "maybe"], ["$5", "€5"], ["1A", "2A"], ["A1", "A2"], ["1 North", "2 North"],
        ["new", "", "call", "3"], ["NA", "EU", "-"], ["1.2.3", "1.2.10"], ["#1", "#2"],
        ["2 million", "3 million"],
    ],
)  # fmt: skip
def test_text_stays_as_it_is(cell_of, cells):
    assert typed(map(cell_of(cells), range(len(cells)))) == typed(cells)


@pytest.mark.parametrize(
    ("cells", "expected", "option", "value_with_option"),
    [
        (["1", "2", "2 or 3"], 'text = {"v"}', {"text": Set(["v"])}, "2 or 3"),
        (["1", "2", "fast"], "text = false", {"text": False}, "fast"),
        (["5 kg", "6 kg", "950"], "unit", {"text": False}, 950),
        (["34%", "27%", "12"], "unit", {"text": False}, 12),
        (["3", "1.1", "1.10"], "two section numbers", {"text": "v"}, "1.10"),
        (["3", "950", "1.200"], "decimal", {"decimal": ","}, 1200),
        (["3", "4", "1,234"], "decimal", {"decimal": "."}, 1234),
        (["yes", "no", ""], "default = false", {"default": False}, False),
        (["1", "2", "n/a"], "default", {"default": 0}, 0),
        (["1", "2", "-"], "default", {"default": 0}, 0),
        (["1", "2", ""], "default", {"default": 0}, 0),
        (["a", "b", "#REF!"], "#REF!", {"text": "v"}, "#REF!"),
        (["2026-06-01", "2026-06-02", "2026-06-31"], "not a date", {"text": "v"}, "2026-06-31"),
    ],
)
def test_an_unclear_cell_is_an_error_only_when_it_is_used(
    cell_of, cells, expected, option, value_with_option
):
    value = cell_of(cells)
    value(0)
    with pytest.raises(scspl.ScsplError, match=r"d\.csv:4:") as raised:
        value(2)
    assert expected in str(raised.value)
    assert typed([cell_of(cells, **option)(2)]) == typed([value_with_option])


@pytest.mark.parametrize("cell", ["#REF!", "#N/A", "#DIV/0!", "#BEZUG!", "Err:502", "#####"])
def test_a_default_does_not_replace_a_spreadsheet_error(cell_of, cell):
    with pytest.raises(scspl.ScsplError, match="holds the error"):
        cell_of(["1", cell], default=0)(1)


@pytest.mark.parametrize(
    "use",
    [
        '"v" in r["b"]', '("b", "v") in r', '"b" in c', '("b", "v") in m', "k in c", '(k, "v") in m', '"v" in r[k]',
        "sum(c) > 0", 'sum(m["b"]) > 0', "size(entries(c)) > 0", "c[k] > 0", "r[k].v > 0",
    ],
)  # fmt: skip
def test_every_use_of_an_error_cell_is_an_error(folder, use):
    folder.save("id,v\na,1\nb,#REF!")
    start = """semiring weighted; param r = records("d.csv", key = "id", default = 0);
        param c = csv("d.csv", default = 0); param m = matrix("d.csv", default = 0); var k in keys(c);"""
    folder.load(f'{start} require k in r and c["a"] == m["a", "v"] and r["a"] != r["b"];').run()
    with pytest.raises(scspl.ScsplError, match=r"d\.csv:3:3: the cell holds the error"):
        folder.load(f"{start} require {use};").run()


def test_an_empty_cell_keeps_its_key_but_has_no_entry(folder):
    folder.save("id,v\na,\nb,5\nc,NA")
    model = """semiring weighted; param c = csv("d.csv"); var k in keys(c);
        constraint if k in c then c[k] else 7; show;"""
    (result,) = folder.load(model).run()
    assert dict(result.table.rows()) == {("a",): 7, ("b",): 5, ("c",): 7}


@pytest.mark.parametrize("function", ["records", "csv", "matrix"])
@pytest.mark.parametrize(
    ("cells", "keys"),
    [
        (["1", "2.5", "-3"], [1, 5 * HALF, -3]),
        (["2.9", "2.10"], ["2.9", "2.10"]),
        (["1.1", "1.10"], ["1.1", "1.10"]),
        (["007", "12"], ["007", "12"]),
        (["6/1", "6/2"], ["6/1", "6/2"]),
        (["101", "Lab"], ["101", "Lab"]),
        (["5 kg", "10 kg"], ["5 kg", "10 kg"]),
        (["yes", "no"], ["yes", "no"]),
    ],
)
def test_keys_become_numbers_only_if_that_changes_no_spelling(folder, function, cells, keys):
    text = "k,v\n" + "".join(f"{cell},a\n" for cell in cells)
    found = folder.read(function, text, **({"key": "k"} if function == "records" else {}))
    assert typed(found.keys(0)) == typed(keys)


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("n,6/1,6/2\na,1,2", ["6/1", "6/2"]),
        ("n,1,2,Note\na,1,2,new", [1, 2, "Note"]),
        (",101,Lab\n101,0,2\nLab,2,0", ["101", "Lab"]),
        ("n,12/6/2026,13/6/2026\na,1,2", ["2026-06-12", "2026-06-13"]),
    ],
)
def test_the_labels_of_a_matrix_get_the_right_type(folder, text, labels):
    assert typed(folder.read("matrix", text).keys(1)) == typed(labels)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        (",x,y,z\np,x,,x\nq,,,X", [True, False, True, False, False, True]),
        (",x,y\np,no,yes\nq,yes,maybe", ["no", "yes", "yes", "maybe"]),
        (",x,y\np,early,\nq,late,", ["early", "", "late", ""]),
        ("n,role,from,pay\nAda,nurse,1.6.2026,$5", ["nurse", "2026-06-01", 5]),
        ("n;a;b\nAda;0,5;1.200", [HALF, 1200]),
    ],
)
def test_the_columns_of_a_grid_are_given_a_common_type_where_they_fit_one(folder, text, values):
    assert typed(folder.value("matrix", text).values()) == typed(values)


def test_the_decimal_mark_is_inferred_from_the_whole_grid(folder):
    with pytest.raises(scspl.ScsplError, match="decimal"):
        folder.read("matrix", ",A,B,C\nA,0,1.255,840\nB,1.255,0,1.105").get(("A", "B"))


def test_a_model_with_an_unused_error_cell_can_be_converted(folder):
    folder.save(",v,note\na,1,#REF!\nb,5,")
    model = folder.load(
        'semiring weighted; param m = matrix("d.csv", default = 0); var k in keys(m); constraint 9 - m[k, "v"];'
    )
    assert main(["convert", str(folder.path / "m.scsp"), str(folder.path / "copy.scsp")]) == 0
    assert scspl.load(folder.path / "copy.scsp").run()[0].level == model.run()[0].level == 4
