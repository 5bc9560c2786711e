"""`solve where`, `solve without`, `why not` and conflicts, against brute force.

`where` adds a condition for one directive, and `without` drops labelled constraints. `why not C`
compares the optimum with the best solution that satisfies C. If there is none, it reports a
*conflict*: a minimal set of constraints that cannot hold together.
"""

import os
import random

import pytest
from support import brute, formulas
from support.models import command, errors, message_and_hint, results
from support.problems import SEMIRINGS, random_problem

import scspl
from scspl.core import Origin, Table
from scspl.model import Model, Settings
from scspl.model.directives import Restriction, WhyNot
from scspl.model.explanation import conflict
from scspl.report.directives.why_not import reason
from scspl.solvers.cores import CoreFinder
from scspl.solvers.tuning import tuned

SHADE = """
semiring weighted;
var x in 1..4;
constraint far: x;
prefer shade: x >= 3 else 5;
for i in 1..2 { require ban: x != i + 2 or x == 3; }
"""
"""The optimum is x = 3, with the cost 3. `ban[2]` forbids x = 4."""


def check_conflict(problem, found):
    """Assert that the conflict's constraints allow no level better than `found.level`, and that
    each proper subset of them does."""

    def allows_better_level(origins):
        part = problem.with_constraints(c for c in problem.constraints if c.origin in origins)
        return any(
            problem.semiring.better(score, found.level) for score in brute.scores(part).values()
        )

    members = set(found.constraints)
    assert found.minimal and not allows_better_level(members)
    assert all(allows_better_level(members - {origin}) for origin in members)


def check(model):
    """Run the model's last directive, a `why not`, and check its result by brute force."""
    problem, semiring, result = model.problem, model.problem.semiring, model.run()[-1]
    unrestricted, restricted = brute.scores(problem), brute.scores(result.problem)
    optimum, departures, found = result.contrast
    assert set(optimum.levels) == brute.optimal_levels(semiring, unrestricted.values())
    wanted = brute.optimal_levels(semiring, restricted.values())
    assert [s.level for s in result.solutions] == sorted(wanted, key=semiring.sort_key)
    assert result.status == ("optimal" if wanted else "inconsistent")
    assert (found is None) == bool(wanted)
    if found:
        check_conflict(result.problem, found)
    # Each solution is contrasted with an optimum, `base`. `moves` are the variables that differ,
    # and `changes` are the constraints whose levels differ.
    for solution, (base, changes, moves, fewest) in zip(result.solutions, departures, strict=True):
        old, new = (problem.assignment(side.assignment) for side in (base, solution))
        assert (
            restricted[new] == solution.level and unrestricted[old] == base.level in optimum.levels
        )
        if solution is result.solution:
            assert base == optimum.solution or semiring.total
        else:
            assert semiring.leq(solution.level, base.level)
        ties = (values for values, level in restricted.items() if level == solution.level)
        assert fewest and len(moves) == min(sum(map(int.__ne__, old, tie)) for tie in ties)
        assert {**base.assignment, **{m.variable: m.after for m in moves}} == solution.assignment
        before, after = problem.shares(old), problem.shares(new)
        assert list(changes) == [(o, before[o], after[o]) for o in before if before[o] != after[o]]
    return result


@pytest.mark.parametrize("kind", SEMIRINGS)
def test_why_not_agrees_with_brute_force_on_random_problems(kind):
    for seed in range(6):
        problem = random_problem(
            kind, seed, wide=seed % 2, formulas=seed == 3, tables_per_variable=1
        )
        rng, semiring = random.Random(seed), problem.semiring
        scope = rng.sample(problem.variables, 2)
        levels = (semiring.zero, semiring.one)
        condition = Table.of(scope, lambda *_: levels[rng.random() < 0.3])  # noqa: B023
        restriction = Restriction(condition.moved(scope, Origin("the condition")))
        check(Model(problem, [WhyNot(None, restriction)]))


@pytest.mark.parametrize("semiring", formulas.SEMIRINGS)
def test_why_not_agrees_with_brute_force_on_random_formulas(semiring):
    text = formulas.text(3, semiring, depth=1).replace("{-1/2, 2/3, 2}", "{2/3}")
    with formulas.tiny_table_limits(largest=1 << 20):
        check(scspl.loads(f"{text} solve; why not sum(q) + x >= 9 and q[1] != q[2] and not b;"))


@pytest.mark.parametrize("kind", ["fuzzy", "chain", "weighted", "capped", "pareto", "subsets"])
def test_the_conflicts_of_random_problems_are_minimal(kind):
    checked = 0
    for seed in range(15):
        result = scspl.solve(random_problem(kind, seed, wide=True, tables_per_variable=3))
        if found := conflict(result):
            check_conflict(result.problem, found)
            checked += 1
    assert checked


def test_why_not_agrees_with_brute_force_in_leximin():
    text = """semiring leximin(bottleneck); var job[1..6] in 1..3;
    for p in 1..3 { constraint load: sum(k for k in 1..6 where job[k] == p); }"""
    with formulas.tiny_table_limits(largest=1 << 20):
        result = check(scspl.loads(f"{text} why not job[5] == job[6];"))
    assert result.level == (11, 5, 5)


def test_where_and_without_apply_to_only_one_directive():
    found = results(
        f"""{SHADE} solve where x < 3; solve without shade; solve all where x > 3 without ban;
        solve where x > 3 without ban[1]; solve where false; solve top 2 for x without far, shade;
        solve where x > 3 without ban[1..2] using enumerate expect 4; solve;"""
    )
    levels = [[row["level"] for row in result["solutions"]] for result in found]
    assert levels == [["6"], ["1"], ["4"], [], [], ["0", "0"], ["4"], ["3"]]
    assert found[6]["expect"]["holds"]


