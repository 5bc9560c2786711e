"""The fast solvers on semirings that are restated in *standard form*, against brute force.

scspl recognises when a user's semiring is isomorphic to a combination of sums, products and max-min
orders. It then solves the problem in that form, and translates the levels back.
"""

import json
import random
from fractions import Fraction
from operator import ne

import pytest
from support import brute, problems
from support import finite_semirings as finite
from support.problems import SEMIRINGS, random_problem
from support.suite import needs_engine, requests, skip_unless_installed

import scspl
from scspl.base.errors import ScsplError
from scspl.base.numbers import exact
from scspl.core import Problem, Table, Variable, events
from scspl.core.expressions.formula import Expression
from scspl.semirings import BOTTLENECK, FUZZY, WEIGHTED, Form, Lex, Product, Semiring, Subsets
from scspl.semirings.analysis import standard_form
from scspl.transform.standard import in_standard_form

STARS = SEMIRINGS["stars"]
KINDS = {
    **finite.RECOGNISED,
    **finite.NEAR_MISSES,
    "subsets": lambda rng: Subsets("abcde"),
    "max-min": lambda rng: Product(FUZZY, BOTTLENECK, SEMIRINGS["chain"]),
    "nested": lambda rng: Product(Product(WEIGHTED, finite.random_sum(rng)), finite.chain(3)),
    "lex-in-lex": lambda rng: Lex(WEIGHTED, Lex(WEIGHTED, FUZZY)),
    "lex": lambda rng: Lex(finite.random_sum(rng, 30), finite.renamed(finite.chain(4), rng)),
}


@pytest.fixture(autouse=True)
def small_problems_count_as_large(tune):
    tune(plain_space=0, quick_tuples=0, trivial_tuples=0, dense_tuples=4)


@pytest.mark.parametrize("kind", KINDS)
def test_auto_agrees_with_brute_force(kind, seeds, monkeypatch, tune):
    tune(cpsat=False)
    for seed in seeds[:: 1 + 2 * (kind == "one-entry")]:
        rng = random.Random(seed)
        semiring = KINDS[kind](rng)
        if kind in finite.RECOGNISED and seed % 3:
            semiring = finite.renamed(semiring, rng)
        monkeypatch.setitem(problems.SEMIRINGS, kind, semiring)
        problem = random_problem(kind, seed, wide=seed % 2 == 1, tables_per_variable=1)
        for request in requests(problem, seed):
            result = brute.check(problem, "auto", **request)
            assert result.problem is problem
            assert not result.warnings or semiring.factors
            if kind in finite.RECOGNISED and "interest" not in request:
                assert result.recognised == standard_form(semiring).description


@needs_engine
@pytest.mark.parametrize("kind", ["subsets", "max-min"])
def test_guided_improvement_agrees_with_brute_force(kind, seeds, monkeypatch, tune):
    monkeypatch.setitem(problems.SEMIRINGS, kind, KINDS[kind](None))
    methods = set()
    for seed in seeds:
        tune(improvement_work=[1, 300_000][seed % 3 > 0])
        problem = random_problem(kind, seed, variables=7, wide=seed % 2 == 1, tables_per_variable=1)
        for request in requests(problem, seed):
            if "interest" not in request:
                methods.update(brute.check(problem, "engine", **request).stats.get("methods", ()))
    assert "guided improvement" in methods


# Semirings that a model defines. GRADED, LOSSES and WORDS are capped sums, and WORST is max-min.
GRADED = "semiring G { levels 0..20; plus(a, b) = max(a, b); times(a, b) = max(0, a + b - 20); }"
LOSSES = "semiring G { levels 0..20; plus(a, b) = min(a, b); times(a, b) = min(20, a + b); }"
WORST = "semiring G { levels 0..20; plus(a, b) = min(a, b); times(a, b) = max(a, b); }"
WORDS = """param rank = {bad: 0, poor: 1, fair: 2, good: 3}; param word = [bad, poor, fair, good];
semiring G { levels {good, bad, fair, poor}; plus(a, b) = word[1 + max(rank[a], rank[b])];
  times(a, b) = word[1 + max(0, rank[a] + rank[b] - 3)]; }"""
