"""Parameters that are given as Python's, NumPy's and pandas's objects."""

import datetime
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import scspl

TENTH = Fraction(1, 10)


@pytest.mark.parametrize(
    ("given", "value"),
    [
        (np.float32(0.1), TENTH), (Decimal("0.1"), TENTH), (np.bool_(True), True), (np.str_("a"), "a"),
        (datetime.date(2026, 6, 1), "2026-06-01"), (datetime.time(9), "09:00"), (pd.Timedelta("36h"), "36:00"),
        (pd.Timestamp("2026-06-01 08:30"), "2026-06-01 08:30"), (np.datetime64("2026-06-01", "ns"), "2026-06-01"),
        (np.array(["2026-06-01"], dtype="datetime64[ns]"), ["2026-06-01"]), (np.array([[1, 2]]), [[1, 2]]),
        (np.array([0.1], dtype=np.float32), [TENTH]), (pd.date_range("2026-06-01", periods=1), ["2026-06-01"]),
        (pd.Index(["a", "b"]), ["a", "b"]), ({"b": 1, "a": 2}.keys(), ["b", "a"]), (iter([1, 2]), [1, 2]),
    ],
)  # fmt: skip
def test_python_objects_become_values(folder, given, value):
    assert folder.outputs("param p; output v = p;", p=given) == {"v": value}


@pytest.mark.parametrize(
    "given",
    [None, float("nan"), [1, None], b"ab", 1j, object(), {1: 1, (1, 2): 2}, pd.Timestamp("2026-06-01", tz="UTC"),
     pd.Series([[1], [2]]), pd.Series([1, 2], index=[0, 0]), type("Table", (), {"__iter__": lambda self: iter(["a", "b"])})()],
    ids=lambda given: type(given).__name__,
)  # fmt: skip
def test_an_object_without_a_clear_meaning_is_refused(folder, given):
    with pytest.raises(scspl.ScsplError, match="the parameter `p`"):
        folder.outputs("param p; output v = p;", p=given)


def test_a_series_is_a_map():
    model = "semiring weighted; param p; var k in keys(p); constraint p[k];"
    (result,) = scspl.loads(model, p=pd.Series({3: 10, 1: 50, 2: 90})).run()
    assert (result.level, result.solutions[0].assignment) == (10, {"k": 3})


@pytest.mark.parametrize("kind", [dict, pd.Series])
def test_none_and_nan_are_missing_values(folder, kind):
    given = kind({("a", 1): 0.1, ("a", 2): float("nan"), ("b", 1): None})
    model = 'param p; output v = [("a", 1) in p, ("a", 2) in p, ("b", 1) in p, p["a", 1]];'
    assert folder.outputs(model, p=given) == {"v": [True, False, False, TENTH]}
    with pytest.raises(scspl.ScsplError, match="`p`"):
        folder.outputs('param p; constraint p["b", 1];', p=given)


STAFF = pd.DataFrame(
    {"name": ["Ada", "Bo"], "role": ["Nurse", None], "hours": [7.5, None], "van": [True, False],
     "since": pd.to_datetime(["2026-06-01", "2026-06-02"])}
)  # fmt: skip


def test_a_data_frame_gives_the_same_values_as_records_on_its_csv_file(folder):
    folder.save(STAFF.to_csv(index=False))
    model = """param p = records("d.csv"); output v = [(r.name, r.role == "nurse", "hours" in r, r.van, r.since) for r in p];"""
    wanted = {
        "v": [("Ada", True, True, True, "2026-06-01"), ("Bo", False, False, False, "2026-06-02")]
    }
    assert folder.outputs(model, p=STAFF) == folder.outputs(model) == wanted


def test_a_data_frame_keeps_its_rows_and_may_have_unused_objects(folder):
    given = pd.DataFrame({"n": [1, None, 3], "tags": [[1], None, [2]]})
    assert folder.outputs("param p; output v = p[3].n;", p=given) == {"v": 3}
    with pytest.raises(scspl.ScsplError, match="row 3, column `tags`"):
        folder.outputs("param p; output v = p[3].tags;", p=given)


def test_a_data_frame_is_keyed_by_its_index(folder):
    found = folder.outputs('param p; output v = p["Ada"].hours;', p=STAFF.set_index("name"))
    assert found == {"v": Fraction(15, 2)}
    grid = pd.DataFrame([[0, 4], [5, 0]], index=[10, 20], columns=[10, 20])
    assert folder.outputs("param p; output v = [p[20, 10], sum(p[10])];", p=grid) == {"v": [5, 4]}
