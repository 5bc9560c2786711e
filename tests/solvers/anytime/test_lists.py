"""Local search on sequence variables, whose values are ordered lists of items.

Times along a list are not searched: the invariant graph computes the earliest times from the order.
A *push* is a constraint that gives a lower bound on such a time. A *release* is an extra decision
that lets an item wait. `legs(r)` are the pairs of consecutive items.
"""

import random

import numpy as np
import pytest
from support import list_plans
from support.kernel import LoadedKernel, has_first_solution, is_forbidden
from support.sequences import SEMIRINGS, RandomModel, arrangements
from support.suite import needs_engine

import scspl
from scspl.base.errors import UnsupportedError
from scspl.solvers.anytime.graph.graph import InvariantGraph
from scspl.solvers.anytime.layout import Layout
from scspl.solvers.anytime.lists.timing import find_timing
from scspl.solvers.tuning import current

TOTALLY_ORDERED = [semiring for semiring in SEMIRINGS if not semiring.startswith("product")]


@pytest.fixture
def short_runs(tune):
    changes = {"first_run": 0.03, "head_start": 0, "first_round": 0.03, "slice_work": 100_000}
    tune(anytime=current().anytime._replace(**changes))


def load(loaded, lists, others):
    """Load these lists into the kernel. `others` maps the index of each other variable to the index
    of its value. Return False if the graph has ruled out a value."""
    graph = loaded.graph
    values = dict(zip(graph.decisions, graph.values(others), strict=True))
    values |= graph.lists[0].values(lists, values)
    if None in values.values():
        return False
    loaded.state.load(np.array([values[d] for d in graph.decisions], dtype=np.int64))
    return True


@needs_engine
@pytest.mark.parametrize("semiring", TOTALLY_ORDERED)
def test_the_graph_has_the_exact_levels(semiring, seeds):
    solutions = 0
    for seed in range(len(seeds) * (4 if semiring == "weighted" else 1)):
        model = RandomModel(seed, semiring)
        print(model.text)
        problem, (group,) = model.problem, model.problem.sequences
        answers = list(model.answers())
        chosen = random.Random(seed).sample(answers, min(25, len(answers)))
        try:
            loaded = LoadedKernel(problem, seed)
        except UnsupportedError:
            assert not model.levels()
            continue
        for values in map(problem.assignment, chosen):
            lists = group.decode([values[problem.index[v]] for v in group.variables])
            if load(loaded, lists, dict(enumerate(values))) and loaded.check():
                found = problem.level(loaded.assignment())
                assert problem.semiring.leq(problem.level(values), found)
                solutions += 1
            else:
                assert is_forbidden(problem, values)
        loaded.check_moves(3)
    assert solutions


@needs_engine
@pytest.mark.parametrize("name", list_plans.MODELS)
def test_moves_keep_the_exact_levels(name):
    assert LoadedKernel(list_plans.problem(name, 16)).check_moves(25) > 0


@needs_engine
def test_a_limit_on_two_short_sums_along_a_list_is_not_merged():
    """Elsewhere, a limit on the sum of two small decisions becomes a table of the pair."""
    problem = scspl.loads("""semiring weighted; var r[1..3] in sequence(1..6);
        for v in 1..3, (a, b) in legs(r[v]) { constraint a * b; }
        require count(b > 1 for (a, b) in legs(r[1], start = 0)) <= 2;""").problem
    assert LoadedKernel(problem).check_moves(25) > 0


TIMES = """semiring weighted; param Job = 1..3; param gap = [[0, 1, 2], [2, 0, 0], [1, 3, 0]];
    var queue[1..2] in sequence(Job); var t[Job] in 0..4; for j in Job {{ constraint j * t[j]; }}
    for m in 1..2 {{ for (a, b) in legs(queue[m]) {{ require {}; }} }} {}"""
"""Three jobs on two machines. The fields are a constraint on each leg, and further statements."""
IF_USED, LAST = "for m in 1..2 { if size(queue[m]) > 0 {", "queue[m][size(queue[m])]"