VARIABLES = "var x[1..4] in 0..2; require sum(x[i] for i in 1..4) >= 3;"
MODELS = {
    "clipped": f"{GRADED} {VARIABLES} constraint max(0, 20 - sum(i * x[i] * x[5 - i] + x[i] for i in 1..4));",
    "prefer": f"{GRADED} {VARIABLES} prefer sum(i * x[i] for i in 1..4) > 15 else 17; constraint 20 - x[4];",
    "losses": f"{LOSSES} {VARIABLES} constraint min(20, sum(i * x[i] for i in 1..4));",
    "guarded": f"{GRADED} {VARIABLES} if x[1] < 2 {{ constraint 19 - x[2] - x[3]; }} constraint 20 - 2 * x[1];",
    "units": f"{GRADED} {VARIABLES} constraint max(forbidden, neutral - sum(i * x[i] for i in 1..4));",
    "worst": f"{WORST} {VARIABLES} constraint max(i * x[i] for i in 1..4);",
    "leximin": f"{WORST} semiring leximin(G); {VARIABLES} constraint [x[1] + x[2], 2 * x[3], 3 * x[4]];",
    "words": f"{WORDS} {VARIABLES} constraint word[max(1, 4 - (x[1] + x[2] * x[3]) div 2)];"
    " prefer x[4] < x[3] else fair;",
    "lex": f"{GRADED} semiring lex(G, weighted); {VARIABLES}"
    " constraint (20 - x[1] - x[2], sum(i * x[i] for i in 1..4));"
    " prefer x[3] != x[4] else (neutral, 4);",
    "lex-in-lex": f"semiring lex(weighted, lex(weighted, weighted)); {VARIABLES}"
    " constraint (x[1], (x[2] + x[3], x[4])); prefer x[2] > 0 else (0, (neutral, 3));",
    "nested": f"{GRADED} semiring product(product(weighted, G), subsets({{a, b}})); {VARIABLES}"
    " param held = [{a}, {b}, {a, b}];"
    " constraint ((x[1] + x[2], 20 - x[3] - x[4]), intersect(held[x[1] + 1], held[x[2] + 1]));",
    "sequence": f"{GRADED} var s in sequence(1..3); var y in 0..2;"
    " for (a, b) in legs(s) { constraint 20 - abs(2 * a - b); require a + 1 != b or y > 0;"
    " constraint 20 - a * y; require a != 3 or b != 2; }",
}


def check_optima(problem, solver, levels):
    result = scspl.solve(problem, solver)
    assert result.status == "optimal" and result.recognised
    assert set(result.levels) == brute.optimal_levels(problem.semiring, levels.values())


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("wide", [False, True])
def test_formulas_give_each_assignment_the_image_of_its_level(name, wide, resize):
    if wide:
        resize(triple=0, small=3, pair=3, largest=3, lean=3, whole=3)
    problem = scspl.loads(MODELS[name]).problem
    form = standard_form(problem.semiring)
    standard = in_standard_form(problem, form)
    levels = brute.scores(problem)
    assert len(set(levels.values())) > 2
    assert brute.scores(standard) == {
        values: form.forward(level) for values, level in levels.items()
    }
    check_optima(problem, "auto", levels)


@pytest.mark.parametrize(
    ("solver", "name"),
    [
        ("cpsat", "clipped"),
        ("cpsat", "words"),
        ("cpsat", "sequence"),
        ("toulbar2", "lex"),
        ("engine", "leximin"),
        ("engine", "nested"),
    ],
)
def test_each_named_solver_gets_the_standard_form(solver, name, resize):
    skip_unless_installed(solver)
    resize(triple=0, small=3, pair=3, largest=3, lean=3, whole=3)
    problem = scspl.loads(MODELS[name]).problem
    check_optima(problem, solver, brute.scores(problem))


def test_a_wide_formula_becomes_the_sum_that_a_weighted_model_would_have():
    text = f"{GRADED} var x[1..30] in 0..3; constraint max(0, 20 - sum(x[i] for i in 1..30));"
    problem = scspl.loads(text).problem
    (cost,) = in_standard_form(problem, standard_form(problem.semiring)).constraints
    assert type(cost) is Expression and not cost.changes
    assert [cost.term.operation, *{a.operation for a in cost.term.arguments}] == ["sum", "variable"]


