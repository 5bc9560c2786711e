"""`records`, which judges a column as a whole."""

import pickle
from fractions import Fraction

import pytest

import scspl
from scspl.base.values import List, Set
from scspl.data.functions import read_data

HALF = Fraction(1, 2)


def column(*cells):
    return "id,v\n" + "".join(f'r{at},"{cell}"\n' for at, cell in enumerate(cells))


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1", "2.5", "50%", "inf", "1e3"], [1, 5 * HALF, HALF, float("inf"), 1000]),
        (["1.234,5", "7"], [2469 * HALF, 7]),
        (["00501", "10001"], ["00501", "10001"]),
        (["6/1", "6/2", "7"], ["6/1", "6/2", "7"]),
        (["3E2", "101"], ["3E2", "101"]),
        (["+4420794601", "5"], ["+4420794601", "5"]),
        (["yes", "No", "TRUE"], [True, False, True]),
        (["x", "", "X"], [True, False, True]),
        (["x", "y", ""], ["x", "y", ""]),
        (["yes", "no", "maybe"], ["yes", "no", "maybe"]),
        (["$1,200.50", "-$3", "($4.00)", "0"], [2401 * HALF, -3, -4, 0]),
        (["5,5 €", "3 €"], [11 * HALF, 3]),
        (["8h", "0.5h"], [8, HALF]),
        (["1 seat", "2 seats"], [1, 2]),
        (["CHF 5", "CHF 6"], [5, 6]),
        (["(4)", "3-", "2"], [-4, -3, 2]),
        (["$5", "€5"], ["$5", "€5"]),
        (["1A", "2A"], ["1A", "2A"]),
        (["A1", "A2"], ["A1", "A2"]),
        (["9 am", "10 am"], ["9 am", "10 am"]),
        (["1 North", "2 North"], ["1 North", "2 North"]),
        (["2026-06-01", "08:30"], ["2026-06-01", "08:30"]),
        (["new", "", "call", "3"], ["new", "", "call", "3"]),
    ],
)
def test_a_column_is_judged_as_a_whole(folder, cells, values):
    found = [row["v"] for row in folder.value("records", column(*cells))]
    assert [(type(value), value) for value in found] == [(type(value), value) for value in values]


@pytest.mark.parametrize(
    ("cells", "words", "option"),
    [
        (["1", "2", "about 4"], ["d.csv:4:4", "about 4", 'text = {"v"}'], {"text": Set(["v"])}),
        (["5 kg", "950"], ["5 kg", 'text = {"v"}'], {"text": "v"}),
        (["1.1", "1.10"], ["1.10", "text = false"], {"text": False}),
        (["1.200", "950"], ["1.200", "decimal"], {"decimal": ","}),
        (["yes", "no", ""], ["d.csv:4", "default = false"], {"default": False}),
        (["1", "n/a"], ["d.csv:3", "n/a", "default"], {"default": 0}),
    ],
)
def test_a_guess_names_its_cell_and_the_option_that_settles_it(folder, cells, words, option):
    (warning,) = folder.read("records", column(*cells))[1]
    assert all(word in warning for word in words)
    folder.value("records", column(*cells), **option)


@pytest.mark.parametrize(
    ("cells", "keys"),
    [
        (["1", "2.5", "-3"], [1, 5 * HALF, -3]),
        (["2.9", "2.10"], ["2.9", "2.10"]),
        (["1.1", "1.10"], ["1.1", "1.10"]),
        (["007", "12"], ["007", "12"]),
        (["101", "Lab"], ["101", "Lab"]),
        (["5 kg", "10 kg"], ["5 kg", "10 kg"]),
        (["yes", "no"], ["yes", "no"]),
    ],
)
def test_keys_are_numbers_only_if_none_is_respelt(folder, cells, keys):
    rows = folder.value("records", column(*cells), key="v")
    assert list(rows) == [row["v"] for row in rows.values()] == keys


@pytest.mark.parametrize(
    ("text", "options", "value"),
    [
        ("name\nAda\nBo\nAda", {}, [{"name": "Ada"}, {"name": "Bo"}, {"name": "Ada"}]),
        ("Ada\nBo", {"header": False}, [{1: "Ada"}, {1: "Bo"}]),
        ("a,b\n", {}, []),
        ("a;b\nx;\ny;\nz;\nw;\nv;q", {"key": "a"}, {k: {"a": k, "b": "q" * (k == "v")} for k in "xyzwv"}),
        ("Staff\nname,lead\nAda,\nBo,\nCy,x", {}, [{"name": n, "lead": n == "Cy"} for n in ("Ada", "Bo", "Cy")]),
        ('"Day\nrate",1,2\n3,4,5', {}, [{"Day rate": 3, 1: 4, 2: 5}]),
        (",a\np,1", {}, [{1: "p", "a": 1}]),
        ("a,b\n1,2\n1,3", {"key": List(["a", "b"])}, {(1, 2): {"a": 1, "b": 2}, (1, 3): {"a": 1, "b": 3}}),
        ("a,b\n1,2", {"key": "a", "text": True}, {"1": {"a": "1", "b": 2}}),
        ("a,b\n1,2", {"text": True}, [{"a": "1", "b": "2"}]),
        ("a,b\n007,1/2", {"text": False}, [{"a": 7, "b": HALF}]),
        ("a,b,c\nx,,\ny,1,z", {"default": 0}, [{"a": "x", "b": 0, "c": ""}, {"a": "y", "b": 1, "c": "z"}]),
        ("a;b\n0,5;1.200", {}, [{"a": HALF, "b": 1200}]),
    ],
)  # fmt: skip
def test_shapes_and_options(folder, text, options, value):
    assert folder.value("records", text, **options) == value


