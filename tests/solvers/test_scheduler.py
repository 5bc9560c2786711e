"""Solvers are generators that can be paused. The scheduler interleaves several of them on one
`Search`, each with a budget of ticks (deterministic units of time) for its turn."""

import itertools

import pytest
from support import brute
from support.problems import SEMIRINGS, random_problem
from support.suite import requests

import scspl
from scspl.base.resumable import finish, until
from scspl.solvers import Solver
from scspl.solvers.auto.features import features_of
from scspl.solvers.registry import find_solver
from scspl.solvers.scheduler import Task, doubling, interleave
from scspl.solvers.search import Search
from scspl.solvers.tuning import current, tuned
from scspl.transform.sizes import resized

PARTIALLY_ORDERED = [kind for kind, semiring in SEMIRINGS.items() if not semiring.total]


def small_search():
    return Search(scspl.loads("semiring weighted; var x in 0..9; constraint x + 1;").problem)


def fake_method(search, log, name, steps, proved):
    """A method that logs its name at each step, and the name in capitals when it ends."""
    try:
        for _ in range(steps):
            log.append(name)
            search.check()
            yield
        return proved
    finally:
        log.append(name.upper())


def test_budgets_double_until_a_method_has_a_proof():
    search, log = small_search(), []
    tasks = [
        Task(search, fake_method(search, log, "a", 100, True), doubling(1)),
        Task(search, fake_method(search, log, "b", 7, True), doubling(2)),
    ]
    assert finish(interleave(tasks))
    assert "".join(log) == "a" + "bb" + "aa" + "bbbb" + "aaaa" + "bB" + "A"


@pytest.mark.parametrize("proved", [True, False])
def test_the_other_methods_continue_when_one_gives_up(proved):
    search, log = small_search(), []
    tasks = [
        Task(search, fake_method(search, log, "a", 1, False), doubling(2)),
        Task(search, fake_method(search, log, "b", 9, proved), doubling(1)),
    ]
    assert finish(interleave(tasks)) is proved
    assert "".join(log) == "aA" + 9 * "b" + "B"


def test_the_tuning_of_a_paused_method_does_not_affect_the_others():
    search, seen = small_search(), []

    def method(changes):
        with tuned(**changes):
            for _ in range(2):
                seen.append(current().cpsat_delay)
                search.check()
                yield
        return False

    finish(
        interleave([Task(search, method(c), itertools.repeat(1)) for c in ({"cpsat_delay": 1}, {})])
    )
    assert seen == [1, current().cpsat_delay] * 2


def test_until_stops_a_method_between_two_steps():
    search, log = small_search(), []
    assert finish(until(fake_method(search, log, "a", 9, True), lambda: len(log) == 3)) is None
    assert "".join(log) == "aaaA"


def test_the_solution_of_one_method_and_the_bound_of_another_make_a_proof():
    def finder(search):
        search.offer([0])
        while True:
            search.check()
            yield

    def prover(search):
        search.tighten(1)
        while True:
            search.check()
            yield

    search = small_search()
    tasks = [Task(search, method(search), doubling(1)) for method in (finder, prover)]
    assert search.run(lambda _: interleave(tasks))
    assert search.best == search.bound == 1


@pytest.mark.parametrize("last", ["offer", "tighten"])
def test_a_plug_in_ends_as_soon_as_a_solution_meets_the_bound(last):
    class Endless(Solver):
        name = "endless"

        def run(self, search, options):
            calls = [lambda: search.offer([0, 1]), lambda: search.tighten(1)]
            for call in calls if last == "tighten" else reversed(calls):
                call()
            raise AssertionError("the run should have ended")

    text = "semiring weighted; var x, y in 0..1; constraint x; constraint y; require x != y;"
    result = scspl.solve(scspl.loads(text).problem, Endless())
    assert (result.status, result.level) == ("optimal", 1)


@pytest.mark.parametrize("kind", SEMIRINGS)
def test_methods_interleaved_after_every_tick_agree_with_brute_force(kind, seeds):
    class Interleaved(Solver):
        name = "turns"

        def run(self, search, options):
            names = "elimination", "branch_and_bound", "enumerate"
            tasks = [
                Task(search, find_solver(name).steps(search, {}), itertools.repeat(1))
                for name in names
            ]
            return search.run(lambda _: interleave(tasks))

    for seed in seeds[:2]:
        problem = random_problem(kind, seed)
        for request in requests(problem, seed):
            brute.check(problem, Interleaved(), **request)


@pytest.mark.parametrize("kind", PARTIALLY_ORDERED)
def test_elimination_in_a_partial_order_is_interleaved_with_a_search(kind, seeds, tune):
    tune(elimination_turn=1, search_share=1, tuples_per_tick=1, products_per_tick=1)
    counts = set()
    for seed in seeds:
        problem = random_problem(kind, seed, variables=6)
        for request in requests(problem, seed):
            counts.add(len(brute.check(problem, "auto", **request).stats.get("methods", ())))
    assert max(counts) > 1


@pytest.mark.parametrize("kind", SEMIRINGS)
def test_elimination_in_small_blocks_agrees_with_brute_force(kind, seeds, tune):
    tune(block_tuples=2, comparisons=2, unpruned_products=2)
    for seed in seeds[:3]:
        problem = random_problem(kind, seed, variables=6)
        for request in requests(problem, seed):
            brute.check(problem, "elimination", **request)


def test_the_cached_features_of_a_problem_follow_the_size_limits():
    problem = scspl.loads("semiring weighted; var x, y, z in 1..9; constraint x*y*z;").problem
    assert features_of(problem, narrow=100).wide == 0
    with resized(triple=8):
        assert features_of(problem, narrow=100).wide == 1
