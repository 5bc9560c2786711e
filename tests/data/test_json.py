"""`json`: JSON files as values."""

from fractions import Fraction

import pytest


def test_every_kind_of_json_value_is_converted(folder):
    text = '\ufeff{"a": [1, 0.1, 2.0, 1e30, Infinity, true], "1": {"e\u0301": " x "}, "c": {}}'
    value = folder.value("json", text.encode("utf-16"))
    assert value == {
        "a": [1, Fraction(1, 10), 2, 10**30, float("inf"), True],
        "1": {"é": "x"},
        "c": {},
    }
    assert type(value["a"][2]) is int


def test_null_in_an_object_is_a_missing_value(folder):
    text = '{"a": {"b": 1,\n "c": null}}'
    inner = folder.read("json", text).get(("a",))
    assert (list(inner.keys(0)), inner.has(("b",)), inner.has(("c",))) == (["b", "c"], True, False)
    assert "d.csv:2:2: `a.c` is `null`" in folder.error("json", text)
    assert folder.value("json", text, default=0) == {"a": {"b": 1, "c": 0}}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('{"x,[": [[0], 1],\n"a b": [1,\n  null]}', 'd.csv:3:3: `["a b"][2]` is `null`'),
        ('{"a": 1,\n"a": 2}', "d.csv:2:1: `a` occurs twice"),
        ("[NaN]", "`[1]` is `NaN`"),
        ("[1,\n2,]", "no comma after the last"),
        ("// c\n{}", "no comments"),
        ("{'a': 1}", "double quotes"),
        ("{}\n{}", "one list"),
        ("", "empty"),
        ("[" * 300 + "]" * 300, "`nesting` limit"),
        ("[" * 100_000, "`nesting` limit"),
        ("1e999999999", "`digits` limit"),
    ],
    ids=lambda text: text[:20],
)
def test_an_error_names_its_cause(folder, text, expected):
    assert expected in folder.error("json", text)
