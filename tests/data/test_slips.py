"""Slips in a CSV file that could pass in silence."""

from fractions import Fraction

import pytest

import scspl
from scspl.data.functions import read_data


@pytest.fixture
def read(tmp_path):
    def read(text, matrix=False, **options):
        (tmp_path / "d.csv").write_text(text, encoding="utf-8")
        return read_data("matrix" if matrix else "csv", tmp_path / "d.csv", **options)

    return read


@pytest.mark.parametrize(
    ("text", "matrix", "row"),
    [('k,v\n"1,000",7', False, 2), ("k;v\n1.000;7", False, 2), ("k;1,000\na;7", True, 1)],
)
def test_a_key_whose_mark_may_group_thousands_is_refused(read, text, matrix, row):
    with pytest.raises(scspl.ScsplError) as raised:
        read(text, matrix)
    (error,) = raised.value.diagnostics
    assert (error.code, error.place.line) == ("ambiguous-data", row)


@pytest.mark.parametrize(
    ("text", "options", "key"),
    [
        ('k,v\n"1,250",7', {"decimal": "."}, 1250),
        ('k,v\n"1,250",7', {"decimal": ","}, Fraction(5, 4)),
        ("k;v\n1.250;0,5", {}, 1250),
        ("k,v\n1.250,7", {}, Fraction(5, 4)),
    ],
)
def test_the_decimal_mark_settles_a_key(read, text, options, key):
    assert [index for index, _ in read(text, **options).value.entries.values()] == [(key,)]


def test_full_width_digits_are_numbers(read):
    assert list(read("k,v\n１２,－２．５").value.entries.values()) == [((12,), Fraction(-5, 2))]


@pytest.mark.parametrize(
    ("text", "matrix", "rows"),
    [
        ("k,v\na,1\nb,n/a", False, [3]),
        ("k,v\na,about 4\nb,2", False, [2]),
        ("Menu,May\ndrink,price\ntea,2", False, [2]),
        (",x,y\np,1,2\nq,NaN,4", True, [3]),
        ("k,v\na,good\nb,bad", False, []),
        ("k,v\na,1\nb,inf", False, []),
    ],
)
def test_a_word_among_numbers_is_pointed_out(read, text, matrix, rows):
    assert [warning.place.line for warning in read(text, matrix).warnings] == rows


def test_many_unused_keys_hide_no_misspelt_one(tmp_path):
    others = [letter * 3 for letter in "abcdefghijkl"]
    rows = "".join(f"{name},1\n" for name in [*others, "windwo"])
    (tmp_path / "joy.csv").write_text(f"table,joy\n{rows}")
    (tmp_path / "m.scsp").write_text(
        f"""semiring bipolar; param joy = csv("joy.csv", default = 0);
        domain Other = {{{", ".join(others)}}}; var t in {{door, window}}; constraint joy[t];"""
    )
    (warning,) = scspl.load(tmp_path / "m.scsp").warnings
    assert (warning.place.line, warning.hint) == (14, "did you mean `window`?")
