"""CP-SAT's encoding of sequence variables with a Boolean for each arc: its answers, and which
constraints it uses.

The models are routing problems from `support.fleets`. Each list `r[v]` is the route of one vehicle.
A *fleet* is a set of lists that share their arc variables.
"""

import random

import pytest
from support.fleets import CONDITIONS, COSTS, TIMES, TOTALS, TRIP, RandomFleet, RandomWindows
from support.sequences import SEMIRINGS, RandomModel

import scspl
from scspl.solvers.external.cpsat.translation import Translation, reformulated
from scspl.solvers.tuning import current
from scspl.transform.arcs.estimate import estimate_size

pytestmark = pytest.mark.usefixtures("cpsat", "shared_worker")

DISTANCE_COST = f"for v in List {{ constraint {COSTS[0]}; }}"
CAPACITY, PICKUP_AND_DELIVERY = CONDITIONS[0], CONDITIONS[6]


def _check(model, **goal):
    """Check the answer against brute force. Also check that a solution keeps its level when it is
    translated to the variables of the encoding and back."""
    problem, levels = model.problem, model.levels()
    semiring, result = problem.semiring, scspl.solve(problem, "cpsat", **goal)
    best = semiring.maximal(levels.values())
    assert result.status == ("optimal" if levels else "inconsistent"), model.text
    found = [problem.assignment(solution.assignment) for solution in result.solutions]
    assert [levels[values] for values in found] == [solution.level for solution in result.solutions]
    if top := goal.get("top"):
        wanted = sorted(levels.values(), key=semiring.sort_key)[:top]
        assert [levels[values] for values in found] == wanted, model.text
        assert len(set(found)) == len(found)
    else:
        assert set(result.levels) == set(best), model.text
    if goal.get("all"):
        assert sorted(found) == sorted(values for values in levels if levels[values] in best)
    reformulation = reformulated(problem, every_solution=bool(goal))
    for values in random.Random(0).sample(sorted(levels), min(3, len(levels))):
        hint = reformulation.extended(dict(enumerate(values)))
        if len(hint) == len(reformulation.problem.variables):
            extended = [hint[at] for at in range(len(hint))]
            assert reformulation.problem.level(extended) == levels[values], model.text
            assert (
                problem.level(reformulation.restored(extended)[: len(values)]) == levels[values]
            ), model.text


def _encoding(problem, every_solution=False):
    """The channelling between the lists and the arcs, and the number of CP-SAT's constraints of
    each kind. `has_numbers` and `has_positions` of the channelling say whether each item has a
    variable for its list and for its position."""
    reformulation = reformulated(problem, every_solution=every_solution)
    return reformulation.lists[0], Translation.of(reformulation, full=False).model.kinds


def _fleet(*parts, seed=3, lists=3, optional=False):
    return RandomFleet(seed, parts=parts, lists=lists, optional=optional)


def test_random_fleets_agree_with_brute_force(seeds):
    for seed in range(2 * len(seeds)):
        _check(RandomFleet(seed), **({"top": 5} if seed % 3 == 2 else {}))


@pytest.mark.parametrize("semiring", [name for name in SEMIRINGS if "leximin" not in name][1:])
def test_other_semirings_agree_with_brute_force(semiring, seeds):
    for seed in seeds[::3]:
        _check(RandomFleet(50 + seed, semiring))
        _check(RandomModel(50 + seed, semiring, items=3))


def test_capacities_and_time_windows_are_solved_with_the_full_relaxation(seeds):
    for seed in seeds:
        model = RandomWindows(seed)
        result, wanted = scspl.solve(model.problem, "cpsat", relaxation="full"), model.optimum()
        assert result.levels == ([] if wanted is None else [wanted]), model.text


def test_the_answer_is_right_when_fleets_would_be_too_large(resize, seeds):
    resize(fleet_arcs=0)
    for seed in seeds:
        model = RandomFleet(100 + seed, lists=2)
        _check(model)
        assert not _encoding(model.problem)[0].graph.fleets


@pytest.mark.parametrize(
    "statement",
    [
        *(f"for v in List {{ constraint {cost}; }}" for cost in COSTS[1:]),
        *(f"constraint {total};" for total in TOTALS),
        *CONDITIONS,
        *(f"for v in List, (a, b) in legs(r[v]) {{ require {test}; }}" for test in TIMES),
    ],
)
def test_each_kind_of_statement_agrees_with_brute_force(statement):
    seed = len(statement)
    _check(RandomFleet(seed, parts=[DISTANCE_COST, statement], lists=2, optional=seed % 4 == 0))


@pytest.mark.parametrize("optional", [False, True])
def test_symmetric_lists_share_one_set_of_arcs(optional):
    used = "constraint 2 * count(size(r[v]) > 0 for v in List);"
    model = _fleet(DISTANCE_COST, CAPACITY, PICKUP_AND_DELIVERY, used, optional=optional)
    channelling, kinds = _encoding(model.problem)
    assert (kinds["routes"], kinds["circuit"], len(channelling.graph.loads)) == (1, 0, 1)
    assert not channelling.has_numbers
    _check(model)


