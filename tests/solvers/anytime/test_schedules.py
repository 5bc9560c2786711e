"""Scheduling heuristics: reading the schedule model, list scheduling, and the local searches on
task orders.

Costs are *regular* if starting a task earlier is never worse. In `found.costs`, the first entry
measures the violation of hard constraints, and the others are the costs of the criteria.
"""

import itertools
import random
import re

import pytest
from support import schedules, spelt_out
from support.suite import needs_engine

import scspl
from scspl.encoding.criteria import components
from scspl.solvers.anytime.graph.criteria import criteria_of
from scspl.solvers.anytime.schedules import searches
from scspl.solvers.anytime.schedules.arrays import schedule_arrays
from scspl.solvers.anytime.schedules.list_scheduling import by_priority_rules, serial_schedule
from scspl.solvers.anytime.schedules.reading import read_schedule
from scspl.solvers.tuning import current

LIST_SCHEDULING, LOCAL_SEARCH = "list scheduling", "local search on task orders"


class CountedTurn:
    """Replaces the time budget of a heuristic by a number of steps (*slices*)."""

    def __init__(self, slices):
        self.slices, self.done = slices, 0

    @property
    def left(self):
        return (self.slices - self.done) / 1000

    @property
    def fraction(self):
        return self.done / self.slices


@pytest.fixture
def short_runs(tune):
    changes = {"first_run": 0.005, "first_round": 0.005, "slice_work": 100_000}
    tune(anytime=current().anytime._replace(**changes))


def optimum(problem):
    every = list(itertools.product(*map(range, problem.sizes)))
    return problem.semiring.sum(set(problem.levels(every)))


def exact_level(model, found):
    """The level of a timetable, after a check that the model's costs agree with that level."""
    problem = model.problem
    if found.costs[0]:
        return problem.semiring.zero
    values = model.assignment(found.timetable)
    level = problem.level(values)
    parts = zip(criteria_of(problem.semiring), components(problem.semiring, level), strict=True)
    assert [c.costs_of_level(part)[0] for c, part in parts] == pytest.approx(found.costs[1:])
    assert model.assignment(model.timetable(values)) == values
    return level


def every_timetable(model):
    """Yield the result of the serial schedule generation scheme for every task order and every
    choice of modes."""
    for priorities in itertools.permutations(range(len(model.tasks))):
        for modes in itertools.product(*(range(group.count) for group in model.groups)):
            yield serial_schedule(model, model.activity_list(priorities), [[m] for m in modes])


def best_of(search, model, slices, start=None):
    """Run a local search, check each timetable that it reports, and return the best."""
    best, turn = start or next(by_priority_rules(model)), CountedTurn(slices)
    for _, found in search.run(best.timetable, turn):
        turn.done += 1
        if found:
            exact_level(model, found)
            best = min(best, found)
    return best


def searches_for(model, slice_work=50_000):
    return searches.suitable_searches(model, 1, current().anytime, slice_work)


@pytest.mark.parametrize("resource", schedules.RESOURCES)
def test_some_order_of_the_tasks_gives_the_optimum(resource, seeds):
    for seed in seeds:
        problem = schedules.random_problem(resource, seed)
        model = read_schedule(problem)
        assert model.costs.is_regular
        levels = {exact_level(model, found) for found in every_timetable(model)}
        assert problem.semiring.sum(levels) == optimum(problem), seed


