"""Propagation keeps every assignment's level, and reaches the fixpoints that the papers define.

docs/theory.md lists the papers. Theorems 6 to 8 are in the propagation paper. Definition 4.1 and
Algorithm 2 are in the residuation paper.
"""

from fractions import Fraction

import pytest
from support import brute
from support.models import errors, results
from support.problems import SEMIRINGS, random_problem

import scspl
from scspl.core import Problem, Table, Variable, events
from scspl.core.operations import constraint_leq, equivalent, problem_leq
from scspl.propagation import Network, generic_iteration, normalise
from scspl.propagation.rules import bounds, times_is_meet
from scspl.semirings import BOOLEAN, FUZZY, WEIGHTED, Additive, Form

IDEMPOTENT = [kind for kind, semiring in SEMIRINGS.items() if times_is_meet(semiring)]
INVERTIBLE = [kind for kind, semiring in SEMIRINGS.items() if semiring.invertible]


@pytest.mark.parametrize("kind", SEMIRINGS)
@pytest.mark.parametrize("rules", ["node", "arc", "soft_arc", "bounds"])
def test_every_assignment_keeps_its_level(kind, rules, seeds, monkeypatch):
    monkeypatch.setattr("scspl.propagation.network.TABULATED", 4)
    for seed in seeds:
        problem = random_problem(kind, seed, wide=seed % 2 == 1, formulas=True)
        result, scores = scspl.propagate(problem, rules), brute.scores(problem)
        semiring = problem.semiring
        assert result.status != "stopped" and result.termination.guaranteed
        assert brute.scores(result.problem) == scores
        assert semiring.leq(semiring.sum(scores.values()), result.bound)
        for values, level in scores.items():
            left = all(
                value in result.domains[name] for name, value in problem.names(values).items()
            )
            assert left or level == semiring.zero


@pytest.mark.parametrize("kind", IDEMPOTENT)
@pytest.mark.parametrize("rules", ["node", "arc", "path", "bounds"])
def test_every_strategy_reaches_the_same_fixpoint(kind, rules, seeds):
    for seed in seeds:
        problem = random_problem(kind, seed)
        first, *others = (
            scspl.propagate(problem, rules, strategy=strategy, seed=seed)
            for strategy in ("fifo", "lifo", "random")
        )
        assert equivalent(problem, first.problem)
        for other in others:
            assert (other.status, other.bound, other.domains) == (
                first.status,
                first.bound,
                first.domains,
            )
            if first.status == "fixpoint":
                assert problem_leq(first.problem, other.problem) and problem_leq(
                    other.problem, first.problem
                )
        if first.status == "fixpoint":
            assert problem_leq(problem, first.problem)
            assert not scspl.propagate(first.problem, rules).differences


@pytest.mark.parametrize("kind", INVERTIBLE)
def test_soft_arc_reaches_the_consistency_of_definition_4_1(kind, seeds):
    fixpoints = 0
    for seed in seeds:
        result = scspl.propagate(random_problem(kind, seed), "soft_arc")
        if result.status != "fixpoint":
            continue
        fixpoints += 1
        semiring = result.problem.semiring
        constant, *tables = result.problem.constraints
        for table in tables:
            for variable in table.scope:
                for (value,), level in scspl.project(semiring, table, [variable]).rows():
                    if value in result.domains[variable.name] and len(table.scope) == 1:
                        assert semiring.times(constant.level_at(()), level) != semiring.zero
                    elif value in result.domains[variable.name]:
                        assert level == semiring.one
    assert fixpoints


def test_a_missing_unary_constraint_is_neutral():
    """Algorithm 2's `else` branch would move only the 1 that both rows share."""
    (result,) = results(
        "semiring weighted; var x, y in 1..2; constraint x + y - 1; propagate using soft_arc;"
    )
    tables = {
        tuple(c["variables"]): [row["level"] for row in c["rows"]] for c in result["constraints"]
    }
    assert tables == {(): ["1"], ("x",): ["0", "1"], ("y",): ["0", "1"], ("x", "y"): ["0"] * 4}


def test_forbidden_tuples_stay_forbidden_under_a_cap():
    text = (
        "semiring weighted(cap = 5); var x, y in 1..2; constraint "
        "if x == y then 2 else inf; propagate;"
    )
    (result,) = results(text)
    assert result["bound"] == "2"
    assert [row["level"] for row in result["constraints"][-1]["rows"]] == ["0", "0"]
    assert "residuation" in result["notes"][0]


def test_path_is_refused_where_it_would_change_the_solutions():
    (error,) = errors("semiring weighted; var x in 1..2;\npropagate using path;")
    assert (error.code, error.place.line) == ("refused", 2)


def test_the_unsound_rules_diverge_on_weighted_constraints():
    x, y = Variable("x", [0]), Variable("y", [0])
    costs = [Table.of([x], {0: 1}), Table.of([y], {0: 1}), Table.of([x, y], {}, default=0)]
    problem = Problem(WEIGHTED, [x, y], costs)
    result = scspl.propagate(problem, "arc", unsound=True, steps=400)
    assert (result.status, result.termination.guaranteed) == ("stopped", False)
    assert result.bound > 10**9
    assert not equivalent(problem, result.problem)


