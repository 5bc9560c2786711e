"""The `leximin` semiring: its operations against their definitions, and its solvers against brute
force.

A level is a multiset of levels of a base semiring, compared from the worst element upwards. The
fast solvers optimise it in a series of weighted subproblems, called *stages*.
"""

import itertools
import random
from fractions import Fraction

import pytest
from support import brute
from support.models import errors, message_and_hint, results
from support.suite import skip_unless_installed

import scspl
from scspl.abstraction import maps
from scspl.semirings import BOOLEAN, BOTTLENECK, FUZZY, Chain, Leximin
from scspl.solvers.registry import find_solver
from scspl.solvers.search import Search
from scspl.solvers.tuning import tuned
from scspl.transform.sizes import resized

BASES = [FUZZY, BOTTLENECK, BOOLEAN, Chain(["bad", "poor", "fair", "good"])]


@pytest.mark.parametrize("base", BASES, ids=str)
def test_the_semiring_laws_and_the_claimed_properties_hold(base):
    semiring = Leximin(base)
    levels = semiring.samples()
    for a, b in itertools.product(levels, repeat=2):
        assert semiring.leq(a, b) == (semiring.sort_key(b) <= semiring.sort_key(a))
        assert semiring.level(semiring.value(a)) == a
        residual = semiring.residual(a, b)
        for c in [*levels, residual]:
            assert semiring.leq(semiring.times(b, c), a) == semiring.leq(c, residual)
            joined = semiring.plus(semiring.times(a, c), semiring.times(b, c))
            assert semiring.times(semiring.plus(a, b), c) == joined
            assert semiring.times(semiring.times(a, b), c) == semiring.product([c, b, a])
            assert a == b or c == semiring.zero or semiring.times(a, c) != semiring.times(b, c)


def test_the_order_is_that_of_sorted_vectors():
    semiring, values = Leximin(FUZZY), [Fraction(1, 5), Fraction(1, 2), 1]
    for a, b in itertools.product(itertools.product(values, repeat=3), repeat=2):
        assert semiring.leq(semiring.of(a), semiring.of(b)) == (sorted(a) <= sorted(b))


def test_a_long_level_is_printed_with_counts():
    semiring = Leximin(BOTTLENECK)
    assert semiring.brief(semiring.of([1] * 26 + [2])) == "[2, 1 (×26)]"


def test_worst_is_an_abstraction_onto_the_base():
    worst = maps.worst(Leximin(FUZZY))
    worst.proved = False
    assert all(law.holds for law in worst.laws() if law.required)


def test_leximin_works_in_every_directive():
    shown, solved, bound, checked = results(
        """semiring leximin(fuzzy); var x in {a, b, c};
        constraint x { a -> [0.5, 1, 0.2]; b -> neutral; c -> [0.9, forbidden] }
        prefer x == a else 0.2; constraint 0.5; prefer x != b else 0.4;
        show; solve via worst expect [0.2, 0.5, 0.5]; bound via worst; check leximin(fuzzy);"""
    )
    assert [row["level"] for row in shown["rows"]] == ["[0.2, 0.5, 0.5]", "[0.2, 0.4, 0.5]", "[0]"]
    assert solved["expect"]["holds"] and bound["bound"] == "[0.2]" and checked["holds"]


def test_a_wrong_base_or_lex_gets_a_hint():
    assert "leximin(bottleneck)" in message_and_hint(errors("semiring leximin(weighted);")[0])
    text = message_and_hint(errors("semiring lex(bottleneck, weighted);")[0])
    assert "`lex(leximin(bottleneck), weighted)`" in text
    assert "`lex(weighted, weighted)` and one constraint with `max(…)`" in text


def random_model_text(seed):
    """A model with tables, hard constraints, lists of levels and sums. The leximin criterion is
    alone, or part of a `lex`."""
    rng = random.Random(seed)
    base, level, load = rng.choice([
        ("bottleneck", lambda: rng.choice([0, 1, 2, 3, 5, 8, 2.5]), "{}"),
        ("fuzzy", lambda: rng.randint(1, 10) / 10, "1 - {} / 20"),
        ("chain(a, b, c, d)", lambda: rng.choice("bbccd"), "[d, c, b][1 + {} mod 3]"),
    ])  # fmt: skip
    semiring, form = rng.choice([
        (f"leximin({base})", "{0}"), (f"leximin({base})", "{0}"),
        (f"lex(leximin({base}), weighted)", "({0}, {1})"),
        (f"lex(bipolar, leximin({base}))", "(1 - {1}, {0})"),
        (f"lex(leximin({base}), bottleneck)", "({0}, {1})"),
    ])  # fmt: skip

    def full_level(text):
        return form.format(text, rng.choice(["0", "1", "x[1]"]))

    lines = [f"semiring {semiring}; var x[1..5] in 0..2;"]
    for _ in range(rng.randint(3, 6)):
        a, b = rng.sample(range(1, 6), 2)
        rows = "".join(
            f"{pair} -> {'forbidden' if rng.random() < 0.1 else form.format(level(), 1)};"
            for pair in itertools.product(range(3), repeat=2)
        )
        total = f"sum({[rng.choice([2, 4] if seed % 2 else [1, 2, 3]) for _ in range(5)]}[i] for i in 1..5 where x[i] == {a % 3})"
        lines.append(rng.choice([
            f"constraint (x[{a}], x[{b}]) {{ {rows} }}",
            f"prefer x[{a}] < x[{b}] else {full_level(level())};",
            f"require x[{a}] != x[{b}];",
            f"constraint {full_level(load.format(total))};",
            f"constraint {full_level(load.format(total))};",
            f"if x[{a}] > 0 {{ constraint {full_level(f'[{level()}, {load.format(total)}]')}; }}",
        ]))  # fmt: skip
    return "\n".join(lines)