def test_enumerating_all_solutions_distinguishes_symmetric_lists():
    model = _fleet(DISTANCE_COST, CAPACITY, lists=2)
    channelling, kinds = _encoding(model.problem, every_solution=True)
    assert kinds["routes"] == 1 and channelling.has_numbers and channelling.has_positions
    _check(model, all=True)


@pytest.mark.parametrize(
    ("statement", "circuits", "routes"),
    [
        (f"for v in List {{ constraint v * {COSTS[0]}; }}", 3, 1),
        (f"constraint {TOTALS[1]};", 3, 1),
        (f"for v in List {{ constraint (if v == 1 then 3 else 2) * {COSTS[0]}; }}", 1, 2),
        ("for v in List { require size(r[v]) <= (if v == 1 then 2 else 1); }", 1, 2),
    ],
)
def test_different_lists_get_separate_arcs(statement, circuits, routes):
    model = _fleet(DISTANCE_COST, statement)
    channelling, kinds = _encoding(model.problem)
    assert (kinds["circuit"], kinds["routes"], channelling.has_numbers) == (circuits, routes, False)
    _check(model)


def test_a_sum_with_negative_amounts_is_not_encoded_as_a_load():
    model = _fleet(DISTANCE_COST, "for v in List { require sum(2 - c for c in r[v]) <= 0; }")
    channelling, _ = _encoding(model.problem)
    assert not channelling.graph.loads and channelling.has_numbers
    _check(model)


def test_lists_without_constraints_on_consecutive_items_have_no_arcs():
    model = _fleet(CAPACITY, f"constraint {TOTALS[3]};")
    channelling, kinds = _encoding(model.problem)
    assert kinds["routes"] == kinds["circuit"] == 0 and not channelling.has_positions
    _check(model)


@pytest.mark.parametrize("lists", [1, 2])
def test_every_item_may_be_left_out(lists):
    model = _fleet(
        f"for v in List, (a, b) in {TRIP} {{ constraint 20; }}", lists=lists, optional=True
    )
    assert scspl.solve(model.problem, "cpsat").levels == [9 * model.count]


def test_impossible_arcs_are_left_out():
    problem = scspl.loads("""semiring weighted;
        var r[1..2] in sequence(1..4); var t[c in 1..4] in 10 * c..10 * c + 5;
        for v in 1..2 {
          require sum(c for c in r[v]) <= 6;
          for (a, b) in legs(r[v]) { require t[a] + 1 <= t[b]; require b != a + 2; constraint b; }
        }""").problem
    heads = _encoding(problem)[0].graph.joint.routes.heads
    assert [[head + 1 for head in row[1:]] for row in heads] == [[2, 4], [3], [], []]
    assert scspl.solve(problem, "cpsat").levels == [5]


TOURS = {
    "sum(far[a, b] for (a, b) in legs(r[1], end = r[1][1]))": 0,
    "sum(far[a, b] for (a, b) in legs(r[1], start = r[1][4]))": 0,
    "sum(far[a, b] for (a, b) in legs(r[1])) + far[r[1][4], r[1][1]]": 0,
    "sum(far[a, b] for (a, b) in legs(r[1])) + far[r[1][1], r[1][4]]": None,
    "sum(far[a, b] for (a, b) in legs(r[1], end = r[1][1])) + position(2, r[1])": None,
    "sum(far[a, b] for (a, b) in legs(r[1], end = r[1][1])); require r[1][1] == 3": 2,
    "sum(far[a, b] for (a, b) in legs(r[1], end = r[1][1])); require r[1][4] != 4": None,
    "sum(far[a, b] for (a, b) in legs(r[1], start = 0, end = 0))": None,
}
"""For each cost, the item at which the encoding starts the tour, or None if it is not fixed."""


@pytest.mark.parametrize("cost", TOURS)
def test_a_single_tour_is_encoded_as_one_circuit(cost):
    model = _fleet(f"constraint {cost};", lists=1)
    channelling, kinds = _encoding(model.problem)
    assert (kinds["circuit"], channelling.graph.layout.first_item) == (1, TOURS[cost])
    _check(model)
    _check(model, all=True)


def test_one_list_with_times_is_encoded_with_no_overlap():
    model = _fleet(DISTANCE_COST, f"for (a, b) in legs(r[1]) {{ require {TIMES[7]}; }}", lists=1)
    assert _encoding(model.problem)[1]["no_overlap"] == 1
    _check(model)


DIVISION_BY_ZERO = """semiring weighted;
var r[1..3] in sequence(1..9);
def km(v) = sum(a * b for (a, b) in legs(r[v]));
for v in 1..3 {{ constraint abs(5 div (km(v) - 59)); require {}; }}
"""
"""The cost is undefined for a route of 59 km. The field is a hard constraint on each route."""


def test_an_undefined_value_is_an_error_only_at_a_feasible_assignment():
    reached = scspl.loads(DIVISION_BY_ZERO.format("km(v) < 60")).problem
    with pytest.raises(scspl.ScsplError, match="zero"):
        scspl.solve(reached, "cpsat")
    unreached = scspl.loads(DIVISION_BY_ZERO.format("km(v) < 59")).problem
    assert scspl.solve(unreached, "cpsat").status == "optimal"


