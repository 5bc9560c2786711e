"""The sample cases of the contract, and the examples."""

import json
from fractions import Fraction
from pathlib import Path

import pytest

import scspl
from scspl import engine
from scspl.base.numbers import parse_number
from scspl.cli.main import main

ROOT = Path(__file__).parents[2]
CASES = sorted((ROOT / "tests" / "cases").glob("*.scsp"))
EXAMPLES = sorted((ROOT / "examples").glob("*.scsp"))


def same_level(text):
    parts = text.strip("(){}").split(", ")
    return [
        part
        if (number := parse_number(part)) is None
        else Fraction(number)
        if abs(number) < float("inf")
        else part
        for part in parts
    ]


def row(found):
    return same_level(found["level"]), found["assignment"]


@pytest.mark.parametrize("model", CASES, ids=lambda path: path.stem)
def test_case(model, capsys):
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
                assert sorted(map(same_level, value)) == sorted(
                    same_level(s["level"]) for s in got["solutions"]
                )
            elif key == "among":
                assert all(row(solution) in map(row, value) for solution in got["solutions"])
            elif key == "rows":
                assert list(map(row, value)) == list(map(row, got["rows"]))
            elif key in ("level", "bound", "reached"):
                assert same_level(value) == same_level(got[key])
            else:
                assert value == got[key]


@pytest.mark.parametrize("model", EXAMPLES, ids=lambda path: path.stem)
def test_example_checks_itself(model, capsys):
    assert "expect" in model.read_text(encoding="utf-8")
    assert main([str(model)]) == 0
    complaints = capsys.readouterr().err.split("\n\n")
    assert [text for text in complaints if text and "warning[no-engine]" not in text] == []


def test_the_knapsack_example_by_dynamic_programming():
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
