"""`records`: a table as a map for each row."""

import pickle
from fractions import Fraction

import pytest

import scspl
from scspl.base.values import List, Set

HALF = Fraction(1, 2)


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
def test_tables_of_each_shape_and_option_give_the_expected_records(folder, text, options, value):
    assert folder.value("records", text, **options) == value


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("a,b\nx,1\nx,2", {"key": "a"}, "d.csv:3:1: the key `x` is already on row 2"),
        ("name,b\nx,1", {"key": "nme"}, "did you mean `name`?"),
        ("a,b\nx,1", {"text": Set(["c"])}, "`text` names the column `c`"),
        ("a,b\n,1\nx,2", {"key": "a"}, "d.csv:2:1: the key in column 1 is empty"),
        ("a,a\nx,1", {}, "d.csv:1:3: the column `a` occurs twice"),
        ("a,b\nx,1\ny,0,5\nz,1", {}, "d.csv:3:1: this row has 3 cells"),
        ('a,b\nx,"1,234"', {}, "d.csv:2:3: `1,234` is ambiguous"),
        ("a\nx", {"sheet": "May"}, "no sheets"),
        ("a\nx", {"header": 7}, "`header = 7`"),
        ("a\nx", {"header": "yes"}, "`header` must be `true`, `false` or"),
        ("a\nx", {"encoding": "rot13"}, "`encoding` must be the name of"),
        ("a\nx", {"dates": "ymd"}, '`dates` must be "dmy" or "mdy"'),
        ("a\nx", {"fill": True}, "`fill` must be `false` or a set of columns"),
        ("a\nx", {"key": True}, "`key` must be the name of"),
    ],
)
def test_an_error_names_its_cause(folder, text, options, expected):
    assert expected in folder.error("records", text, **options)


STAFF = "Name,Hours,Day rate\nAda,8,$180.50\nBo,,$95.00\n"


def test_a_model_can_look_up_records_by_key_and_column(folder):
    folder.save(STAFF)
    (result,) = folder.load(
        """semiring weighted; param staff = records("d.csv", key = "name"); var k in keys(staff);
        constraint 200 - staff[k]["day rate"];"""
    ).run()
    assert (result.level, result.solutions[0].assignment) == (39 * HALF, {"k": "Ada"})


@pytest.mark.parametrize(
    ("field", "expected"),
    [("Hours", r"d.csv:3:4: `Hours` is empty"), ("Huors", r"m.scsp:1.*did you mean `Hours`")],
)
def test_an_empty_cell_is_an_error_only_where_it_is_used(folder, field, expected):
    folder.save(STAFF)
    with pytest.raises(scspl.ScsplError, match=expected):
        folder.load(f'semiring weighted; for r in records("d.csv") {{ constraint r["{field}"]; }}')


def test_a_row_is_named_by_the_cells_that_distinguish_it_from_other_rows(folder):
    folder.save("name,day,note\nAda,1,long\nAda,2,longer")
    problem = folder.load(
        """semiring weighted; param rows = records("d.csv"); var x[rows] in 1..2;
        for r in rows { prefer wish: x[r] == r.day else 1; }"""
    ).problem
    assert [c.name for c in problem.constraints] == ["wish[Ada,1]", "wish[Ada,2]"]
    assert scspl.solve(problem).solutions[0].arrays == {"x": {("Ada", 1): 1, ("Ada", 2): 2}}


def test_records_can_be_pickled(folder):
    table = folder.read("records", STAFF, key="Name")
    assert pickle.loads(pickle.dumps(table)) == table
