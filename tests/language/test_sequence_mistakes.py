"""Common mistakes with sequence variables, whose values are lists of items, get a message that
names the fix."""

import pytest
from support.models import errors, message_and_hint

import scspl

VANS = """semiring weighted; param w = {mill: 3, farm: 2, quay: 1};
var route[{big, small}] in sequence(keys(w)); for list in route { constraint size(list)^2; }
"""


@pytest.mark.parametrize(
    ("statement", "code", "expected"),
    [
        ("require farm not in route;", "never-holds", "`farm in route[big]`"),
        ("for c in keys(w) { prefer c in route else 1; }", "never-holds", "tests the indices"),
        ("require route[big] != {};", "never-holds", "`route[big]`, a list"),
        ("require route[big] == farm;", "never-holds", "`a in L`"),
        ("constraint sum(w[c] for c in route);", "missing-index", "loop over the items"),
        ("for (a, b) in route[big] { constraint w[a]; }", "wrong-kind", "legs(L)"),
        ("require position(farm, route[big]) == 1;", "missing-index", "farm is in route[small], farm is at position"),
        ("require last(route[big]) == farm;", "undeclared-name", "`L[size(L)]`"),
        ("var order in permutation(keys(w));", "undeclared-name", "write `sequence`"),
        ("def mill(a) = a;", "duplicate-name", 'in quotes: "mill"'),
    ],
)  # fmt: skip
def test_a_wrong_use_gives_an_error_with_a_hint(statement, code, expected):
    (error,) = errors(VANS + statement)
    assert (error.code, error.place.line) == (code, 3)
    assert expected in message_and_hint(error)


@pytest.mark.parametrize(
    "statement",
    [
        "require big in route;",
        "for v in {big, farm} where v in route { require size(route[v]) > 0; }",
        "require any(farm in list for list in route);",
        "require route[big] != [] and route[big] != route[small];",
        "require route[big] in {[farm], [mill]};",
        'param m = {"f": 1}; def f(a) = a + m.f; require size(route[big]) < f(1);',
    ],
)
def test_similar_correct_statements_give_no_error(statement):
    (result,) = scspl.loads(VANS + statement).run()
    assert result.level == 5