def test_a_value_that_is_not_a_level_gets_an_error_that_names_the_original_semiring():
    text = f"""{GRADED} var x[1..30] in 0..3; require x[1] * x[2] == 9;
        constraint 20 - 3 * x[1] * x[2] - sum(x[i] * x[i + 1] for i in 3..29);"""
    with pytest.raises(ScsplError, match="is not a level of `G`"):
        scspl.solve(scspl.loads(text).problem, time_limit=20)


@needs_engine
def test_progress_events_and_results_use_the_levels_of_the_model():
    problem = scspl.loads(MODELS["words"]).problem
    seen, trace_events = [], []
    result = scspl.solve(problem, "engine", progress=seen.append, listener=trace_events.append)
    found = [event.level for event in trace_events if isinstance(event, events.Found)]
    assert found[-1] == result.level == result.bound == result.improvements[-1].level
    reported = {level for step in (*seen, *result.history) for level in (*step.best, step.bound)}
    assert seen and reported <= set(problem.semiring.levels())
    reached = scspl.solve(problem, "local_search", target=result.level, tier="engine")
    assert reached.level == result.level


@pytest.mark.parametrize(
    "constraint",
    [
        "constraint (x[1], (if x[1] == 0 then inf else 1, 0));",
        "prefer x[1] > 0 else (0, forbidden);",
    ],
)
def test_a_nested_lex_is_not_flattened_if_its_inner_part_can_be_forbidden(constraint):
    text = (
        f"semiring lex(weighted, lex(weighted, weighted)); {VARIABLES} constraint (x[1], (0, 0));"
    )
    result = brute.check(scspl.loads(text + constraint).problem, "auto")
    assert result.level[0] == 0 and not result.recognised


@pytest.mark.parametrize("name", ["prefer", "words", "lex"])
def test_compare_and_why_not_are_correct_in_standard_form(name, tune):
    tune(plain_space=1)
    text = MODELS[name]
    plain, harder = (scspl.loads(text + more).problem for more in ("", " require x[3] != 1;"))
    assert scspl.compare(plain, scspl.loads(text).problem).relation == "equivalent"
    assert scspl.compare(plain, harder).relation == "above"
    (result,) = scspl.loads(f"{text} why not x[1] == 1 and x[3] == 1;").run()
    levels = {at: level for at, level in brute.scores(plain).items() if at[0] == at[2] == 1}
    assert result.level == plain.semiring.sum(levels.values())
    (departure,) = result.contrast.departures
    base = departure.base.witnesses[0]
    changes = [sum(map(ne, at, base)) for at, level in levels.items() if level == result.level]
    assert len(departure.moves) == min(changes)


@pytest.mark.parametrize(("semiring", "level"), [(GRADED, "20 - x[i]"), (LOSSES, "x[i]")])
def test_a_distance_is_given_only_if_it_holds_for_the_levels_of_the_model(
    semiring, level, monkeypatch
):
    monkeypatch.setenv("SCSPL_LIMIT_ROWS", "4")
    model = scspl.loads(f"""{semiring} semiring product(G, weighted); var x[1..6] in 2..3;
        for i in 1..6 {{ constraint ({level}, 100 - 10 * x[i]); }}""")
    result = scspl.solve(model.problem)
    assert result.status == "feasible"
    assert (result.distance is not None) == (semiring == LOSSES)


@pytest.mark.parametrize("solver", ["auto", pytest.param("engine", marks=needs_engine)])
@pytest.mark.parametrize(("semiring", "level"), [("G", "{}"), ("product(G, weighted)", "({}, 1)")])
def test_solve_via_works_with_a_user_defined_max_min_semiring(semiring, level, solver):
    constraint = level.format("abs(x[1] + x[2] - 9)")
    model = scspl.loads(f"""{WORST} semiring {semiring}; {VARIABLES} constraint {constraint};
        solve via support using {solver}; solve using enumerate;""")
    found, expected = model.run()
    assert (found.status, found.levels) == ("optimal", expected.levels)


def test_plain_solvers_keep_the_levels_of_the_model():
    assert not scspl.solve(scspl.loads(MODELS["words"]).problem, "branch_and_bound").recognised


def test_a_refusal_names_the_semiring_of_the_model():
    with pytest.raises(ScsplError, match="unlike `G`"):
        scspl.solve(scspl.loads(MODELS["losses"]).problem, "cuts")