def test_the_reason_for_termination_is_reported():
    x = Variable("x", [0, 1])

    def termination(semiring, level, rules="arc", **options):
        problem = Problem(semiring, [x], [Table.of([x], {0: level}, default="neutral")])
        return scspl.propagate(problem, rules, **options).termination

    assert "Theorem 8" in termination(FUZZY, 0.5).ground
    assert "Theorem 7" in termination(Additive(cap=9), 2, unsound=True).ground
    assert "Theorem 6" in termination(Additive(cap=9).on_integers(), 2, unsound=True).ground
    assert "Theorem 6" in termination(BOOLEAN, False, [lambda network: network]).ground
    assert "only after a removal" in termination(WEIGHTED, 2).ground


def test_a_users_function_that_halves_fuzzy_levels_never_ends():
    x = Variable("x", [0, 1])

    def halve(network):
        levels = dict(network.table("x").rows())
        return network.put(Table.of([x], lambda value: Fraction(levels[value,]) / 2))

    result = scspl.propagate(Problem(FUZZY, [x], []), [halve], steps=40)
    assert (result.status, result.termination.guaranteed) == ("stopped", False)
    assert 0 < result.bound < Fraction(1, 1000)


@pytest.mark.parametrize("strategy", ["fifo", "lifo", "random"])
def test_generic_iteration_finds_the_least_common_fixpoint(strategy):
    def towards_multiple(k):
        return lambda n: n + (n % k > 0)  # Monotone and inflationary, but not idempotent.

    run = generic_iteration(1, [towards_multiple(4), towards_multiple(6)], strategy=strategy)
    assert (run.state, run.stable) == (12, True)
    assert not generic_iteration(0, [lambda n: n + 1], limit=5).stable


def test_bounds_consistency_is_not_idempotent_and_weaker_than_arc():
    problem = scspl.loads(
        "semiring boolean; var x, y in 1..6; require x >= y + 2 and x != 4;"
    ).problem
    network, sizes = Network(problem), []
    for _ in range(2):
        bounds(network, (0, 1), 0)
        network.keep(0, network.tables[0,] != network.coding.zero)
        sizes.append(len(network.domains[0]))
    assert sizes == [5, 4]
    assert scspl.propagate(problem, "bounds").domains["x"] == (3, 4, 5, 6)
    assert scspl.propagate(problem, "arc").domains["x"] == (3, 5, 6)


@pytest.mark.parametrize("kind", SEMIRINGS)
def test_normalisation_keeps_the_levels(kind, seeds):
    for seed in seeds:
        problem = random_problem(kind, seed, wide=True)
        semiring, normal = problem.semiring, normalise(problem)
        assert brute.scores(normal) == brute.scores(problem)
        if semiring.invertible and semiring.form is not Form.OTHER:
            assert all(
                semiring.leq(level, semiring.one)
                for c in normal.constraints[1:]
                for level in c.levels
            )


def test_normalisation_moves_the_amount_once_for_each_constraint():
    """Section 4.3 of the residuation paper wrongly moves it 2^k times, for k constraints."""
    problem = scspl.loads(
        "semiring bipolar; var x in 1..2; constraint x; constraint -x; constraint 5;"
    ).problem
    assert normalise(problem, 7).constraints[0].level_at(()) == 3 * 7


def test_the_order_on_constraints_puts_the_stronger_above():
    x, y = Variable("x", [0, 1]), Variable("y", [0, 1])
    weak, strong = Table.of([x], lambda a: 0.5), Table.of([x, y], lambda a, b: b / 2)
    assert constraint_leq(FUZZY, weak, strong)
    assert not constraint_leq(FUZZY, strong, weak)
    assert constraint_leq(FUZZY, Table.constant(1), weak)


def test_the_trace_reports_moves_and_removals():
    trace = []
    text = (
        "semiring weighted; var x, y in 1..2; require lt: x < y; constraint cost: x + y; propagate;"
    )
    scspl.loads(text).run(listener=trace.append)
    assert {(e.variable, e.value) for e in trace if isinstance(e, events.Removed)} == {
        ("x", 2),
        ("y", 1),
    }
    move = next(e for e in trace if isinstance(e, events.Moved))
    assert (move.source.name, move.target.variables, move.amounts[0]) == ("lt & cost", ("x",), 3)


def test_stronger_consistency_visits_fewer_nodes():
    from scspl.generators import weighted

    problem = scspl.loads(weighted(n=8, m=3, density=0.6)).problem
    runs = [
        scspl.solve(problem, "branch_and_bound", consistency=c) for c in ("none", "forward", "arc")
    ]
    assert len({run.level for run in runs}) == 1
    assert runs[0].stats["nodes"] > runs[1].stats["nodes"] > runs[2].stats["nodes"]


@pytest.mark.parametrize(
    "unequal", ["require x != y; require y != z;", "require x != y and y != z;"]
)
def test_path_refutes_a_triangle_however_it_is_written(unequal):
    problem = scspl.loads(
        f"semiring boolean; var x, y, z in 1..2; {unequal} require x != z;"
    ).problem
    assert scspl.propagate(problem, "arc").status == "fixpoint"
    assert scspl.propagate(problem, "path").status == "inconsistent"
