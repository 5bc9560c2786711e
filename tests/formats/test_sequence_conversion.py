"""Converting models with sequence variables to every file format.

The value of a sequence variable is an ordered list of items, and a *leg* is a pair of consecutive
items. A *level* is an element of the model's semiring, such as a cost.
"""

import random

import pytest
from formats.helpers import round_trip
from formats.test_peers import check_minizinc
from support.sequences import CONCAT_COSTS, CONDITIONS, COSTS, SEMIRINGS, STATEMENTS, RandomModel

import scspl
from scspl.formats.writing import model_text
from scspl.report.directives import json_entry
from scspl.transform.sequences import unrolled_size


def _check_levels(model):
    copy, _ = round_trip(".scsp", scspl.loads(model.text))
    assert {warning.code for warning in copy.warnings} <= {"unused-variable"}
    for answer in random.Random(0).sample(answers := list(model.answers()), min(12, len(answers))):
        levels = [p.level(p.assignment(answer)) for p in (model.problem, copy.problem)]
        assert levels[0] == levels[1], model.text


@pytest.mark.parametrize("part", [*COSTS, *CONCAT_COSTS, *CONDITIONS, *STATEMENTS])
def test_scsp_keeps_the_levels_of_each_form(part):
    for seed in (0, 1, 5):
        _check_levels(RandomModel(seed, parts=[part]))


@pytest.mark.parametrize("semiring", SEMIRINGS)
def test_scsp_keeps_the_levels_of_random_models(semiring, seeds):
    for seed in seeds[::2]:
        _check_levels(RandomModel(f"{semiring} {seed}", semiring))


def test_scsp_keeps_loops_as_loops():
    model = scspl.loads("""
        semiring weighted; var route[1..3] in sequence(1..60); var at[1..60] in 0..999;
        for v in 1..3, (a, b) in legs(route[v], start = 0, end = 0) {
          require (if a == 0 then 0 else at[a]) + abs(a - b) <= (if b == 0 then 999 else at[b]);
          constraint (a * b) mod 7 + 1;
        }""")
    assert len(model_text(model, ".scsp")[0]) < 5000
    copy = round_trip(".scsp", model)[0].problem
    assert unrolled_size(copy) == unrolled_size(model.problem)
    assert all(c.levels is not None or c.total for c in copy.constraints)


def test_scsp_keeps_the_directives():
    model = scspl.loads("""
        semiring weighted; var r[{red, "dark blue"}] in sequence({a, b, "c d"}, optional = true);
        for v in keys(r), c in r[v] { constraint late: position(c, r[v]); }
        prefer served: size(r[red]) + 2 * size(r["dark blue"]) >= 4 else 9;
        solve all for r[red]; solve all where a in r[red] and size(r[red]) == 2 without served;
        why not r[red] == [b, a]; show late for r["dark blue"]; show;
        evaluate r = {red: [b], "dark blue": ["c d"]};""")

    def summary(result):
        found = json_entry(result)
        whole = found["directive"] != "why_not"
        return [found.get(key) for key in ("status", "level", "bound", "rows", "solutions" * whole)]

    assert list(map(summary, round_trip(".scsp", model)[0].run())) == list(
        map(summary, model.run())
    )


def test_scsp_refuses_a_solve_without_one_leg():
    model = scspl.loads("""semiring weighted; var r in sequence(1..9);
        for (a, b) in legs(r) { constraint step: a * b; } solve without step[1, 2];""")
    with pytest.raises(scspl.ScsplError, match="single items or legs"):
        model_text(model, ".scsp")


@pytest.mark.parametrize(
    ("ending", "semiring"),
    [(".wcsp", "weighted"), (".cfn", "weighted"), (".wcnf", "weighted"), (".uai", "probabilistic")],
)
def test_other_formats_keep_the_optimum(ending, semiring, seeds):
    for seed in seeds[::3]:
        model = RandomModel(f"{ending} {seed}", semiring, items=3)
        copy, warnings = round_trip(ending, scspl.loads(model.text))
        problem, levels = model.problem, model.levels()
        solutions = scspl.solve(copy.problem).solutions
        if ending == ".wcnf":  # It has a Boolean for each value.
            found = [best.level for best in solutions]
        else:  # The first variables are the model's, and the levels may be scaled.
            found = [levels[best.witnesses[0][: len(problem.variables)]] for best in solutions]
        assert found == problem.semiring.maximal(levels.values())
        assert "`position(item, r)`" in warnings


def test_minizinc_finds_the_same_optimum(seeds, tmp_path):
    for seed in seeds[::3]:
        check_minizinc(scspl.loads(RandomModel(f"mzn {seed}", items=3).text), tmp_path)