@pytest.mark.parametrize("resource", schedules.RESOURCES)
@pytest.mark.parametrize("engine", ["on", "off"])
def test_the_solver_reaches_the_optimum(resource, engine, seeds, short_runs, monkeypatch):
    if engine == "off":
        monkeypatch.setenv("SCSPL_ENGINE", "off")
    missed = 0
    for seed in seeds[::2]:
        problem = schedules.random_problem(resource, 100 + seed)
        result, best = scspl.solve(problem, "anytime"), optimum(problem)
        found = result.solutions[0].level if result.solutions else problem.semiring.zero
        assert problem.semiring.leq(best, result.bound)
        assert found == best or result.status in ("feasible", "unknown")
        assert not result.solutions or LIST_SCHEDULING in result.stats["methods"]
        missed += found != best
    assert missed <= (0 if scspl.engine.available() else len(seeds) // 6)


@needs_engine
@pytest.mark.parametrize("resource", schedules.RESOURCES)
def test_the_compiled_decoder_agrees_with_the_plain_decoder(resource, seeds):
    from scspl.engine.schedules.decoder import Decoder

    for seed in seeds:
        model = read_schedule(schedules.random_problem(resource, seed, count=9, horizon=30))
        decoder, rng = Decoder(schedule_arrays(model, {}), seed), random.Random(seed)
        for _ in range(10):
            order = model.activity_list([rng.random() for _ in model.tasks])
            choices = [[rng.randrange(group.count)] for group in model.groups]
            costs, (starts, modes) = serial_schedule(model, order, choices)
            assert decoder.schedule(order, modes) == (pytest.approx(costs), starts)


@needs_engine
@pytest.mark.parametrize("resource", schedules.RESOURCES)
def test_every_search_reports_true_costs(resource, seeds):
    for seed in seeds:
        rules = random.Random(seed).sample(schedules.RULES, 2)
        objective = "makespan" if seed % 2 else "tardiness"
        text = schedules.text(resource, objective, rules, seed, count=12, horizon=70)
        model = read_schedule(scspl.loads(text).problem)
        for search in searches_for(model):
            exact_level(model, best_of(search, model, 10))  # It asserts that the costs are true.
            assert search.moves


@needs_engine
@pytest.mark.parametrize("flexible", [False, True])
def test_tabu_search_finds_a_planted_optimum(flexible, seeds):
    starts = []
    for seed in seeds:
        model = read_schedule(scspl.loads(schedules.planted_shop(seed, 6, flexible)).problem)
        order = model.activity_list(random.Random(seed).sample(range(36), 36))
        poor = serial_schedule(model, order, [[group.count - 1] for group in model.groups])
        tabu, _ = searches_for(model)
        assert isinstance(tabu, searches.TabuSearch)
        starts.append(poor.costs[1])
        assert best_of(tabu, model, 60, poor).costs == (0, 60)
    assert max(starts) > 70


@needs_engine
@pytest.mark.parametrize(
    ("resource", "kind"),
    [
        ("machines", searches.TabuSearch),
        ("setups", searches.TabuSearch),
        ("needs by mode", searches.GeneticSearch),
    ],
)
def test_the_searches_for_a_makespan_meet_deadlines(resource, kind, seeds):
    rules = ["require end(1) <= s[2];", "require end(4) <= 3;", "require s[3] >= 2;"]
    for seed in seeds:
        text = schedules.text(resource, "makespan", rules, seed, count=4, horizon=20)
        model = read_schedule(scspl.loads(text).problem)
        timetables = list(every_timetable(model))
        search = searches_for(model)[0]
        assert isinstance(search, kind)
        found, best = best_of(search, model, 10, max(timetables)), min(timetables)
        # Tabu search counts set-ups only between neighbours, so it may miss the optimum.
        assert found.costs[0] == 0 and found.costs[1] <= best.costs[1] + (resource == "setups")


@needs_engine
def test_tabu_search_makes_no_cycle_with_negative_or_conditional_lags(seeds):
    forms = ["end({0}) <= s[{1}]", "s[{0}] - 4 <= s[{1}]", "m[{0}] == 1 implies end({0}) <= s[{1}]"]
    for seed in range(4 * len(seeds)):
        rng = random.Random(seed)
        pairs = [sorted(rng.sample(range(1, 10), 2)) for _ in range(10)]
        rules = [f"require {rng.choice(forms).format(*pair)};" for pair in pairs]
        text = schedules.text("machines", "makespan", rules, seed, count=9, horizon=60)
        tabu, _ = searches_for(model := read_schedule(scspl.loads(text).problem))
        best_of(tabu, model, 5)
        order, _ = tabu.kernel.best_list()
        assert all(order.index(arc.before) < order.index(arc.after) for arc in model.precedences)


@pytest.mark.parametrize(
    "declarations",
    [
        "var last in 0..9; for t in T { require end(t) <= last; } constraint last;",
        f"var last in 0..9; require last == {schedules.MAKESPAN}; constraint last;",
        "var e in 0..9; require e == end(1); require e <= s[2]; constraint e + end(2) + s[3];",
        "var late in 0..9; require late >= end(3) - due[3]; constraint 3 * late + s[1] + s[2];",
    ],
)
def test_variables_that_are_determined_by_the_start_times_are_computed(declarations):
    text = schedules.text("machines", "semiring weighted; " + declarations, horizon=4)
    model = read_schedule(problem := scspl.loads(text).problem)
    levels = {exact_level(model, found) for found in every_timetable(model)}
    assert min(levels) == optimum(problem)


@pytest.mark.parametrize(
    ("objective", "rule"),
    [
        ("semiring weighted; for t in T { constraint abs(end(t) - due[t] - 2); }", ""),
        ("semiring weighted; constraint 7 - s[1];", ""),
        ("makespan", "require end(1) + 1 <= s[2] and s[2] <= end(1) + 2;"),
        ("makespan", "require s[1] + s[2] >= 7;"),
        ("semiring weighted; for t in T { constraint (s[t] * 5 + t) mod 7; }", ""),
    ],
)
def test_irregular_costs_still_reach_the_optimum(objective, rule, short_runs):
    problem = scspl.loads(schedules.text("no_overlap", objective, [rule])).problem
    result = scspl.solve(problem, "anytime")
    assert not read_schedule(problem).costs.is_regular
    assert result.stats["methods"][0] == LIST_SCHEDULING
    assert result.solutions[0].level == optimum(problem)


@pytest.mark.parametrize("rule", ["s[2] <= end(1) + 1", "end(2) <= s[1] + 5", "s[2] <= s[1] + 3"])
def test_exceeding_a_maximum_time_lag_counts_as_a_violation(rule):
    text = schedules.text(
        "no_overlap", "makespan", [f"require end(1) <= s[2] and {rule};"], 1, 3, 20
    )
    model = read_schedule(scspl.loads(text).problem)
    timetables = list(every_timetable(model))
    assert {bool(found.costs[0]) for found in timetables} == {False, True}
    for found in timetables:
        level = model.problem.level(model.assignment(found.timetable))
        assert (level == model.problem.semiring.zero) == bool(found.costs[0])


def test_a_limit_on_a_sum_of_many_maxima_is_not_split():
    """Splitting it would give an inequality for each subset of the tasks."""
    rule = "require sum(max(0, end(t) - due[t]) for t in T) <= 900;"
    text = schedules.text("no_overlap", "makespan", [rule], count=40, horizon=200)
    assert read_schedule(scspl.loads(text).problem).costs.is_regular


@needs_engine
@pytest.mark.parametrize("resource", ["machines", "setups", "cumulative"])
def test_annealing_lets_tasks_wait(resource, seeds):
    objective = "semiring weighted; for t in T { constraint w[t] * abs(end(t) - due[t] - 3); }"
    for seed in seeds[::2]:
        rules = ["require end(1) <= s[2] and s[2] <= end(1) + 1;"] * (seed % 4 == 0)
        problem = scspl.loads(schedules.text(resource, objective, rules, seed, horizon=8)).problem
        (annealing,) = searches_for(model := read_schedule(problem))
        assert exact_level(model, best_of(annealing, model, 20)) == optimum(problem)


def test_resources_in_decomposed_form_are_read_correctly_or_not_at_all():
    count = 0
    for _, model_text in spelt_out.MODELS:
        regular = re.sub(r"\{costs\}\[(s\[i\] \+ [^;]*)\] \* i", r"(\1) * i", model_text)
        model = read_schedule(scspl.loads(spelt_out.text_of(regular, 0)).problem)
        if model and model.costs.is_regular:
            count += 1
            levels = {exact_level(model, found) for found in every_timetable(model)}
            assert min(levels) == optimum(model.problem), model_text
    assert count >= 15


def test_a_job_shop_gets_a_schedule_without_the_engine_and_without_cpsat(monkeypatch):
    monkeypatch.setenv("SCSPL_ENGINE", "off")
    monkeypatch.setattr("scspl.solvers.external.cpsat.solver.CpSat.missing", lambda _: "install it")
    result = scspl.solve(scspl.loads(schedules.planted_shop(0, 8)).problem, time_limit=1)
    assert result.improvements[0].method == LIST_SCHEDULING
    assert result.solutions[0].level <= 1.3 * 80