@pytest.mark.parametrize(
    ("rule", "extent"),
    [
        (f"{IF_USED} require t[queue[m][1]] >= 1; }} }}", "FIRST"),
        (f"{IF_USED} require t[{LAST}] >= 1; }} }}", "LAST"),
        ("require size(queue[1]) > 1 implies t[queue[1][1]] >= 1;", None),
        ("require size(queue[1]) > 1 implies t[queue[1][2]] >= 1;", None),
        ("require size(queue[1]) > 0 and t[queue[1][1]] >= 1;", None),
        (f"{IF_USED} require t[queue[m][1]] >= size(queue[m]); }} }}", None),
        (f"{IF_USED} require t[queue[m][1]] >= 1 or 2 in queue[m]; }} }}", None),
        (f"{IF_USED} require t[queue[m][1]] + 1 >= t[{LAST}]; }} }}", None),
    ],
)
def test_only_a_rule_on_one_end_of_a_list_becomes_a_push(rule, extent):
    timings, _ = find_timing(scspl.loads(TIMES.format("t[a] + 1 <= t[b]", rule)).problem)
    found = {push.extent.name for pushes in timings.pushes.values() for push in pushes}
    assert found == {"LEGS", extent or "LEGS"}


@needs_engine
@pytest.mark.parametrize(
    ("on_legs", "others"),
    [
        ("t[a] + gap[a][b] <= t[b]", ""),
        ("t[b] - t[a] > gap[a][b] / 2", ""),
        ("2 * t[b] >= 2 * t[a] + gap[a][b] * m", ""),
        ("t[b] >= max(t[a] + 1, gap[a][b] + 1)", ""),
        ("gap[a][b] > 1 implies t[a] + 2 <= t[b]", ""),
        ("t[a] + gap[a][b] <= t[b]", "for j in Job { require t[j] != j and t[j] != 0; }"),
        ("t[a] + 1 <= t[b]", "require t[1] + 2 <= t[3];"),
        ("t[a] + 1 <= t[b]", "require size(queue[1]) > 0 implies t[queue[1][1]] >= queue[1][1];"),
        ("t[a] + 1 == t[b]", f"{IF_USED} require t[queue[m][1]] == gap[m][queue[m][1]]; }} }}"),
        ("t[a] + 1 <= t[b]", f"{IF_USED} require t[{LAST}] >= m and t[{LAST}] < {LAST}; }} }}"),
        (
            "t[a] + 1 <= t[b]",
            "for m in 1..2, j in queue[m] { require t[j] >= m and t[j] < j + 2; }",
        ),
    ],
)
def test_times_are_the_earliest_that_the_lists_allow(on_legs, others):
    problem = scspl.loads(TIMES.format(on_legs, others)).problem
    loaded, feasible = LoadedKernel(problem), 0
    assert loaded.graph.lists[0].times and not loaded.layout.free
    for lists in arrangements([1, 2, 3], 2, optional=False):
        named = {"queue[1]": lists[0], "queue[2]": lists[1]}
        best = min(
            problem.level(problem.assignment(named | {f"t[{j}]": t for j, t in enumerate(row, 1)}))
            for row in np.ndindex(5, 5, 5)
        )
        load(loaded, [[job - 1 for job in row] for row in lists], {})
        found = problem.level(loaded.assignment()) if loaded.check() else problem.semiring.zero
        assert found == best
        feasible += best != problem.semiring.zero
    assert feasible


@pytest.mark.parametrize(
    ("name", "waits"),
    [("windows", False), ("queues", False), ("job_shop", False), ("just_in_time", True)],
)
def test_times_may_wait_only_where_that_can_help(name, waits):
    (model,) = InvariantGraph(list_plans.problem(name, 8)).lists
    assert model.times and bool(model.releases) == waits


@pytest.mark.parametrize(
    "rules",
    [
        "constraint max(0, back[v] - leaves[v]);",
        "require back[v] - leaves[v] <= 300; constraint length(v);",
    ],
)
def test_times_at_the_depot_follow_from_the_lists(rules):
    text = list_plans.text("paid_hours", 8).replace(
        "constraint max(0, back[v] - leaves[v]);", rules
    )
    assert not Layout(InvariantGraph(scspl.loads(text).problem)).free


def test_a_pickup_is_known_to_come_before_its_delivery():
    (model,) = InvariantGraph(list_plans.problem("pickups", 6)).lists
    assert model.partners == ([3, 4, 5, 0, 1, 2], [-1, -1, -1, 1, 1, 1])