def check(seed, solver, weights, **goal):
    """Check a random model against brute force. `weights` limits the total weight in one stage, so
    a small value forces many stages."""
    with tuned(plain_space=0, cpsat=False, leximin_weights=weights), resized(small=9, triple=9):
        result = brute.check(scspl.loads(random_model_text(seed)).problem, solver, **goal)
    if result.status == "optimal" and result.level != result.problem.optimistic():
        assert result.stats.get("stages") or weights == 8  # The worst level alone may decide.
    semiring = result.problem.semiring
    assert all(semiring.leq(result.level, step.bound) for step in result.history if result.level)


@pytest.mark.parametrize("weights", [2**40, 8])
@pytest.mark.parametrize("seed", range(25))
def test_stages_agree_with_brute_force(seed, weights):
    check(seed, "auto", weights)


@pytest.mark.parametrize("goal", [{"all": True}, {"top": 3}, {"all": True, "interest": ["x[2]"]}])
@pytest.mark.parametrize("seed", range(5))
def test_requests_for_several_solutions_agree_with_brute_force(seed, goal):
    check(seed, "auto", 2**40, **goal)


@pytest.mark.parametrize("solver", ["engine", "cpsat", "toulbar2"])
@pytest.mark.parametrize("seed", range(2))
def test_the_engine_and_the_external_solvers_solve_stages(seed, solver):
    skip_unless_installed(solver)
    check(seed, solver, 2**40)


def differences_model_text(seed):
    """Preferences on differences. The levels have different prime denominators, so their common
    denominator is huge."""
    rng = random.Random(seed)
    semiring, form = [
        ("leximin(fuzzy)", "{0}"),
        ("lex(leximin(fuzzy), weighted)", "({0}, {1})"),
        ("lex(weighted, leximin(fuzzy))", "({1}, {0})"),
        ("lex(weighted(cap = 4), leximin(fuzzy), weighted(cap = 3))", "({1}, {0}, {2})"),
        ("lex(leximin(fuzzy), probabilistic)", "({0}, 1 - {1} / 3)"),
    ][seed % 5]
    lines = [f"semiring {semiring}; var x[1..3] in 0..8;"]
    for slack in rng.sample([401, 503, 601, 701, 809, 907], 5):
        a, b = rng.sample(range(1, 4), 2)
        level = f"max(0, 1 - 100 * abs(x[{a}] - x[{b}] - {rng.randint(-4, 4)}) / {slack})"
        costs = (f"(if x[{rng.randint(1, 3)}] < {rng.randint(1, 7)} then 1 else 0)" for _ in "ab")
        lines.append(f"constraint {form.format(level, *costs)};")
    return "\n".join(lines)


@pytest.mark.parametrize("goal", [{}, {"all": True}])
def test_formulas_without_a_small_common_denominator_agree_with_brute_force(goal, seeds):
    staged = 0
    for seed in seeds[: len(seeds) // (2 if goal else 1)]:
        settings = {"plain_space": 0, "cpsat": False, "leximin_weights": 200, "narrow_tuples": 9}
        with tuned(**settings), resized(small=9, triple=9):
            result = brute.check(scspl.loads(differences_model_text(seed)).problem, "auto", **goal)
        leq = result.problem.semiring.leq
        assert all(leq(result.level, step.bound) for step in result.history if result.level)
        staged += result.stats.get("stages", 0) > 1
    assert staged


def test_the_worst_level_is_proved_before_the_first_stage():
    text = """semiring leximin(fuzzy); var at[1..4] in 0..150;
        for i in 1..4, j in i+1..4 {
          constraint max(0, 1 - abs(at[j] - at[i] - 20 - i * j) / (20 + 4 * i + j));
        }"""
    fuzzy = scspl.solve(scspl.loads(text.replace("leximin(fuzzy)", "fuzzy")).problem)
    search = Search(scspl.loads(text).problem)
    steps = find_solver("auto").steps(search, {})
    while search.best is None or search.best[:1] != search.bound:
        next(steps)
    steps.close()
    assert search.bound == (fuzzy.level,)
    assert not search.counts["stages"]


@pytest.mark.parametrize("solver", ["enumerate", "branch_and_bound", "elimination", "mini_bucket"])
@pytest.mark.parametrize("seed", range(3))
def test_the_plain_solvers_agree_with_brute_force(seed, solver):
    problem = scspl.loads(random_model_text(seed)).problem
    if solver == "mini_bucket":
        optimum = problem.semiring.sum(brute.scores(problem).values())
        assert problem.semiring.leq(optimum, scspl.solve(problem, solver).bound)
    else:
        brute.check(problem, solver)


@pytest.mark.parametrize("rules", ["node", "soft_arc"])
def test_propagation_keeps_every_level(rules):
    problem = scspl.loads(
        """semiring leximin(bottleneck); var x, y in 1..3;
        constraint x + y; constraint abs(x - y) + 1; constraint [x, 2];"""
    ).problem
    assert brute.scores(scspl.propagate(problem, rules).problem) == brute.scores(problem)
