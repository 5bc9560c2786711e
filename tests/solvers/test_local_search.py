"""The `local_search` solver (E-GENET), in plain Python and in the compiled engine.

It follows the local search paper in docs/theory.md. After each solution, *sinking* forbids the
tuples that are no better than that solution, and *shrinking* removes values by propagation.
"""

from fractions import Fraction

import pytest
from support import brute
from support.problems import SEMIRINGS, random_problem
from support.suite import needs_engine

import scspl
from scspl import generators
from scspl.core import events

TIERS = ["plain", pytest.param("engine", marks=needs_engine)]


def search(problem, **options):
    return scspl.solve(problem, "local_search", **options)


@pytest.mark.parametrize("kind", SEMIRINGS)
@pytest.mark.parametrize(
    "small", [10**9, pytest.param(0, marks=needs_engine)], ids=["plain", "engine"]
)
def test_local_search_finds_the_optima_of_small_problems(kind, small, seeds, tune):
    tune(plain_space=small, dense_tuples=4)
    for seed in seeds:
        problem = random_problem(kind, seed, wide=seed % 2 == 1, formulas=seed % 4 == 3)
        semiring, scores = problem.semiring, brute.scores(problem).values()
        result = search(problem, seed=seed, steps=600, shrink=["node", "arc"][seed % 3 == 0])
        assert {s.level for s in result.solutions} == brute.optimal_levels(semiring, scores), seed
        assert semiring.leq(semiring.sum(scores), result.bound)


@pytest.mark.parametrize("tier", TIERS)
@pytest.mark.parametrize("family", [generators.fuzzy, generators.weighted])
def test_the_same_seed_gives_the_same_run_and_no_proof_is_claimed(tier, family):
    problem = scspl.loads(family(n=40, density=0.3)).problem
    first, again, other = (search(problem, seed=seed, steps=400, tier=tier) for seed in (1, 1, 2))
    assert first.solutions == again.solutions != other.solutions
    assert (first.status, first.stopped) == ("feasible", "step limit")


@pytest.mark.parametrize("tier", TIERS)
class TestProofs:
    def test_a_solution_at_the_bound_is_proved(self, tier):
        result = search(scspl.loads(generators.planted(n=6, m=4)).problem, tier=tier)
        assert (result.status, result.level) == ("optimal", 1)

    def test_shrinking_to_an_empty_domain_is_a_proof(self, tier):
        text = (
            "semiring fuzzy; var x, y in 1..3; constraint x / 3; "
            "constraint 1.1 - x / 3; constraint y / 3;"
        )
        result = search(scspl.loads(text).problem, tier=tier)
        assert (result.status, result.level) == ("optimal", Fraction(13, 30))

    def test_arc_consistency_proves_an_inconsistency_that_node_consistency_misses(self, tier):
        problem = scspl.loads(
            "semiring boolean; var x, y, z in 1..2; require x < y; require y < z;"
        ).problem
        assert search(problem, tier=tier, steps=50).status == "unknown"
        assert search(problem, tier=tier, shrink="arc").status == "inconsistent"

    def test_reaching_the_target_level_is_not_reported_as_optimal(self, tier):
        result = search(scspl.loads(generators.queens(12)).problem, tier=tier, target=0.5)
        assert (result.status, result.stopped) == ("feasible", "target reached")
        assert result.level >= Fraction(1, 2)

    def test_the_total_cost_is_constrained_to_improve(self, tier):
        """Each tuple costs less than any total, so sinking alone would forbid nothing."""
        problem = scspl.loads(
            "semiring weighted; var x[1..12] in 1..2; for i in 1..12 { constraint x[i]; }"
        ).problem
        assert search(problem, tier=tier).level == 12

    def test_constraints_on_many_variables_are_satisfied(self, tier):
        text = """semiring weighted; var x[1..25] in 1..30; require alldifferent(x); require sum(x) == 400;"""
        assert search(scspl.loads(text).problem, tier=tier, steps=20_000).level == 0
        assert search(
            scspl.loads(generators.latin(6)).problem, tier=tier, target=Fraction(14, 15)
        ).level == Fraction(14, 15)


@pytest.mark.parametrize(
    ("n", "best"), [(5, "1/4"), (10, "8/9"), pytest.param(30, "28/29", marks=needs_engine)]
)
def test_the_optimum_of_fuzzy_queens_matches_erratum_10_in_the_theory_page(n, best):
    assert scspl.solve(scspl.loads(generators.queens(n)).problem).level == Fraction(best)


def test_example_2_of_the_paper_forbids_six_tuples():
    from pathlib import Path

    problem = scspl.load(Path(__file__).parents[2] / "examples" / "projection.scsp").problem
    fifth = Fraction(1, 5)
    assert problem.level(problem.assignment({"x": "c", "y": "b"})) == fifth
    trace_events = []
    for seed in range(10):
        search(problem, seed=seed, listener=trace_events.append)
    sunk = {event.levels: event.tuples for event in trace_events if isinstance(event, events.Sunk)}
    assert sunk[fifth,] == 6
    assert events.Removed in map(type, trace_events) and events.Repaired in map(type, trace_events)
