"""The theorems of the abstraction paper, and its errata as listed in docs/theory.md.

An abstraction is a Galois insertion between two semirings: α maps a concrete level to an abstract
level, and γ maps it back to an upper bound.
"""

from fractions import Fraction

import pytest
from support import brute
from support.models import errors, message_and_hint, results
from support.problems import BIPOLAR, INF, SEMIRINGS, random_problem
from support.suite import requests

import scspl
from scspl.abstraction import Abstraction, Via, bound_via, maps, propagate_via
from scspl.core import events
from scspl.core.operations import problem_leq
from scspl.propagation.rules import times_is_meet
from scspl.semirings import BOOLEAN, BOTTLENECK, FUZZY, WEIGHTED, Chain, MaxMin, Subsets

S = SEMIRINGS
HALF = Fraction(1, 2)
MAPS = [
    ("fuzzy", maps.threshold(FUZZY, HALF)),
    ("fuzzy", maps.grid(FUZZY, 3)),
    ("fuzzy", maps.rounding(FUZZY)),
    ("fuzzy-unbounded", maps.scale(S["fuzzy-unbounded"], -3)),
    ("chain", maps.threshold(S["chain"], "fair")),
    ("weighted", maps.threshold(WEIGHTED, 3)),
    ("weighted", maps.identity(WEIGHTED, BOTTLENECK)),
    ("weighted", maps.scale(WEIGHTED, 5)),
    ("weighted", maps.rounding(WEIGHTED)),
    ("weighted", maps.compose(maps.identity(WEIGHTED), maps.threshold(BOTTLENECK, 3))),
    ("integer", maps.identity(S["integer"])),
    ("capped", maps.support(S["capped"])),
    ("capped", maps.rounding(S["capped"])),
    ("utility", maps.identity(S["utility"], MaxMin(-INF, 0))),
    ("utility", maps.compose(maps.scale(S["utility"], -4), maps.grid(FUZZY, 4))),
    ("probabilistic", maps.identity(S["probabilistic"], FUZZY)),
    ("bipolar", maps.support(BIPOLAR)),
    ("bipolar", maps.rounding(BIPOLAR)),
    ("odds", maps.rounding(S["odds"])),
    ("subsets", maps.join(S["subsets"], Chain("abcd"))),
    ("lattice", maps.support(S["lattice"])),
    ("stars", maps.threshold(S["stars"], 5)),
    ("pareto", maps.identity(S["pareto"])),
    ("pareto", maps.rounding(S["pareto"])),
    ("pareto-three", maps.component(S["pareto-three"], 2)),
    ("pareto-fuzzy", maps.component(S["pareto-fuzzy"], 1)),
    ("lex-bipolar", maps.component(S["lex-bipolar"], 1)),
]
"""Each built-in abstraction, with the kind of semiring of the random problems on which it is
tested."""


@pytest.mark.parametrize(("kind", "abstraction"), MAPS, ids=[f"{k}-{a.name}" for k, a in MAPS])
class TestEveryMap:
    def problems(self, kind, seeds):
        return (random_problem(kind, seed, wide=seed % 3 == 2) for seed in seeds)

    def test_laws_known_from_theory_hold_on_samples(self, kind, abstraction):
        """For composed maps, this is Theorem 19."""
        a = abstraction
        laws = Abstraction(
            a.name, a.source, a.target, a.alpha, a.gamma, landmarks=a.landmarks
        ).laws()
        assert a.proved
        assert [law.name for law in laws if not law.holds and (law.required or a.homomorphic)] == []

    def test_gamma_of_alpha_is_an_upper_bound(self, kind, abstraction, seeds):
        """Theorems 20 and 21."""
        for problem in self.problems(kind, seeds):
            round_trip = abstraction.concretise(abstraction.abstract(problem))
            leq, above = problem.semiring.leq, brute.solution(round_trip, ["v0"])[1]
            for values in brute.scores(problem):
                assert all(map(leq, problem.parts(values), round_trip.parts(values)))
            assert all(
                leq(level, above[key]) for key, level in brute.solution(problem, ["v0"])[1].items()
            )

    def test_the_abstract_optimum_gives_a_bound(self, kind, abstraction, seeds):
        """Theorem 29."""
        for problem in self.problems(kind, seeds):
            result, scores = bound_via(problem, abstraction), brute.scores(problem)
            assert problem.semiring.leq(problem.semiring.sum(scores.values()), result.bound)
            abstract = brute.scores(abstraction.abstract(problem))
            assert result.bound == abstraction.gamma(abstraction.target.sum(abstract.values()))
            if result.assignment is not None:
                values = problem.assignment(result.assignment)
                assert scores[values] == result.reached
                assert abstract[values] in brute.optimal_levels(
                    abstraction.target, abstract.values()
                )

    def test_imported_propagation_keeps_the_levels(self, kind, abstraction, seeds):
        """Theorems 34, 37, 40 and 42: it is also intensive and idempotent."""
        for problem in self.problems(kind, seeds):
            result = propagate_via(problem, abstraction)
            assert brute.scores(result.problem) == brute.scores(problem)
            assert problem.semiring.leq(
                problem.semiring.sum(brute.scores(problem).values()), result.bound
            )
            if result.status == "fixpoint":
                assert problem_leq(problem, result.problem)
                if times_is_meet(abstraction.target) and abstraction.homomorphic:
                    assert not propagate_via(result.problem, abstraction).differences

    def test_solve_via_is_exact(self, kind, abstraction, seeds):
        for seed, problem in enumerate(self.problems(kind, seeds)):
            for request in requests(problem, seed):
                brute.check(
                    problem, Via(abstraction, ["auto", "branch_and_bound"][seed % 2]), **request
                )


