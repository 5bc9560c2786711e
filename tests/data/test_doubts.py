"""Comparisons and membership tests that can never hold."""

import pytest

START = """semiring weighted; param pick = csv("d.csv"); param m = {(1, 2): 3};
param rows = records("r.csv"); var club[keys(pick)] in {Clay, Chess}; var b in {false, true};"""


@pytest.fixture
def doubts(folder):
    folder.save("name,pick\nAda,Clay\nBo,chess")
    folder.save("role,zip,drives\nnurse,00501,yes\ndoctor,10001,no", "r.csv")
    return lambda text: [w for w in folder.load(f"{START}\n{text}").warnings if w.place.line == 3]


def each(test):
    return f"for p in keys(pick), r in rows, i in 1..2 {{ prefer {test} else 1; }}"


@pytest.mark.parametrize(
    ("test", "words"),
    [
        ("club[p] == pick[p]", ["`chess`", "{Clay, Chess}"]),
        ("pick[p] != club[p]", ["`chess`", "`Chess`"]),
        ("pick[p] in {Clay, Chess}", ["`chess`", "`Chess`"]),
        ("pick[p] not in [Clay, Chess]", ["`chess`", "`Chess`"]),
        ('club[p] in {"Chesss"}', ["Chesss", "`Chess`"]),
        ('(p, pick[p]) in {("Bo", Chess)}', ["`chess`", "`Chess`"]),
        ('r["role"] == "Nurse"', ["nurse", "Nurse"]),
        ('r["role"] == "nurce"', ["nurce", "did you mean `nurse`"]),
        ('r["drives"] == "yes"', ["`true`", "`yes`"]),
        ('"yes" == b', ["`yes`", "a condition"]),
        ('r["zip"] == 10001', ["`10001`", "a symbol", "text"]),
        ("(i, i) in keys(m)", ["`(1, 1)`", "`1`", "(a, b) in m"]),
        ("(i, i) in {(1, 2, 3)}", ["tuple of 2", "tuple of 3"]),
        ("[i] == {i}", ["a list", "a set"]),
    ],
)
def test_both_sides_are_shown_once(doubts, test, words):
    (warning,) = doubts(each(test))
    assert warning.code == "never-holds" and all(word in str(warning) for word in words)


@pytest.mark.parametrize(
    "text",
    [
        each("i == 3"),
        each('r["role"] == "porter"'),
        each('r["role"] in {"nurse", "porter"}'),
        each('i == "none"'),
        each("i in {}"),
        each("club[p] in {Clay}"),
        each("(if b then 1 else Clay) == i"),
        'for a in ["a", "A"], c in ["a", "A"] where a != c { constraint 1; }',
        'for a in [1, "x", true], c in ["x"] where a == c { constraint 1; }',
        'var r in {room1, room2}; for w in ["room10", "room1"] { prefer r == w else 1; }',
        'for who in ["Adam", "Bo"] where who in {"Adama", "Bo"} { constraint 1; }',
    ],
)
def test_a_test_that_merely_fails_is_left_alone(doubts, text):
    assert not doubts(text)
