"""CP-SAT and toulbar2 against brute force on random problems. The semirings are those of
solvers/test_suite.py, and more that need special encodings."""

import pytest
from support import brute
from support.problems import BIPOLAR, SEMIRINGS, random_problem
from support.suite import requests, solver_accepts

from scspl.semirings import (
    BOOLEAN,
    BOTTLENECK,
    FUZZY,
    PROBABILISTIC,
    WEIGHTED,
    Additive,
    Lex,
    Product,
)

pytestmark = pytest.mark.usefixtures("shared_worker")

EXTRA_SEMIRINGS = {
    "lex-last-capped": Lex(WEIGHTED, Additive(cap=4)),
    "lex-crisp-first": Lex(BOOLEAN, Additive(cap=6), BOTTLENECK),
    "lex-crisp-only": Lex(BOOLEAN, WEIGHTED),
    "pareto-four": Product(Additive(cap=3), FUZZY, BOOLEAN, BIPOLAR),
    "pareto-probable": Product(WEIGHTED, FUZZY, PROBABILISTIC),
    "pareto-odds": Product(SEMIRINGS["odds"], PROBABILISTIC),
    "lex-probable-first": Lex(PROBABILISTIC, WEIGHTED, BIPOLAR),
    "lex-odds-between": Lex(Additive(cap=12), SEMIRINGS["odds"], FUZZY),
}
UNSUPPORTED = {"huge", "subsets", "lattice", "stars", "own-bipolar", "lex-partial", "nested"}
"""The kinds that are not compared here. Both solvers refuse them, except for "huge"."""
KINDS = [kind for kind in {**SEMIRINGS, **EXTRA_SEMIRINGS} if kind not in UNSUPPORTED]


@pytest.fixture(autouse=True)
def more_semirings(monkeypatch):
    monkeypatch.setattr("support.problems.SEMIRINGS", {**SEMIRINGS, **EXTRA_SEMIRINGS})


def check_requests(backend, kind, seed, every=1, **options):
    """Check one random problem against brute force, with the first request and every `every`-th
    other request. Return the number of requests that the solver accepts."""
    problem = random_problem(kind, seed, wide=seed % 2 == 1, formulas=seed % 4 == 3)
    accepted = [r for r in requests(problem, seed) if solver_accepts(backend, problem, r)]
    for request in accepted[:1] + accepted[1:][seed % every :: every]:
        print(kind, seed, request)
        brute.check(problem, backend, **request, **options)
    return len(accepted)


@pytest.mark.parametrize("kind", KINDS)
def test_each_back_end_agrees_with_brute_force(backend, kind, seeds):
    first = KINDS.index(kind)
    accepted_counts = [
        check_requests(backend, kind, first + seed, every=3)
        for seed in seeds[: -(-len(seeds) // 3)]
    ]
    assert all(accepted_counts)


@pytest.mark.parametrize("kind", sorted(UNSUPPORTED - {"huge"}))
def test_unsupported_semirings_are_refused(backend, kind):
    assert not solver_accepts(backend, random_problem(kind, 0), {})


@pytest.mark.parametrize("options", [{"decomposition": "tree"}, {"vac": "root"}, {"vac": "search"}])
def test_the_options_of_toulbar2_keep_the_answer(toulbar2, options, seeds):
    for seed in seeds:
        assert check_requests(
            toulbar2, ["weighted", "lex-fuzzy", "capped"][seed % 3], seed, 8, **options
        )


def test_the_full_relaxation_keeps_the_answer(cpsat, seeds):
    for seed in seeds:
        assert check_requests(
            cpsat, ["capped", "lex", "pareto"][seed % 3], seed, 8, relaxation="full"
        )


def test_levels_with_forbidden_components_are_found(backend, monkeypatch, seeds):
    """Random problems seldom have a forbidden component, so this test raises the probability."""
    from support import problems

    original_random_level = problems.random_level
    monkeypatch.setattr(
        problems, "random_level", lambda s, rng, rare: original_random_level(s, rng, 0.15)
    )
    monkeypatch.setitem(problems.SEMIRINGS, "lex-odds", Lex(WEIGHTED, PROBABILISTIC))
    kinds = ["lex", "lex-fuzzy", "lex-odds", "pareto", "pareto-mixed", "pareto-probable"]
    for seed in seeds:
        assert check_requests(backend, kinds[seed % len(kinds)], seed, 8)