HOMOMORPHISMS = [(kind, a) for kind, a in MAPS if a.homomorphic]


@pytest.mark.parametrize(
    ("kind", "abstraction"), HOMOMORPHISMS, ids=[f"{k}-{a.name}" for k, a in HOMOMORPHISMS]
)
def test_concrete_optima_are_abstract_optima(kind, abstraction, seeds):
    """Theorems 27, 31 and 39."""
    for seed in seeds:
        problem = random_problem(kind, seed)
        scores, target = brute.scores(problem), abstraction.target
        best = problem.semiring.sum(scores.values())
        abstract = abstraction.abstract(problem)
        for version in (abstract, scspl.propagate(abstract).problem):
            levels = brute.scores(version)
            optimum = target.sum(levels.values())
            assert all(
                levels[values] == optimum for values, level in scores.items() if level == best
            )
            assert abstraction.alpha(best) == optimum


def test_an_imported_rule_is_monotone(seeds):
    half = maps.threshold(FUZZY, HALF)
    for seed in seeds:
        weaker = random_problem("fuzzy", seed)
        stronger = weaker.relabelled(FUZZY, lambda level: level * level)
        low, high = (propagate_via(problem, half) for problem in (weaker, stronger))
        # Propagation ends early once it has refuted the abstract problem.
        refuted = scspl.propagate(half.abstract(stronger)).status == "inconsistent"
        assert high.bound <= low.bound
        assert refuted or problem_leq(low.problem, high.problem)


def checked_laws(text):
    return {law["name"]: law for law in results(text)[-1]["laws"]}


def test_order_preservation_is_read_strictly():
    laws = checked_laws("semiring fuzzy; check threshold(0.5);")
    assert laws["order preservation"]["holds"] and laws["order preservation"]["method"] == "known"
    laws = checked_laws("semiring weighted; check identity;")
    assert not laws["order preservation"]["holds"] and laws["order preservation"]["counterexample"]


def test_a_single_abstract_optimum_is_not_a_bound_in_a_partial_order():
    bound, solve = results(
        """semiring product(weighted, weighted); var x in {p, q};
        constraint x { p -> (1, 0); q -> (0, 0) } constraint x { p -> (1, 1); q -> (2, 0) }
        bound via identity; solve via identity;"""
    )
    assert (bound["bound"], solve["solutions"][0]["level"]) == ("(1, 0)", "(2, 0)")


def test_propagation_via_a_threshold_maps_false_to_the_threshold_and_not_to_forbidden():
    text = (
        "semiring {}; var x, y in 1..2; constraint if x == 1 then {} else neutral; constraint "
        "if x == y then neutral else {}; propagate via threshold({});"
    )
    (fuzzy,) = results(text.format("fuzzy", 0.3, 0.2, 0.5))
    assert fuzzy["domains"] == {"x": [1, 2], "y": [1, 2]}
    assert {"assignment": {"y": 1}, "level": "0.5", "approx": "0.5"} in fuzzy["constraints"][2][
        "rows"
    ]
    (weighted,) = results(text.format("weighted", 7, 9, 5))
    assert (weighted["domains"], weighted["changed"]) == ({"x": [1, 2], "y": [1, 2]}, [])


