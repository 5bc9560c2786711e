"""Whatever `csv` and `matrix` guess, they get right or say so."""

from fractions import Fraction

import pytest

import scspl
from scspl.base.values import Set

PAIRS = {"tea": 2, "coffee": 3}
GRID = {("p", "x"): 1, ("p", "y"): 2, ("q", "x"): 3, ("q", "y"): 4}
SQUARE = {(1, 1): 0, (1, 2): 4, (1, 3): 5, (2, 1): 4, (2, 2): 0, (2, 3): 6, (3, 1): 5, (3, 2): 6, (3, 3): 0}  # fmt: skip


@pytest.mark.parametrize(
    ("function", "text", "guess", "words", "options", "settled"),
    [
        ("matrix", "n,6/1,6/2\nAda,1,2", {("Ada", 6): 1, ("Ada", 3): 2}, ["d.csv:1:3", "6/1", "text = true"],
         {"text": True}, {("Ada", "6/1"): 1, ("Ada", "6/2"): 2}),
        ("csv", "k,v\n007,1", {7: 1}, ["007", "text = true"], {"text": Set(["k"])}, {"007": 1}),
        ("csv", "k,v\n2.10,1", {Fraction(21, 10): 1}, ["2.10", "text = false"], {"text": False}, {Fraction(21, 10): 1}),
        ("csv", "k,zip\na,00501", {"a": 501}, ["d.csv:2:3", 'text = {"zip"}'], {"text": Set(["zip"])}, {"a": "00501"}),
        ("csv", "k,v\na,yes\nb,no", {"a": "yes", "b": "no"}, ["yes", "text = false"], {"text": False}, {"a": True, "b": False}),
        ("csv", "k,v\ntea,$2\ncoffee,$3", {"tea": "$2", "coffee": "$3"}, ["$2", "text = false"], {"text": False}, PAIRS),
        ("csv", "k\tv\na\t1.200\nb\t950", {"a": Fraction(6, 5), "b": 950}, ["d.csv:2:3", "1.200", "decimal"],
         {"decimal": ","}, {"a": 1200, "b": 950}),
        ("csv", "Menu,May\nk,v\ntea,2\ncoffee,3", {"k": "v", **PAIRS}, ["header = 2"], {"header": 2}, PAIRS),
        ("csv", "Pets, June\nk,v\nAda,cat", {"k": "v", "Ada": "cat"}, ["header = 2"], {"header": 2}, {"Ada": "cat"}),
        ("csv", "By,Ann\nOn,Monday\n\nk,v\ntea,2\ncoffee,3", PAIRS, ["header = 4"], {"header": 4}, PAIRS),
        ("csv", "k,v\ntea,2\ncoffee,3\nTotal,5", PAIRS, ["d.csv:4:1", "Total", "totals = false"],
         {"totals": False}, {**PAIRS, "Total": 5}),
        ("csv", "k,v\ntea,2\ncoffee,3\nTotal,6", {**PAIRS, "Total": 6}, ["Total", "totals = true"], {"totals": True}, PAIRS),
        ("matrix", ",x,y,Sum\np,1,2,3\nq,3,4,7", GRID, ["d.csv:1:6", "Sum"], {"totals": True}, GRID),
        ("matrix", "0,4,5\n4,0,6\n5,6,0", {(4, 4): 0, (4, 5): 6, (5, 4): 6, (5, 5): 0}, ["header = false"],
         {"header": False}, SQUARE),
    ],
)  # fmt: skip
def test_a_guess_and_its_option(folder, function, text, guess, words, options, settled):
    value, (warning,) = folder.read(function, text)
    assert value == guess and all(word in warning for word in words)
    assert folder.value(function, text, **options) == settled