def test_json_has_the_optimum_the_changes_and_the_conflict():
    worse, impossible, met = results(f"{SHADE} why not x == 1; why not x == 4; why not x > 1;")
    assert (worse["directive"], worse["optimum"]) == ("why_not", ["3"])
    assert worse["changes"] == [
        {"name": "far", "before": "3", "after": "1"},
        {"name": "shade", "before": "0", "after": "5"},
    ]
    assert worse["solutions"][0]["moves"] == [{"name": "x", "before": 3, "after": 1}]
    names = [member["name"] for member in impossible["conflict"]["constraints"]]
    assert (impossible["status"], names) == ("inconsistent", ["ban[2]", "the condition"])
    assert met["changes"] == [] and met["solutions"][0]["assignment"] == {"x": 3}


def test_why_not_starts_from_the_last_unrestricted_solution_that_was_shown():
    text = """semiring weighted; var x, y in 1..3;
    solve using branch_and_bound(values = [3]); solve where x == 2; why not y == 2;"""
    assert check(scspl.loads(text)).solutions[0].assignment == {"x": 3, "y": 2}


def test_the_conflict_of_an_inconsistent_model_does_not_include_the_condition():
    result = check(scspl.loads(f"{SHADE} require high: x > 3; why not x == 1;"))
    assert [origin.name for origin in result.contrast.conflict.constraints] == ["ban[2]", "high"]


def test_a_time_limit_of_zero_gives_unknown_and_no_conflict():
    (result,) = results(f"{SHADE} why not x == 4;", time_limit=0)
    assert (result["status"], result["optimum_status"]) == ("unknown", "unknown")
    assert "conflict" not in result


def test_why_not_says_when_it_beats_an_unproved_optimum():
    (result,) = scspl.loads(f"{SHADE} why not x == 3;").run()
    question = scspl.loads(f"{SHADE} solve where x == 2; why not x == 3;")
    unproved = question.run()[0]._replace(status="feasible")
    directive = question.directives[1]._replace(optimum=unproved)
    assert reason(result) == "the solution already satisfies the condition"
    assert reason(directive.run(question.problem, Settings())).endswith("too early, at level 7")


def test_why_and_without_can_be_used_as_names():
    text = """semiring weighted; var why, without in 1..2; constraint without: why + without;
    solve for without where without > why without without; why not why == 2;"""
    first, second = results(text)
    assert first["solutions"] == [{"assignment": {"without": 2}, "level": "0", "approx": "0"}]
    assert second["solutions"][0]["level"] == "3"


@pytest.mark.parametrize(
    ("directive", "expected"),
    [
        ("solve without shad;", "did you mean `shade`"),
        ("solve without x;", "no constraint has the label `x`"),
        ("solve without ban[3];", "no constraint `ban[3]`"),
        ("solve where y > 1;", "`y` is not declared"),
        ("why not x;", "a condition is needed"),
        ("why not 1 / (x - 1) > 0;", "division by zero"),
        ("why x == 1;", "why not"),
        ("solve without far where x > 1;", "[where CONDITION] [without LABELS]"),
    ],
)
def test_a_bad_question_gets_an_error_on_its_line(directive, expected):
    (error,) = errors(f"{SHADE}{directive}")
    assert expected in message_and_hint(error) and error.place.line == 7


def test_the_page_shows_why_not_and_the_output_file_keeps_the_optimum(tmp_path):
    model, page, answer = (tmp_path / name for name in ("m.scsp", "m.html", "m.csv"))
    model.write_text(f"{SHADE} solve; why not x < 2; why not x == 4;")
    assert command(model, "--html", page, "--output", answer).returncode == 0
    html = page.read_text("utf-8")
    assert "why not x &lt; 2" in html and "1 variable to change" in html
    assert "These constraints conflict" in html and "x,3" in answer.read_text("utf-8")


SHOP = """
semiring %s;
var start[1..4] in 0..4;
var spare in 0..3;
for i in 1..4, j in i+1..4 { require apart: start[i] + 2 <= start[j] or start[j] + 2 <= start[i]; }
for i in 1..3 { require order: start[i] + 1 <= start[i + 1] or spare == i; }
require idle: start[1] + spare >= 1;
for i in 1..4 { prefer early: start[i] < 3 else %s; }
"""
"""Four tasks that do not fit into their time window. The fields are a semiring and a level."""


@pytest.mark.parametrize(
    "semiring",
    [("weighted", 1), ("product(weighted, weighted)", "(1, 2)"), ("weighted(cap = 2)", 1)],
)
def test_a_conflict_from_unsatisfiable_cores_is_minimal(semiring, monkeypatch):
    pytest.importorskip("ortools")
    result, asked, solution = scspl.loads(SHOP % semiring).run()[0], [], CoreFinder.solution
    monkeypatch.setattr(CoreFinder, "solution", lambda *given: asked.append(1) or solution(*given))
    with tuned(small_bits=0, plain_space=0):
        found = conflict(result._replace(stats={"methods": ["CP-SAT"]}))
    assert asked
    check_conflict(result.problem, found)


def test_the_conflict_of_a_small_model_needs_no_external_solver(tmp_path):
    model = tmp_path / "shop.scsp"
    model.write_text(SHOP % ("weighted", 1) + "why not spare == 1;")
    done = command(model, env={**os.environ, "PYTHONPROFILEIMPORTTIME": "1"})
    assert "none can be left out" in done.stdout
    assert "model.conflicts" in done.stderr and "external.child" not in done.stderr
