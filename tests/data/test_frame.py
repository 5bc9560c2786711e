"""Finding the table on a sheet: titles, notes, totals, and columns without a name."""

import pytest

import scspl
from scspl.base.values import Set

PAIRS = {"tea": 2, "coffee": 3}
BODY = "k,v\ntea,2\ncoffee,3\n"
GRID = {("p", "x"): 1, ("p", "y"): 2, ("q", "x"): 3, ("q", "y"): 4}


@pytest.mark.parametrize(
    "text",
    [
        f"Prices, May 2026\n{BODY}", f"Prices, Leeds, May\n{BODY}", f"By:,Ann\nOn:,1 May 2026\n\n{BODY}",
        "Prices\n\n,k,v\n,tea,2\n,coffee,3", "k,v\n\ntea,2\n\ncoffee,3", "k,,v\ntea,,2\ncoffee,,3",
        "k,v\u2028tea,2\u2028coffee,3", "k,v\n,-\ntea,2\n---,---\ncoffee,3", "k,v\n,kg\ntea,2\ncoffee,3", "k,v\ntea,2\nk,v\ncoffee,3",
        f"{BODY}\nSource: the office", f"{BODY}* without tax", f"{BODY}\nThese prices hold until the summer\nAnn",
        "k,v,\ntea,2,ask Bo\ncoffee,3,",
        f"{BODY}Total,5", f"{BODY}Grand total:,5", f"{BODY}Total (EUR),5", f"{BODY}Total cost,5", f"{BODY}All,5",
        "k,v\nTotal,5\ntea,2\ncoffee,3", "k,v\ntea,2\nSubtotal,2\ncoffee,3\nHot total,3\nTotal,5",
        f"{BODY}Total,5\nAverage,2.5",
    ],
)  # fmt: skip
def test_titles_notes_and_totals_are_left_out(folder, text):
    assert folder.value("csv", text) == PAIRS
    assert folder.value("records", text) == [{"k": k, "v": v} for k, v in PAIRS.items()]
    assert folder.value("matrix", text) == {(k, "v"): v for k, v in PAIRS.items()}


@pytest.mark.parametrize(
    ("text", "count"),
    [
        (f"{BODY}Total Care,5", 3), (f"{BODY}all,4", 3), (f"{BODY}Som,1", 3), (f"{BODY}Average,9", 3),
        ("name,skill\nAda,cook\nBo,cook\n\nCy,driver\nDi,2", 4),
        ("team,name,hours\n,Ada,n/a\nred,Bo,5\nred,Cy,6", 3),
        ("name,note\nAda,new\nBo,\n\nCy,", 3), ("name,hours\nAda,1\nBo", 2),
        ("name,plan,fee\nAda,Basic,5\nBo,Total,9", 2), ("n\n5\n3\n8", 3),
        ("day,name,v\nMon,a,1\nMon,b,2\nMon,Total,3\nTue,a,4\nTue,Total,4", 3),
        ("k,rate,v\na,2,$0.33\nb,4,$0.33\nc,3,$0.33\nTotal:,3,$1.00", 3),
        ("k,v\na,33%\nb,33%\nc,33%\nTotal,100%", 3), ("k,v\na,7:30\nb,18:45\nTotal,26:15", 2),
        ("region,k,v\nNorth,a,1\nNorth,b,2\nTotal North,,3", 2),
    ],
)  # fmt: skip
def test_data_rows_are_kept_and_totals_are_not(folder, text, count):
    assert len(folder.read("records", text).items) == count