@pytest.mark.parametrize(
    ("function", "text", "value"),
    [
        ("csv", "k,v\n1.1,2\n1.10,1", {"1.1": 2, "1.10": 1}),
        ("matrix", "n,6/2,3/1\nAda,1,2", {("Ada", "6/2"): 1, ("Ada", "3/1"): 2}),
        ("csv", "Prices, May 2026\nk,v\ntea,2\ncoffee,3", PAIRS),
        ("csv", "Prices,May\n\nk,v\ntea,2\ncoffee,3", PAIRS),
        ("csv", "Prices, Leeds, May\nk,v\ntea,2\ncoffee,3", PAIRS),
        ("csv", "Prices\n\n,k,v\n,tea,2\n,coffee,3", PAIRS),
        ("csv", "k,v\n\ntea,2\ncoffee,3", PAIRS),
        ("csv", ",pet\nAda,cat\nBo,dog", {"Ada": "cat", "Bo": "dog"}),
        ("csv", "k,,v\ntea,,2\ncoffee,,3", PAIRS),
        ("csv", "k,v\ntea\u2028time,2\ncoffee\u0085,3", {"tea\ntime": 2, "coffee": 3}),
        ("csv", "k,v\u2028tea,2\u2028coffee,3", PAIRS),
        ("csv", "k,v\ntea,2\nall,3", {"tea": 2, "all": 3}),
        ("csv", "k,v\na,1.234\nb,2", {"a": Fraction(617, 500), "b": 2}),
        ("csv", "k\tv\na\t1.200\nb\t0.5", {"a": Fraction(6, 5), "b": Fraction(1, 2)}),
        ("matrix", "n,role,from,pay,v\nAda,nurse,2026-06-01,$5,8",
         {("Ada", "role"): "nurse", ("Ada", "from"): "2026-06-01", ("Ada", "pay"): 5, ("Ada", "v"): 8}),
        ("matrix", ",x,y\np,x,\nq,,X", {("p", "x"): True, ("p", "y"): False, ("q", "x"): False, ("q", "y"): True}),
        ("matrix", ",1,2,3\n1,0,4,5\n2,4,0,6\n3,5,6,0", SQUARE),
    ],
)  # fmt: skip
def test_what_is_read_rightly_needs_no_warning(folder, function, text, value):
    assert folder.value(function, text) == value


@pytest.mark.parametrize(
    "text",
    ["A,B,C\n0,4,5\n4,0,6\n5,6,0", "A,0,4,5\nB,4,0,6\nC,5,6,0", "-,5,4\n5,-,6\n4,6,-"],
)
def test_a_grid_that_lacks_some_labels_is_pointed_out(folder, text):
    assert any("header = false" in warning for warning in folder.read("matrix", text)[1])


def test_totals_both_ways_and_rounded(folder):
    text = ",x,y,Total\np,1,2,3\nq,3,4,7\nGrand total,4,6,10"
    value, warnings = folder.read("matrix", text)
    assert value == GRID and len(warnings) == 2
    thirds = "k,d,v\na,m,$0.33\nb,m,$0.33\nc,m,$0.33\nTotal:,,$1.00"
    assert len(folder.read("csv", thirds)[0]) == 3


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *((name, "cp1251") for name in ("Борис", "Анна Ли", "ОЛЕГ")),
        *((name, "cp1250") for name in ("Dvořák", "Wałęsa", "Michał", "Čech", "Zdeněk", "Gdańsk")),
        *((name, "cp1250") for name in ("Petrović", "Erdős", "Łódź", "Jiří")),
    ],
)
def test_another_code_page_is_named(folder, name, encoding):
    data = f"k,v\n{name},1\n".encode(encoding)
    (warning,) = folder.read("csv", data)[1]
    assert "d.csv:2:1" in warning and f'encoding = "{encoding}"' in warning
    assert folder.value("csv", data, encoding=encoding) == {name: 1}


def test_western_text_is_not_doubted(folder):
    names = ["Bjørn Åsø", "crème brûlée", "Muñoz", "São João", "Größe", "così è", "Þórður", "5 m³", "œuf", "«Noël»"]  # fmt: skip
    data = ("k,v\n" + "".join(f"{name},1\n" for name in names)).encode("cp1252")
    assert list(folder.value("csv", data)) == names


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("first,second\nAda,Bo\nAda,Cy", "records(…)"),
        ("name\nAda\nBo", "records(…)"),
        ("day,1,2\nAda,5,6\nBo,7,8", "matrix(…)"),
    ],
)
def test_csv_names_the_function_that_fits(folder, text, words):
    assert words in folder.error("csv", text)


@pytest.mark.parametrize(
    ("text", "use"),
    [
        ("km,p,q\np,0,4\nq,4,0", 'd[k, "q"]'),
        ("name,hours,rate\np,8,20\nq,6,30", 'd[k, "rate"]'),
        ("name,hours,rate\np,8,20\nq,6,30", "2 * d[k]"),
        ("name,hours,rate\np,8,20\nq,6,30", "d[k]"),
    ],
)
def test_csv_on_several_value_columns_points_elsewhere(folder, text, use):
    folder.save(text)
    with pytest.raises(scspl.ScsplError, match=r"matrix\(…\).*records\(…\)"):
        folder.load(
            f'semiring weighted; param d = csv("d.csv"); var k in keys(d); constraint {use};'
        ).run()


def test_numbers_as_middle_keys_are_doubted_only_if_no_value_is_found(folder):
    folder.save("name,day,cost\np,1,20\nq,2,30")
    start = 'semiring weighted; param d = csv("d.csv", default = 0); var k in keys(d);'
    assert not folder.load(f"{start} for i in 1..2 {{ constraint d[k, i]; }}").warnings
    assert "records(…)" in folder.load(start).warnings[0].hint