def test_the_lower_end_of_theorem_31_is_open():
    half = maps.threshold(FUZZY, HALF)
    assert half.alpha(HALF + Fraction(1, 10**50)) and not half.alpha(HALF)


def test_map_9_needs_the_join_and_an_idempotent_target():
    grades = Chain("abc")
    least = Abstraction("min", Subsets("abc"), grades, lambda chosen: min(chosen, default="a"))
    assert not least.laws()[0].holds
    stars = S["stars"]
    joined = Abstraction("join", Subsets(range(9)), stars, stars.sum)
    assert [law.name for law in joined.laws() if law.required and not law.holds] == [
        ("local correctness")
    ]
    with pytest.raises(scspl.ScsplError, match="idempotent"):
        maps.join(Subsets(range(9)), stars)


def test_a_threshold_is_not_locally_correct_on_bipolar_levels():
    cut = Abstraction("cut", BIPOLAR, BOOLEAN, lambda v: v > 0, lambda truth: INF if truth else 0)
    assert [law.name for law in cut.laws() if law.required and not law.holds] == [
        ("local correctness")
    ]
    assert "bipolar" in errors("semiring bipolar; solve via threshold(-1);")[0].message


def test_the_units_of_the_weighted_semiring():
    assert (WEIGHTED.zero, WEIGHTED.one) == (INF, 0)
    assert (WEIGHTED.plus(2, 3), WEIGHTED.times(2, 3)) == (2, 5)


def cuts_of(text):
    trace = []
    result = scspl.loads(text).run(listener=trace.append)[0]
    return result, [event.at for event in trace if isinstance(event, events.Cut)]


def test_the_cuts_match_example_6_of_the_fuzzy_experiments_paper():
    result, cuts = cuts_of(
        "semiring fuzzy; var x in 1..4; constraint x / 4; solve "
        "using cuts(at = middle, precision = 0.1);"
    )
    assert [float(cut) for cut in cuts] == [0.5, 0.75, 0.875, 0.9375]
    assert result.level == 1


@pytest.mark.parametrize(
    "options", ["at = best", ("at = best, precision = 0.1"), "at = best, start = 0.9"]
)
def test_an_infeasible_first_cut_is_followed_by_a_lower_cut(options):
    result, cuts = cuts_of(
        f"""semiring fuzzy; var x in 1..2; constraint [0.2, 0.95][x]; constraint [1, 0.1][x];
        constraint [0.6, 0.7][x]; solve using cuts({options});"""
    )
    assert result.level == Fraction(1, 5)
    assert cuts[0] > cuts[1]


@pytest.mark.parametrize("options", [{"at": "middle"}, {"at": "best"}, {"bins": 10}])
@pytest.mark.parametrize("kind", ["fuzzy", "bottleneck", "fuzzy-unbounded"])
def test_cuts_reach_the_requested_precision(kind, options, seeds):
    for seed in seeds:
        problem = random_problem(kind, seed)
        semiring = problem.semiring
        best = semiring.sum(brute.scores(problem).values())
        result = scspl.solve(problem, "cuts", precision=0.3, **options)
        assert semiring.leq(best, result.bound)
        if best == semiring.zero:
            assert result.status == "inconsistent"
        else:
            assert abs(result.level - best) <= (
                0 if result.status == "optimal" else Fraction(3, 10)
            )


def test_exact_cuts_are_distinct_levels_of_the_problem():
    _, cuts = cuts_of(
        "semiring fuzzy; var x, y in 1..9; constraint x / 10; "
        "constraint 1 - y / 100 - x / 10; solve using cuts;"
    )
    assert len(cuts) == len(set(cuts)) <= 8
    assert all((cut * 100).denominator == 1 for cut in cuts)


USER_MAP = """semiring fuzzy; var x in 1..3; constraint [0.2, 0.6, 0.9][x];
semiring Grade = chain(bad, fair, good);
abstraction rough: fuzzy -> Grade {{ alpha(v) = {}; gamma(g) = {}; }}
"""
ALPHA = "if v <= 0.3 then bad else if v <= 0.7 then fair else good"
GAMMA = "if g == bad then 0.3 else if g == fair then 0.7 else 1"


