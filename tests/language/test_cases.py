"""Runs the models in `tests/cases` against their expected results, and runs the examples.

A *level* is an element of the model's semiring, such as a cost. Beside each `NAME.scsp`, the file
`NAME.json` has the expected `error` (its line and some of its words), or the exit status and the
expected `results` of `scspl --json`. In an expected result, `levels` lists the levels of all
solutions in any order, and `among` lists the solutions that may be returned.
"""

import json
from pathlib import Path

import pytest

import scspl
from scspl import engine
from scspl.base.numbers import is_finite, parse_number
from scspl.cli.main import main

ROOT = Path(__file__).parents[2]
CASES = sorted((ROOT / "tests" / "cases").glob("*.scsp"))
EXAMPLES = sorted((ROOT / "examples").glob("*.scsp"))


def normalised_level(text):
    """The components of a level's text, with finite numbers parsed so that `0.5` equals `1/2`."""
    parts = text.strip("(){}").split(", ")
    return [number if is_finite(number := parse_number(part)) else part for part in parts]


def normalised_row(found):
    return normalised_level(found["level"]), found["assignment"]


@pytest.mark.parametrize("model", CASES, ids=lambda path: path.stem)
def test_a_case_gives_its_expected_results(model, capsys):
    if model.stem.startswith("wide") and not engine.available():
        pytest.skip("needs the engine")
    wanted = json.loads(model.with_suffix(".json").read_text(encoding="utf-8"))
    status = main([str(model), "--json"])
    document = json.loads(capsys.readouterr().out)
    assert status == (1 if "error" in wanted else wanted.get("exit", 0))
    if "error" in wanted:
        (error,) = document["errors"]
        assert error["line"] == wanted["error"]["line"]
        assert all(
            word in (f"{error['message']} {error['hint']}") for word in wanted["error"]["words"]
        )
    for want, got in zip(wanted.get("results", []), document["results"], strict=True):
        for key, value in want.items():
            if key == "levels":
                assert sorted(map(normalised_level, value)) == sorted(
                    normalised_level(s["level"]) for s in got["solutions"]
                )
            elif key == "among":
                assert all(
                    normalised_row(solution) in map(normalised_row, value)
                    for solution in got["solutions"]
                )
            elif key == "rows":
                assert list(map(normalised_row, value)) == list(map(normalised_row, got["rows"]))
            elif key in ("level", "bound", "reached"):
                assert normalised_level(value) == normalised_level(got[key])
            else:
                assert value == got[key]


@pytest.mark.parametrize("model", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_meets_its_expect_clause(model, capsys):
    assert "expect" in model.read_text(encoding="utf-8")
    assert main([str(model)]) == 0
    complaints = capsys.readouterr().err.split("\n\n")
    assert [text for text in complaints if text and "warning[no-engine]" not in text] == []


def test_the_knapsack_example_agrees_with_dynamic_programming():
    best = [0] * 401
    for i in range(1, 101):
        weight, worth = (13 * i) % 19 + 2, (7 * i) % 31 + 1
        best = [
            max(old, best[room - weight] + worth) if room >= weight else old
            for room, old in enumerate(best)
        ]
    assert scspl.load(ROOT / "examples" / "knapsack.scsp").directives[0].expect == best[400]


def test_the_crossword_is_refuted_by_propagation_alone():
    assert scspl.load(ROOT / "examples" / "crossword.scsp").run()[0].status == "inconsistent"