@pytest.mark.parametrize(
    ("function", "text", "expected", "options", "value_with_options"),
    [
        ("csv", f"Menu,May\n{BODY}", "header = 2", {"header": 2}, PAIRS),
        ("csv", f"Menu,May\n\n{BODY}", "header = 3", {"header": 3}, PAIRS),
        ("csv", f"By,Ann\nOn,Monday\n\n{BODY}milk,1\nwater,0", "header = ", {"header": 4}, {**PAIRS, "milk": 1, "water": 0}),
        ("csv", "Pets, June\nk,v\nAda,cat", "header = 2", {"header": 2}, {"Ada": "cat"}),
        ("csv", "tea,2\ncoffee,3", "header = false", {"header": False}, PAIRS),
        ("csv", "k,2026\ntea,2\ncoffee,3", "header = true", {"header": True}, PAIRS),
        ("csv", "a,yes\nb,yes", "header = false", {"header": False}, {"a": True, "b": True}),
        ("records", "a,9:00\nb,9:30", "header = false", {"header": False}, [{1: "a", 2: "09:00"}, {1: "b", 2: "09:30"}]),
        ("records", "Staff\n\nname\nAda", "header = 3", {"header": 3}, [{"name": "Ada"}]),
        ("matrix", "0,4\n5,0", "header = false", {"header": False}, {(1, 1): 0, (1, 2): 4, (2, 1): 5, (2, 2): 0}),
        ("csv", f"{BODY}Total,6", "totals = true", {"totals": True}, PAIRS),
        ("csv", f"{BODY}Total,6", "totals = false", {"totals": False}, {**PAIRS, "Total": 6}),
        ("csv", f"{BODY},5", "totals = true", {"totals": True}, PAIRS),
        ("matrix", ",x,y,Sum\np,1,2,3\nq,3,4,9", "totals = true", {"totals": True}, GRID),
        ("csv", "d,k,v\np,x,1\n,y,2\nq,x,3\n,y,4", 'fill = {"d"}', {"fill": Set(["d"])}, GRID),
        ("records", "d,v\nMon,a\n,b", 'fill = {"d"}', {"fill": "d"}, [{"d": "Mon", "v": "a"}, {"d": "Mon", "v": "b"}]),
        ("records", "d,v\nMon,a\n,b", "fill = false", {"fill": False}, [{"d": "Mon", "v": "a"}, {"d": "", "v": "b"}]),
    ],
)  # fmt: skip
def test_an_ambiguity_names_the_option_that_resolves_it(
    folder, function, text, expected, options, value_with_options
):
    assert expected in folder.error(function, text)
    assert folder.value(function, text, **options) == value_with_options


@pytest.mark.parametrize(
    ("function", "text", "expected"),
    [
        ("matrix", "name,mon,tue,\nAda,1,8,9\nBo,5,2,7", "name every column"),
        ("matrix", "name;mon;tue;\nAda;1;8;9\nBo;5;2;", "no name"),
        ("matrix", "x,y\np,1,2\nq,3,4", "name every column"),
        ("csv", [["name", "role"], ["Ada", "cook", 3], ["Bo", "cook", 4]], "no name"),
        ("csv", "name,role,\nAda,cook,new\nBo,cook,old", "header = 1"),
        ("csv", f"{BODY}\nmilk", "may be a row of the table"),
        ("csv", "k,v,note\ntea,unknown\ncoffee,3\nmilk,4", "header = 1"),
        ("matrix", "A,B,C\n0,4,5\n4,0,6\n5,6,0", "header = false"),
        ("matrix", "A,0,4,5\nB,4,0,6\nC,5,6,0", "header = false"),
        ("matrix", "-,5,4\n5,-,6\n4,6,-", "header = false"),
        ("csv", "first,second\nAda,Bo\nAda,Cy", "records(…)"),
        ("csv", "name\nAda\nBo", "records(…)"),
        ("csv", "day,1,2\nAda,5,6\nBo,7,8", "matrix(…)"),
        ("csv", "km,p,q\np,0,4\nq,4,0", "matrix(…)"),
    ],
)
def test_a_table_of_an_unclear_shape_is_refused(folder, function, text, expected):
    assert expected in folder.error(function, text)


@pytest.mark.parametrize(
    "text",
    [
        ",x,y,Total\np,1,2,3\nq,3,4,7\nGrand total,4,6,10",
        ",Total,x,y\nTotal,10,4,6\np,3,1,2\nq,7,3,4",
        ",x,Subtotal 1,y,Subtotal 2,Total\np,1,1,2,2,3\nq,3,3,4,4,7",
    ],
)
def test_total_columns_are_left_out(folder, text):
    assert folder.value("matrix", text) == GRID


@pytest.mark.parametrize("text", ["1,2\n,\n,3", ",1,2\n,,3", ",\n1,2"])
def test_an_empty_line_in_a_grid_without_labels_is_an_error(folder, text):
    assert "may be a part of the grid" in folder.error("matrix", text, header=False, default=0)


THREE = "k,v\na,3\nb,4\nc,6\n"