@pytest.mark.parametrize(
    ("alpha", "gamma", "broken"),
    [
        (ALPHA, GAMMA, None),
        (ALPHA.replace("<= 0.7", "< 0.7"), GAMMA, "insertion"),
        (ALPHA.replace("<= 0.7", "<= 0.7 + 1e-13"), GAMMA, "extensivity"),
        (f"if v == 0.6 then good else {ALPHA}", GAMMA, "α is monotone"),
        (ALPHA, GAMMA.replace("0.3", "0.8"), "γ is monotone"),
    ],
)
def test_sampling_finds_the_law_that_a_user_defined_map_breaks(alpha, gamma, broken):
    model = USER_MAP.format(alpha, gamma)
    failed = [
        law
        for law in checked_laws(f"{model} check rough;").values()
        if law["required"] and not law["holds"]
    ]
    assert (failed[0]["name"] if failed else None) == broken
    assert results(f"{model} show via rough;")[0]["rows"][0]["level"] == "bad"
    for directive in ("solve", "bound", "propagate") if broken else ():
        (error,) = errors(f"{model} {directive} via rough;")
        assert error.code == "broken-abstraction" and broken in message_and_hint(error)


def test_gamma_is_derived_from_a_finite_source():
    check, show = results(
        """semiring chain(a, b, c, d); var x in 1..2; constraint [b, c][x];
        abstraction two: chain(a, b, c, d) -> boolean { alpha(v) = better(v, b) }
        check two; show via two;"""
    )
    assert check["holds"] and {law["method"] for law in check["laws"]} == {"exhaustive"}
    assert [(row["level"], row["gamma"]) for row in show["rows"]] == [("false", "b"), ("true", "d")]


def test_a_fault_that_sampling_misses_never_changes_the_answer():
    """γ is wrong only at a total that no sample reaches."""
    problem = scspl.loads(
        "semiring weighted; var x[1..9] in 0..1; for i in 1..9 { constraint 137 + 3 * x[i]; }"
    ).problem
    faulty = Abstraction(
        "sly", WEIGHTED, WEIGHTED, lambda v: v, lambda v: 5000 if v == 9 * 137 else v
    )
    assert all(law.holds for law in faulty.laws(problem) if law.required)
    result = brute.check(problem, Via(faulty), all=True)
    assert [warning.code for warning in result.warnings] == ["unverified-abstraction"]
    assert bound_via(problem, faulty).bound == 9 * 137


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("semiring fuzzy; bound via threshold(1);", "worse than `neutral`"),
        ("semiring product(fuzzy, fuzzy); bound via threshold((0, 0));", "total order"),
        ("semiring weighted; bound via grid(4);", "maps from `fuzzy`"),
        ("semiring lex(weighted, fuzzy); bound via component(2);", "not monotone"),
        ("semiring fuzzy; abstraction a: fuzzy -> weighted = identity;", "same levels"),
        (
            ("semiring fuzzy; abstraction a: weighted -> boolean = support; solve via a;"),
            "model's semiring",
        ),
        (
            ("semiring fuzzy; abstraction a: fuzzy -> boolean { alpha(v) = v > 0 }"),
            "cannot be derived",
        ),
        ("semiring fuzzy; solve via treshold(0.5);", "threshold"),
        ("abstraction a: lex(fuzzy, fuzzy) -> boolean = support;", "not a semiring"),
        ("semiring lex(weighted, weighted); var x in 1..2; solve via round;", "monotone"),
    ],
)
def test_a_map_that_does_not_suit_the_semiring_is_refused(text, expected):
    assert expected in message_and_hint(errors(text)[0])


@pytest.mark.parametrize(
    ("alpha", "gamma", "preserving"), [("v / 2", "2 * v", True), ("max(v - 1, 0)", "v + 1", False)]
)
def test_order_preservation_of_a_map_with_many_images(alpha, gamma, preserving):
    (checked,) = results(
        "semiring weighted; abstraction m: weighted -> weighted "
        f"{{ alpha(v) = {alpha}; gamma(v) = {gamma} }} check m;"
    )
    laws = {law["name"]: law["holds"] for law in checked["laws"]}
    assert laws["order preservation"] is preserving
