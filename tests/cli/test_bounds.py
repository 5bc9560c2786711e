"""How the text output names a bound, in each kind of semiring."""

import pytest

import scspl
from scspl.report.phrases import bound_name
from scspl.report.style import Style
from scspl.report.text import render_result


@pytest.mark.parametrize(
    ("semiring", "name"),
    [
        ("weighted", "lower"),
        ("bipolar(weighted)", "lower"),
        ("bottleneck", "lower"),
        ("fuzzy", "upper"),
        ("probabilistic", "upper"),
        ("utility", "upper"),
        ("chain(3, 2, 1)", "lower"),
        ("chain(1, 3, 2)", "optimistic"),
        ("chain(bad, good)", "optimistic"),
        ("product(weighted, bottleneck)", "lower"),
        ("product(weighted, fuzzy)", "optimistic"),
        ("lex(weighted, weighted)", "optimistic"),
        ("leximin(fuzzy)", "optimistic"),
        ("subsets({1, 2})", "optimistic"),
        ("S { levels 0..4; plus(a, b) = min(a, b); times(a, b) = min(a + b, 4); } semiring S", "lower"),
    ],
)  # fmt: skip
def test_a_bound_is_called_lower_or_upper_only_if_that_is_true_of_the_printed_numbers(
    semiring, name
):
    assert bound_name(scspl.loads(f"semiring {semiring};").problem.semiring) == f"{name} bound"


@pytest.mark.parametrize(
    ("model", "headline"),
    [
        ("weighted; constraint x + 1; propagate using soft_arc", "fixpoint with soft_arc, lower bound 2"),
        ("fuzzy; constraint x / 4; propagate", "fixpoint with arc, upper bound 0.5"),
        ("fuzzy; constraint x / 2; propagate", "fixpoint with arc"),
        ("fuzzy; constraint x / 2; bound via support", "via support, only the trivial bound"),
        ("boolean; require x > 2; propagate", "inconsistent, every assignment is forbidden (proved with arc)"),
    ],
)  # fmt: skip
def test_a_trivial_bound_is_not_printed(model, headline):
    (result,) = scspl.loads(f"semiring {model};".replace(";", "; var x in 1..2;", 1)).run()
    assert render_result(result, Style()).splitlines()[0].partition(": ")[2] == headline
