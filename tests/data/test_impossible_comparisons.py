"""A comparison or membership test that can never hold because of a spelling or a type is an
error."""

import pytest

import scspl

START = """semiring weighted; param pick = csv("d.csv", default = 0); param m = {(1, 2): 3};
param rows = records("r.csv"); var club[keys(pick)] in {Clay, Chess}; var b in {false, true};"""


@pytest.fixture
def load(folder):
    folder.save("name,pick\nAda,Clay\nBo,Chéss")
    folder.save("role,zip,drives\nnurse,00501,yes\ndoctor,10001,no", "r.csv")
    return lambda text: folder.load(f"{START}\n{text}")


def in_loop(condition):
    return f"for p in keys(pick), r in rows, i in 1..2 {{ prefer {condition} else 1; }}"


@pytest.mark.parametrize(
    ("condition", "words"),
    [
        ("club[p] == pick[p]", ["`Chéss`", "{Clay, Chess}"]),
        ("pick[p] != club[p]", ["`Chéss`", "`Chess`"]),
        ("pick[p] in {Clay, Chess}", ["`Chéss`", "`Chess`"]),
        ("pick[p] not in [Clay, Chess]", ["`Chéss`", "`Chess`"]),
        ('club[p] in {"Chesss"}', ["Chesss", "`Chess`"]),
        ('(p, pick[p]) in {("Bo", Chess)}', ["`Chéss`", "`Chess`"]),
        ('r["role"] == "nur se"', ["nurse", "nur se"]),
        ('r["role"] == "nurce"', ["nurce", "did you mean `nurse`"]),
        ('r["drives"] == "yes"', ["`true`", "`yes`"]),
        ('"yes" == b', ["`yes`", "a condition"]),
        ('r["zip"] == 10001', ["`10001`", "a symbol", "text"]),
        ("(i, i) in keys(m)", ["`(1, 1)`", "`1`", "(a, b) in m"]),
        ("(i, i) in {(1, 2, 3)}", ["tuple of 2", "tuple of 3"]),
        ('club[p] != "Chesss"', ["Chesss", "`Chess`"]),
        ('(if i == 1 then "2" else 2) == i', ["the number 2"]),
        ("[i] == {i}", ["a list", "a set"]),
    ],
)
def test_a_condition_that_can_never_hold_is_one_error_that_shows_both_sides(load, condition, words):
    with pytest.raises(scspl.ScsplError) as raised:
        load(in_loop(condition))
    (error,) = (d for d in raised.value.diagnostics if d.severity == "error")
    assert error.code == "never-holds" and all(word in str(error) for word in words)


@pytest.mark.parametrize(
    "text",
    [
        in_loop("i == 3"),
        in_loop("pick[p] == 0"),
        "var u in {k, l}; var w in {K, L}; require u != w;",
        'var d in {June, March}; require d not in {"July"};',
        in_loop('r["role"] == "porter"'),
        in_loop('r["role"] in {"nurse", "porter"}'),
        in_loop('i == "none"'),
        in_loop("i in {}"),
        in_loop("club[p] in {Clay}"),
        in_loop("(if b then 1 else Clay) == i"),
        'for a in ["a", "A"], c in ["a", "A"] where a != c { constraint 1; }',
        'for a in [1, "u", true], c in ["u"] where a == c { constraint 1; }',
        'var r in {room1, room2}; for w in ["room10", "room1"] { prefer r == w else 1; }',
        'for who in ["Adam", "Bo"] where who in {"Adama", "Bo"} { constraint 1; }',
    ],
)
def test_a_condition_that_is_merely_false_gets_no_warning(load, text):
    assert not [warning for warning in load(text).warnings if warning.place.line == 3]