EDGE_CASES = (
    "var r[1..2] in sequence({7}); for v in 1..2, (a, b) in legs(r[v], end = 1) { constraint a * v; }",
    "var r in sequence({7}); for (a, b) in legs(r, start = 2, end = 1) { constraint a * b; }",
    "var r in sequence(1..2); constraint sum(3 * a + b for (a, b) in legs(r, end = r[1]));",
    """var r[1..2] in sequence(1..3); var o in sequence(1..3);
    for v in 1..2, (a, b) in legs(r[v]) { prefer position(a, o) > position(b, o) else a; }
    for (a, b) in legs(o), c in r[1] { constraint abs(a - 2 * b) * c; }
    constraint 9 * abs(size(r[2]) - 1);""",
    """var r[1..2] in sequence(1..3); var leaves[1..2] in 0..2; var t[1..3] in 0..3;
    for v in 1..2, (a, b) in legs(r[v], start = 0) {
      require (if a == 0 then leaves[v] else t[a]) + 1 <= t[b];
    }
    constraint sum(t) + 2 * (2 - leaves[1]) + 2 - leaves[2];""",
    """var r[1..2] in sequence(1..4, optional = true); var o in sequence(1..3);
    for (a, b) in legs(o) { prefer a in r[1] or b + 1 in r[2] else a; }
    for v in 1..2 { constraint sum(if c == 3 then inf else c for c in r[v]); }
    for i in 1..2 { constraint abs(o[i] - 2 * o[i + 1]); }""",
)


@pytest.mark.parametrize("text", EDGE_CASES)
def test_edge_cases_agree_with_branch_and_bound(text):
    problem = scspl.loads(f"semiring weighted; {text}").problem
    wanted, found = (scspl.solve(problem, name, all=True) for name in ("branch_and_bound", "cpsat"))
    assert sorted(map(repr, found.solutions)) == sorted(map(repr, wanted.solutions))
    assert scspl.solve(problem, "cpsat").levels == wanted.levels


def test_a_tour_written_with_indices_is_encoded_as_a_circuit():
    problem = scspl.loads("""semiring weighted; var o in sequence(1..9);
        param far = {(a, b): abs(a - b) for a in 1..9, b in 1..9};
        for i in 1..9 { constraint far[o[i], o[i mod 9 + 1]]; }""").problem
    assert _encoding(problem)[1]["circuit"] == 1
    assert scspl.solve(problem, "cpsat").levels == [16]


LINE = """semiring weighted;
var r[1..{lists}] in sequence(1..{items});
for v in 1..{lists} {{
  require size(r[v]) <= 10;
  for (a, b) in legs(r[v], start = 0, end = 0) {{ constraint abs(a - b); }}
}}
"""
"""Stops on a line. The best routes take ten neighbouring stops each."""


@pytest.fixture
def never_unrolled(monkeypatch):
    def refuse(self, problem):
        raise AssertionError("the loops over sequences were unrolled")

    monkeypatch.setattr("scspl.transform.sequences.SequenceDecomposer.__init__", refuse)


@pytest.mark.usefixtures("never_unrolled")
def test_auto_proves_optimality_with_the_arc_encoding():
    result = scspl.solve(scspl.loads(LINE.format(lists=3, items=12)).problem)
    assert (result.status, result.levels) == ("optimal", [2 * 12 + 2 * 2])
    assert "CP-SAT" in result.stats["methods"]


@pytest.mark.usefixtures("never_unrolled")
def test_without_cpsat_auto_uses_only_heuristics(tune):
    tune(cpsat=False, anytime=current().anytime._replace(most_unrolled_terms=100, first_round=0.1))
    result = scspl.solve(scspl.loads(LINE.format(lists=3, items=12)).problem)
    assert (result.status, result.levels) == ("feasible", [2 * 12 + 2 * 2])


def test_the_size_estimate_is_within_a_factor_of_two_of_the_cpsat_model():
    problem = scspl.loads(LINE.format(lists=8, items=60)).problem
    model = Translation.of(reformulated(problem, every_solution=False), full=False).model
    size = len(model.highs) + model.kinds.total()
    assert size <= estimate_size(problem) <= 2 * size


@pytest.mark.parametrize(
    ("room", "optional", "overloaded"), [(3, False, True), (4, False, False), (3, True, False)]
)
def test_the_total_load_is_compared_with_the_total_capacity(room, optional, overloaded):
    problem = scspl.loads(f"""semiring weighted; param room = [{room}, 6];
        var r[1..2] in sequence(1..4, optional = {str(optional).lower()});
        for v in 1..2 {{
          require sum(c for c in r[v]) <= room[v];
          constraint v * sum(abs(a - b) for (a, b) in legs(r[v], start = 0));
        }}""").problem
    constraints = reformulated(problem, every_solution=False).problem.constraints
    constants = [constraint.level_at(()) for constraint in constraints if not constraint.scope]
    assert (problem.semiring.zero in constants) == overloaded
    assert scspl.solve(problem, "cpsat").status == ("inconsistent" if overloaded else "optimal")