@pytest.mark.parametrize(
    ("text", "count"),
    [
        (f"{THREE}Total,13\nMax,6", 3), (f"{THREE}Max,2\nTotal,15", 4), (f"{THREE}\nx = available", 3),
        ("d,k,v\nMon,E,3\nMon,L,4\nMon,All,7\nTue,E,1\nTue,L,2\nTue,All,3", 4), ("k,v\n# new\na,1", 1),
        (f"{THREE}Total Demand,13", 3), (f"{THREE}Total Widgets,13", 3), (f"{THREE}Total,13\nAverage,4", 3),
        ("v,k\n3,a\n4,b\n7,Total", 2), ("k,v\na,3\nb,3\nc,3\nTotal,10", 3), ("k,p,q\na,x,\nb,x,x\nTotal,2,1", 2),
        ("k,v,w\na,3,1\nb,4,2\nTotal,7,9", 2), ("k,v\nTotal Gym,3\nBike,8\nMat,1\nTotal,12", 3),
        (f"{THREE}Total hip replacement,2", 4), ("k,v\nGood,3\nAverage,2\nPoor,1", 3),
        ("k,v\nAnn,40\nSum Yi,40\nBo,20", 3), ("k,v\nAnn,10\nBo,20\nSuma,30\nCy,25", 4),
        ("task,after\nDig,\nPour,Dig\nPaint the walls and the ceiling,", 3), (f"{THREE}Source 3", 4),
        ("name,skills\nAnn,java;sql\nBo,sql;go", 2), ("n,22,23,0,1\na,1,0,1,1", 1),
    ],
)  # fmt: skip
def test_rows_that_resemble_totals_notes_or_headers_are_classified_correctly(folder, text, count):
    assert len(folder.read("records", text).items) == count


@pytest.mark.parametrize(
    ("text", "option"),
    [
        ("k,v\nShell,1.79\nTotal,1.79\nEsso,1.85", "totals"), ("k,v\na,1.5\nb,2\nc,1\nTotal,4.7", "totals"),
        ("v,k\n3,a\n4,b\n6,c\n13,", "totals"), ("id,v\n1,3\n2,4\n,7", "totals"), ("k,v\na,3\nb,4\n,7\nc,1", "totals"), ("k,v\na,3\nb,1\nAverage,2", "totals"),
        ("Ann,3,8\nBo,4,7\nCy,5,9", "header"), ("Ann,n/a\nBo,4\nCy,5", "header"),
        ("id,Day,n\n1,Mon,a\n2,,b\n3,Tue,c\n4,Wed,d", "fill"),
    ],
)  # fmt: skip
def test_an_ambiguous_row_is_an_error_that_names_an_option(folder, text, option):
    assert f"`{option} = " in folder.error("records", text)


@pytest.mark.parametrize("index", ['"a", "Total"', '"Total", "p"', '"Total"]["p"'])
def test_looking_up_a_total_is_an_error_despite_a_default(folder, index):
    folder.save(",p,q,Total\na,1,2,3\nb,4,5,9\nTotal,5,7,12")
    with pytest.raises(scspl.ScsplError, match="totals = false"):
        folder.outputs(f'output v = matrix("d.csv", default = 0)[{index}];')


def test_a_square_grid_needs_no_corner_cell(folder):
    assert folder.value("matrix", "p,q\np,0,4\nq,5,0")["q", "p"] == 5


@pytest.mark.parametrize(("total", "keys"), [(4, ["id", "mon", "tue"]), (99, None)])
def test_a_total_column_is_not_a_key_of_a_record_but_can_be_looked_up(folder, total, keys):
    last = folder.read("records", f"id,mon,tue,Total\n7,1,2,3\n8,0,4,{total}").items[-1]
    assert last.get(("Total",)) == total
    if keys:
        assert list(last.keys(0)) == keys
    else:
        with pytest.raises(scspl.ScsplError, match="totals = true"):
            last.keys(0)


def test_the_header_row_is_found_from_the_column_names_that_the_model_uses(folder):
    folder.save("Staff\n\nname\nAda\nBo")
    assert folder.outputs('output n = [r.name for r in records("d.csv")];') == {"n": ["Ada", "Bo"]}


def test_a_mostly_empty_text_column_needs_no_fill_option(folder):
    rows = folder.value("records", "name,partner,fee\nAda,Bo,1\nCy,,2\nDi,,3")
    assert [row["partner"] for row in rows] == ["Bo", "", ""]


@pytest.mark.parametrize("use", ['d[k, "rate"]', "2 * d[k]", "d[k]"])
@pytest.mark.parametrize("default", ["", ", default = 0"])
def test_csv_on_several_value_columns_suggests_other_functions(folder, use, default):
    folder.save("name,hours,rate\np,8,20\nq,6,30")
    model = (
        f'semiring weighted; param d = csv("d.csv"{default}); var k in keys(d); constraint {use};'
    )
    with pytest.raises(scspl.ScsplError, match=r"matrix\(…\).*records\(…\)"):
        folder.load(model).run()