def test_the_command_says_what_was_recognised(tmp_path, capsys):
    from scspl.cli.main import main

    (path := tmp_path / "m.scsp").write_text(MODELS["clipped"])
    main([str(path), "--html", str(tmp_path / "r.html")])
    assert "recognised as a sum capped at 20" in capsys.readouterr().out
    assert "recognised as a sum capped at 20" in (tmp_path / "r.html").read_text(encoding="utf-8")
    main([str(path), "--json"])
    assert json.loads(capsys.readouterr().out)["results"][0]["recognised"] == "a sum capped at 20"


class Budgeted(Semiring):
    """A plug-in semiring whose level is what remains of a budget of 10. It declares that it is a
    capped sum."""

    name, zero, one, total, form, cap = "budgeted", 0, 10, True, Form.SUM, 10

    def plus(self, a, b):
        return max(a, b)

    def times(self, a, b):
        return max(0, a + b - 10)

    def residual(self, a, b):
        return min(10, 10 + a - b)

    def coerce(self, value):
        return number if (number := exact(value)) is not None and 0 <= number <= 10 else None

    def samples(self):
        return [0, 5, Fraction(17, 2), 9, 10]

    def cost(self, level):
        return 10 - level

    def from_cost(self, cost):
        return 10 - cost


class FiniteBudgeted(Budgeted):
    """The same semiring with finitely many levels. It declares no form, so the analysis must find
    it."""

    form, cap, size = Form.OTHER, None, 21

    def levels(self):
        return [Fraction(k, 2) for k in range(21)]


@pytest.mark.parametrize("solver", ["auto", "elimination", "branch_and_bound", "engine"])
@pytest.mark.parametrize("plug_in", [Budgeted, FiniteBudgeted])
def test_a_plug_in_semiring_with_a_cap_agrees_with_brute_force(plug_in, solver, seeds, monkeypatch):
    skip_unless_installed(solver)
    monkeypatch.setitem(problems.SEMIRINGS, "plug-in", plug_in())
    for seed in seeds:
        problem = random_problem("plug-in", seed, tables_per_variable=1)
        for request in requests(problem, seed)[::2]:
            brute.check(problem, solver, **request)


@pytest.mark.parametrize(
    ("claims", "fault"),
    [
        ({"cap": None}, "add up to 10.*set its `cap`"),
        ({"cap": 12}, "set its `cap`"),
        ({"cap": 5}, "reaches its `cap`"),
        ({"cap": 9.5}, "an `int` or a `Fraction`"),
        ({"from_cost": lambda self, cost: cost}, "not the inverse of `cost`"),
        ({"cost": Semiring.cost}, "lacks `cost`"),
        ({"form": Form.PRODUCT}, "not numbers from 0 up, with 1"),
        ({"form": Form.MAX_MIN}, "5 × 5 is 0, and not 5"),
    ],
)
def test_a_wrong_declaration_in_a_plug_in_semiring_is_reported(claims, fault):
    semiring = type("Wrong", (Budgeted,), claims)()
    with pytest.raises(ScsplError, match=f"`budgeted` declares .*{fault}") as caught:
        Problem(semiring, [], [])
    assert caught.value.diagnostics[0].code == "bad-plugin"


@pytest.mark.parametrize(
    ("solver", "claims", "fault"),
    [("auto", {"cap": None}, "set its `cap`"), ("elimination", {"times": min}, "6 × 6 is 6")],
)
def test_a_wrong_declaration_that_the_samples_miss_is_reported_during_solving(
    solver, claims, fault
):
    semiring = type("Wrong", (Budgeted,), {**claims, "samples": Semiring.samples})()
    variables = [Variable(f"x{k}", range(2)) for k in range(2 if "times" in claims else 4)]
    tables = [Table.of([variable], lambda value: 6 + value) for variable in variables]
    with pytest.raises(ScsplError, match=fault):
        scspl.solve(Problem(semiring, variables, tables), solver)


def test_ctrl_c_during_the_analysis_gives_a_stopped_result(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("scspl.transform.standard.in_standard_form", interrupt)
    problem = scspl.loads(
        "semiring subsets({a, b}); var x in 1..2; constraint if x == 1 then {a} else {b};"
    ).problem
    result = scspl.solve(problem)
    assert (result.status, result.stopped) == ("feasible", "interrupted")
