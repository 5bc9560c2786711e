"""Declarations, tables, and directives (the statements that ask for a result, such as `solve`).

A *level* is an element of the model's semiring, such as a cost. `forbidden` is the worst level, and
`neutral` is the level that changes nothing when it is combined with another level.
"""

import numpy as np
import pytest
from support.models import errors, results

import scspl
from scspl.language.compiling.parameters import from_text


def levels(text):
    """The level of each assignment, as text, in the order in which `show` lists them."""
    return [row["level"] for row in results(f"{text} show;")[0]["rows"]]


def test_a_tuple_gets_the_level_of_the_first_matching_row():
    assert levels(
        """semiring weighted; var x in 1..3; var y in {a, b};
        constraint (x, y) { (1, _) -> 1; (1, b) -> 9; ({1..2}, b) -> 2; (3, a) -> x * 10; _ -> 0
        }"""
    ) == ["1", "1", "0", "2", "30", "0"]


def test_forbidden_and_neutral_in_a_tuple_are_levels_of_their_criterion():
    text = (
        "semiring {}(weighted, fuzzy); var x in 1..3; constraint "
        "[(forbidden, 0.5), (2, neutral), neutral][x];"
    )
    assert levels(text.format("product")) == ["(inf, 0.5)", "(2, 1)", "(0, 1)"]
    assert levels(text.format("lex")) == ["(inf, 0)", "(2, 1)", "(0, 1)"]


def test_a_solution_with_a_forbidden_component_gets_a_warning():
    (result,) = scspl.loads("semiring product(weighted, fuzzy); constraint (3, 0);").run()
    assert (result.status, [w.code for w in result.warnings]) == (
        "optimal",
        ["forbidden-component"],
    )


def test_json_quotes_names_and_encodes_values():
    (result,) = results(
        """semiring subsets({z, a}); var seat[{ann, "New York", 0.5, "in"}] in {0.5}; var
        cell[1..1, 2..2] in {true}; var größe in {"a b"}; constraint {a, z};"""
    )
    half = {"number": "0.5"}
    assert result["solutions"] == [
        {
            "assignment": {
                "seat[ann]": half, 'seat["New York"]': half, "seat[0.5]": half, 'seat["in"]': half,
                "cell[1,2]": True, "größe": "a b",
            },
            "level": "{z, a}",
        }
    ]  # fmt: skip


def test_constraints_are_named_after_labels_loops_and_lines():
    evaluate, show = results(
        """semiring weighted; var q[1..3] in 1..2;
        for i in 1..2 { for j in i+1..3 { constraint gap: abs(q[i] - q[j]); } }
        constraint 1; constraint 2;
        evaluate q[1] = 2, q[2..3] = 1; show gap[1,3];"""
    )
    names = ["gap[1,2]", "gap[1,3]", "gap[2,3]", "line 3", "line 3 (2)"]
    assert [share["name"] for share in evaluate["constraints"]] == names
    assert (evaluate["level"], show["variables"]) == ("5", ["q[1]", "q[3]"])


def test_evaluate_takes_nested_lists_and_maps():
    (result,) = results(
        """semiring weighted; var g[1..2, 0..1] in 0..9; var s[{a, b}] in 0..9;
        constraint g[2, 0] * 10 + s[b]; evaluate g = [[1, 2], [3, 4]], s = {b: 7, a: 0};"""
    )
    assert result["level"] == "37"


def test_loop_variables_and_arguments_shadow_global_names():
    assert levels(
        "semiring weighted; param i = 9; var x in 1..1; def f(x) "
        "= x + i; for i in 2..2 { constraint f(i) * x; }"
    ) == ["11"]


def test_solve_also_uses_the_constraints_that_follow_it():
    assert results("semiring weighted; var x in 1..2; solve; constraint 3 - x;")[0]["bound"] == "1"


def test_the_only_declared_semiring_is_used_and_an_invalid_semiring_can_only_be_checked():
    assert results("semiring Cost = weighted; constraint 2;")[0]["bound"] == "2"
    (check,) = results("semiring Odd = lex(fuzzy, weighted); check Odd;")
    assert not check["holds"] and len(check["laws"][-1]["counterexample"]) == 3
    assert errors("semiring Odd = lex(fuzzy, weighted); solve;")[0].code == "broken-semiring"
    assert errors("semiring A = fuzzy; semiring B = weighted; solve;")[0].code == "no-semiring"


@pytest.mark.parametrize(
    ("clause", "holds"),
    [("expect 1", True), ("top 2 expect 2", False), ("expect forbidden", False),
     ("using auto(cutoff = 1) expect forbidden", False), ("using enumerate(time_limit = 0) expect 1", False)],
)  # fmt: skip
def test_expect_holds_only_if_its_level_is_proved_optimal(clause, holds):
    (result,) = results(f"semiring weighted; var x in 1..2; constraint x; solve {clause};")
    assert result["expect"]["holds"] is holds


def test_a_projected_level_may_be_better_than_every_assignment():
    (result,) = results(
        "semiring product(weighted, weighted); var x, y in "
        "0..1; constraint (y + x, 1 - y); solve for x;"
    )
    assert result["solutions"] == [{"assignment": {"x": 0}, "level": "(0, 0)"}]


def test_show_works_on_a_problem_too_wide_for_elimination():
    (result,) = results(
        "semiring weighted; var x[1..14] in 1..14; require "
        "alldifferent(x); constraint x[1] + x[2]; show for x[1];"
    )
    assert [row["level"] for row in result["rows"]] == ["3", "3", *map(str, range(4, 16))]


def test_the_arguments_of_run_override_the_options_in_the_model():
    text = (
        "semiring fuzzy; var x in 1..2; solve using cuts(at = best, time_limit = 0, cutoff = 0.5);"
    )
    (result,) = results(text, solver="enumerate", time_limit=60)
    assert (result["solver"], result["status"]) == ("enumerate", "optimal")


def test_python_values_set_parameters():
    text = 'semiring weighted; param n = 1; param d; param m; constraint n + d[2, 1] + m["a"];'
    model = scspl.loads(text, n=0.1, d=np.array([[1, 2], [3, 4]]), m={"a": 0.2})
    assert model.problem.semiring.format(model.problem.level(())) == "3.3"
    with pytest.raises(scspl.ScsplError, match="did you mean `size`"):
        scspl.loads("semiring fuzzy; param size = 1;", sise=2)


@pytest.mark.parametrize(
    ("text", "shown"),
    [("20", "20"), ("1/3", "1/3"), ("red", "red"), ("{a, b}", "{a, b}"), ("[1, -2]", "[1, -2]"),
     ("data/x.csv", '"data/x.csv"'), ("New York", '"New York"'), ("true", "true")],
)  # fmt: skip
def test_parameters_are_parsed_from_the_command_line(text, shown):
    from scspl.base.values import format_value

    assert format_value(from_text("p", text)) == shown


@pytest.mark.parametrize("text", ["", "2O", "0,5", "[1", "1; solve", "1/0"])
def test_an_unreadable_parameter_is_an_error(text):
    with pytest.raises(scspl.ScsplError, match="-D p"):
        from_text("p", text)


def test_suspicious_statements_give_warnings():
    model = scspl.loads(
        'semiring fuzzy; param n = 1; var x in {n, m}; constraint x { else -> 1; m -> 0 } require x != "Sun";'
    )
    assert [warning.code for warning in model.warnings] == [
        "mixed-set",
        "unused-row",
        "outside-domain",
    ]