def test_due_dates_are_read_from_the_costs():
    text = """semiring weighted; var queue in sequence(1..3); var t[1..3] in 0..5000;
        for (a, b) in legs(queue) { require t[a] + 5 <= t[b]; }
        constraint sum(j * max(0, t[j] - 100 * j) for j in 1..2) + 7 * abs(t[3] - 40);"""
    due = InvariantGraph(scspl.loads(text).problem).list_estimates[0].due
    assert due.dates.tolist() == [100, 200, 40] and due.weights.tolist() == [1, 2, 7]


@needs_engine
def test_random_models_reach_the_optimum(seeds, short_runs):
    for seed in seeds:
        model = RandomModel(50 + seed, TOTALLY_ORDERED[seed % len(TOTALLY_ORDERED)])
        if levels := model.levels():
            result = scspl.solve(model.problem, "anytime")
            assert result.level == model.problem.semiring.sum(levels.values()), model.text


@needs_engine
@pytest.mark.parametrize("name", list_plans.MODELS)
def test_small_planning_models_reach_the_proved_optimum(name, short_runs):
    pytest.importorskip("ortools")
    problem = list_plans.problem(name, 5)
    proved = scspl.solve(problem, "cpsat")
    assert proved.status == "optimal"
    assert scspl.solve(problem, "anytime").level == proved.level


@needs_engine
@pytest.mark.parametrize(
    ("on_legs", "others"),
    [
        ("t[a] + gap[a][b] <= t[b]", "constraint 5 * abs(t[2] - 3);"),
        ("t[a] + 1 <= t[b]", "require t[1] + t[2] + t[3] >= 7;"),
        ("t[a] + 1 <= t[b]", "require t[3] >= 3 and t[3] - t[1] <= 1;"),
        ("t[a] + 1 + gap[a][b] == t[b]", "require t[1] >= 2 and t[2] >= 2 and t[3] >= 2;"),
    ],
)
def test_items_wait_where_the_optimum_needs_it(on_legs, others, short_runs):
    problem = scspl.loads(TIMES.format(on_legs, others)).problem
    assert InvariantGraph(problem).lists[0].releases
    assert scspl.solve(problem, "anytime").level == scspl.solve(problem, "branch_and_bound").level


@pytest.mark.parametrize("name", list_plans.MODELS)
def test_a_first_solution_is_found_without_the_engine(name, monkeypatch):
    monkeypatch.setenv("SCSPL_ENGINE", "off")
    assert has_first_solution(list_plans.problem(name, 30))


@pytest.mark.parametrize(("relation", "lists"), [("==", 3), (">= size(queue[m]) +", 3)])
def test_a_first_solution_delays_the_first_item_where_a_constraint_requires_it(relation, lists):
    problem = scspl.loads(
        f"""semiring weighted; var queue[1..{lists}] in sequence(1..20); var done[1..20] in 0..3000;
        for m in 1..{lists} {{
          require size(queue[m]) > 0 implies done[queue[m][1]] {relation} 100 * m + queue[m][1];
          for (a, b) in legs(queue[m]) {{ require done[b] {relation[:2]} done[a] + b; }}
        }}
        constraint sum(done);"""
    ).problem
    assert has_first_solution(problem)


@pytest.mark.parametrize("name", ["vans", "windows", "fewest_vans", "prizes"])
def test_the_graph_does_not_grow_with_the_pairs_of_items(name):
    small, large = (InvariantGraph(list_plans.problem(name, count)) for count in (20, 80))
    assert large.size < 5 * small.size
    assert large.list_estimates[0].is_exact


@pytest.mark.parametrize(
    "rules",
    ["require 1 in route[1]; require 1 in route[2];", "require size(route[1]) > 30;"],
)
def test_a_contradiction_gives_no_warning_about_slow_solvers(rules, tune):
    tune(quiet_ticks=0)
    text = f"""semiring weighted; var route[1..3] in sequence(1..30); {rules}
    for v in 1..3, (a, b) in legs(route[v], start = 0) {{ constraint (a * b) mod 17; }}"""
    (result,) = scspl.loads(text).run()
    assert result.status == "inconsistent"
    assert not [warning for warning in result.warnings if warning.code == "slow-solvers"]