@pytest.mark.parametrize(
    "text",
    [
        "name,v\nAda,1\nBo,2\n\nSource: the office",
        "name,v\nAda,1\nname,v\nBo,2",
        "name,v\n,kg\nAda,1\nBo,2",
        "name,v\nAda,1\nBo,2\nTotal,3",
    ],
)
def test_rows_that_are_no_data_are_left_out_with_a_warning(folder, text):
    rows, (warning,) = folder.read("records", text)
    assert rows == [{"name": "Ada", "v": 1}, {"name": "Bo", "v": 2}] and "left out" in warning


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("a,b\nx,1\nx,2", {"key": "a"}, "d.csv:3:1: the key `x` is already on row 2"),
        ("name,b\nx,1", {"key": "nme"}, "did you mean `name`?"),
        ("a,b\nx,1", {"text": Set(["c"])}, "`text` names the column `c`"),
        ("a,b\n,1\nx,2", {"key": "a"}, "d.csv:2:1: the key in column 1 is empty"),
        ("a,a\nx,1", {}, "d.csv:1:3: the column `a` stands twice"),
        ("a,b\nx,1\ny,0,5\nz,1", {}, "d.csv:3:1: this row has 3 cells"),
        ('a,b\nx,"1,234"', {}, "d.csv:2:3: `1,234` is ambiguous"),
        ("a\nx", {"sheet": "May"}, "no sheets"),
        ("a\nx", {"header": 7}, "`header = 7`"),
        ("a\nx", {"header": "yes"}, "`header` is `true`, `false` or"),
        ("a\nx", {"encoding": "rot13"}, "`encoding` is the name of"),
        ("a\nx", {"key": True}, "`key` is the name of"),
    ],
)
def test_errors(folder, text, options, words):
    assert words in folder.error("records", text, **options)


def test_a_file_without_a_header_is_pointed_out(folder):
    (warning,) = folder.read("records", "Ada,40\nBo,30\nCy,20")[1]
    assert "`40`" in warning and "header = false" in warning


STAFF = "Name,Hours,Day rate\nAda,8,$180.50\nBo,,$95.00\n"


def test_records_in_a_model(folder):
    folder.save(STAFF)
    (result,) = folder.load(
        """semiring weighted; param staff = records("d.csv", key = "name"); var k in keys(staff);
        constraint 200 - staff[k]["day rate"];"""
    ).run()
    assert (result.level, result.solutions[0].assignment) == (39 * HALF, {"k": "Ada"})


@pytest.mark.parametrize(
    ("field", "words"),
    [("Hours", r"d.csv:3:4: `Hours` is empty"), ("Huors", r"m.scsp:1.*did you mean `Hours`")],
)
def test_a_gap_is_an_error_only_where_it_is_used(folder, field, words):
    folder.save(STAFF)
    with pytest.raises(scspl.ScsplError, match=words):
        folder.load(f'semiring weighted; for r in records("d.csv") {{ constraint r["{field}"]; }}')


def test_a_total_column_is_no_key_but_can_be_named(folder):
    file = read_data("records", folder.save("id,mon,tue,Total\n7,1,2,3\n8,0,4,4"))
    first = file.value.items[0]
    assert (list(first.keys(0)), first.get(("Total",))) == (["id", "mon", "tue"], 3)
    assert "`Total`" in file.warnings[0].message


def test_a_row_is_named_by_the_cells_that_tell_it_apart(folder):
    folder.save("name,day,note\nAda,1,long\nAda,2,longer")
    problem = folder.load(
        """semiring weighted; param rows = records("d.csv"); var x[rows] in 1..2;
        for r in rows { prefer wish: x[r] == r.day else 1; }"""
    ).problem
    assert [c.name for c in problem.constraints] == ["wish[Ada,1]", "wish[Ada,2]"]
    assert scspl.solve(problem).solutions[0].arrays == {"x": {("Ada", 1): 1, ("Ada", 2): 2}}


def test_records_can_go_to_another_process(folder):
    table = read_data("records", folder.save(STAFF), key="Name").value
    assert pickle.loads(pickle.dumps(table)) == table
