"""The layout of an array as rows and columns, and the names of its elements, such as `x[1,2]`."""

from fractions import Fraction

import pytest

from scspl.base.grids import grid_of
from scspl.base.values import indexed_name, key, split_name


def test_the_last_index_runs_along_the_columns():
    grid = grid_of(((a, b, c), a + b + c) for a in "p" for b in "qr" for c in "yx")
    assert grid == ([("p", "q"), ("p", "r")], ["y", "x"], [["pqy", "pqx"], ["pry", "prx"]])


@pytest.mark.parametrize("labels", [["mon", "tue", "fri"], [1, 2, 3]])
def test_a_ragged_array_keeps_the_order_of_its_columns(labels):
    grid = grid_of(((a, b), 0) for a in labels for b in labels if a != b)
    assert grid.columns == labels
    assert grid.cells == [[None, 0, 0], [0, None, 0], [0, 0, None]]


@pytest.mark.parametrize(
    "index",
    [
        ("Ada Lee", "mon"),
        (1, "1", True, "true", "inf"),
        (Fraction(-1, 3), Fraction(1, 10**9)),
        ('a,"b"]', "", " ", "\\n\n\x07", "[é"),
    ],
)
def test_split_name_inverts_indexed_name(index):
    array, found = split_name(indexed_name("shift", index))
    assert (array, key(found)) == ("shift", key(index))


@pytest.mark.parametrize("name", ["x", "x[]", "[1]", "x[1"])
def test_other_names_have_no_index(name):
    assert split_name(name) == (name, ())
