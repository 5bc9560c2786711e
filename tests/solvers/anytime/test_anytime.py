"""The anytime solver, chosen by name and as a part of `auto`.

It constructs a first solution, and improves it by simulated annealing on an invariant graph and by
large-neighbourhood search (LNS). `auto` interleaves it with a complete solver, the *prover*.
"""

import json
import random
import threading

import pytest
from support import brute, formulas, plans
from support.capabilities import ACCEPTED_SEMIRINGS, TOTAL
from support.problems import random_problem
from support.suite import needs_engine

import scspl
from scspl.base.budget import Budget, Stopped, check_time
from scspl.base.resumable import finish
from scspl.cli.main import main
from scspl.core import events
from scspl.solvers.anytime.clock import Clock
from scspl.solvers.anytime.gains import Gains, Participant
from scspl.solvers.anytime.graph.graph import InvariantGraph
from scspl.solvers.anytime.proving import Proving
from scspl.solvers.anytime.subproblems import EvaluatedSolution
from scspl.solvers.registry import find_solver
from scspl.solvers.search import Search
from scspl.solvers.tuning import current

ANNEALING, LNS = "simulated annealing", "large-neighbourhood search"
DENSE = """semiring weighted; var g[1..40] in 1..4;
    for k in 1..4 { require count(g[i] == k for i in 1..40) == 10; }
    for i in 1..40, j in i + 1..40 { prefer g[i] != g[j] else (i * i * j + 3 * j * j) mod 17; }"""
"""A balanced graph partition that no solver proves optimal within a test."""


@pytest.fixture
def anytime(tune):
    """`anytime(field=value)` changes the anytime solver's tuning. Runs are short by default."""

    def change(**changes):
        tune(anytime=current().anytime._replace(**changes))

    change(
        first_run=0.02,
        head_start=0,
        first_round=0.1,
        slice_work=100_000,
        first_repeatable_proof=0.05,
        first_proof=0.05,
    )
    return change


@pytest.fixture
def without_engine(monkeypatch):
    monkeypatch.setenv("SCSPL_ENGINE", "off")


def optimum(problem):
    return problem.semiring.sum(brute.scores(problem).values())


def check_against_brute_force(problem, **options):
    """Whether the solver reaches the optimum. It may miss it, but must not claim a false proof."""
    best = optimum(problem)
    try:
        result = scspl.solve(problem, "anytime", **options)
    except scspl.ScsplError as error:
        assert error.diagnostics[0].code == "refused"
        return best == problem.semiring.zero
    assert problem.semiring.leq(best, result.bound)
    found = result.solutions[0].level if result.solutions else problem.semiring.zero
    assert found == best or result.status in ("feasible", "unknown")
    return found == best


@needs_engine
@pytest.mark.parametrize("kind", sorted(ACCEPTED_SEMIRINGS["anytime"]["one"] & TOTAL))
def test_random_problems_reach_the_optimum(kind, seeds, anytime):
    anytime(first_run=0.003, first_round=0.003)
    problems = [
        random_problem(kind, seed, wide=seed % 2 == 1, formulas=seed % 4 == 3) for seed in seeds
    ]
    missed = sum(not check_against_brute_force(problem) for problem in problems)
    # Doubles do not tell huge costs apart.
    assert missed <= (len(seeds) // 2 if kind == "huge" else 0)


@needs_engine
@pytest.mark.parametrize("semiring", [s for s in formulas.SEMIRINGS if not s.startswith("product")])
def test_random_formulas_reach_the_optimum(semiring, anytime):
    anytime(first_run=0.005, first_round=0.005)
    reached = [check_against_brute_force(formulas.problem(seed, semiring)) for seed in range(2)]
    assert all(reached)


@needs_engine
@pytest.mark.parametrize("name", plans.MODELS)
def test_small_planning_models_reach_the_proved_optimum(name, anytime):
    problem = plans.problem(name)
    anytime(enabled=False)
    proved = scspl.solve(problem)
    anytime(first_run=0.1)
    result = scspl.solve(problem, "anytime")
    assert proved.status == "optimal" and result.stats["methods"][0] == ANNEALING
    if name == "stocks":  # Exact amounts are left to CP-SAT, which a short run does not start.
        assert result.level <= 1.02 * proved.level
    else:
        assert result.level == proved.level


@pytest.mark.parametrize(
    "name", ["roster", "teams_lex", "teams_leximin", "teams_probabilistic", "sites", "stocks"]
)
def test_neighbourhood_search_alone_reaches_the_optimum(name, anytime, without_engine):
    pytest.importorskip("ortools")
    problem = plans.problem(name)
    anytime(first_round=2, first_run=0.2)
    result = scspl.solve(problem, "anytime")
    assert result.stats["methods"][:2] == ["a construction heuristic", LNS]
    assert result.level == scspl.solve(problem, "cpsat").level


@pytest.mark.parametrize("name", ["roster", "timetable", "exams", "teams", "tour"])
def test_a_solution_is_found_without_the_engine_and_without_cpsat(
    name, anytime, without_engine, tune
):
    tune(cpsat=False)
    anytime(longest_setup=0)

    def stop(progress):
        if progress.best:
            raise KeyboardInterrupt

    result = scspl.solve(plans.problem(name, size=4), progress=stop)
    assert result.improvements[0].method == "a construction heuristic"
    assert result.status == "feasible"


@pytest.mark.parametrize(
    "semiring", ["weighted", "bottleneck", "probabilistic", "lex(weighted, weighted)", "bipolar"]
)
def test_the_optimum_of_an_lns_subproblem_is_the_best_assignment_in_its_neighbourhood(
    semiring, seeds
):
    compared = 0
    for seed in seeds:
        rng, problem = random.Random(seed), formulas.problem(seed, semiring)
        scores = brute.scores(problem)
        solutions = [values for values, level in scores.items() if level != problem.semiring.zero]
        if not solutions:
            continue
        incumbent = EvaluatedSolution(problem)
        incumbent.reset(rng.choice(solutions))
        for _ in range(5):
            part = incumbent.subproblem(rng.sample(range(len(problem.variables)), 3))
            base = incumbent.values
            inner = brute.scores(part.problem)
            best = max(inner, key=lambda values: inner[values] == optimum(part.problem))
            incumbent.change(part, best)
            assert incumbent.level == scores[incumbent.values]
            fixed = [at for at in range(len(base)) if at not in part.indices]
            neighbourhood = [v for v in scores if all(v[at] == base[at] for at in fixed)]
            assert incumbent.level == problem.semiring.sum(
                scores[values] for values in neighbourhood
            )
            compared += 1
    assert compared


@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize(
    "name",
    ["roster", "teams_bottleneck", "teams_leximin", "teams_probabilistic", "teams_lex", "circuit"],
)
def test_auto_proves_the_optimum_after_the_heuristics(name, jobs, large, anytime, tune):
    problem = plans.problem(name)
    expected = scspl.solve(problem).level
    tune(small_bits=0)
    anytime(longest_setup=0 if large else 99, first_proof=0, first_repeatable_proof=0)
    threads = threading.active_count()
    result = scspl.solve(problem, jobs=jobs)
    assert (result.status, result.level) == ("optimal", expected)
    assert {ANNEALING, "a construction heuristic"} & set(result.stats["methods"])
    assert not any(t.name.startswith("ThreadPoolExecutor") for t in threading.enumerate()[threads:])


@pytest.mark.parametrize("request_", [{"all": True}, {"top": 3}])
def test_auto_lists_several_solutions_after_a_heuristic_found_the_first(request_, anytime, tune):
    tune(small_bits=0, plain_space=0)
    anytime(longest_setup=0)
    text = "semiring weighted; var q[1..6] in 1..3; require count(q[i] == 1 for i in 1..6) == 2; constraint abs(sum(i * q[i] for i in 1..6) - 40);"
    result = brute.check(scspl.loads(text).problem, "auto", **request_)
    assert result.stats["methods"][0] in (ANNEALING, "a construction heuristic")


def test_auto_proves_infeasibility_and_anytime_does_not(anytime, tune):
    anytime(longest_setup=0)
    text = "semiring weighted; var x[1..30] in 1..5; for v in 1..5 { require count(x[i] == v for i in 1..30) <= 5; }"
    problem = scspl.loads(text).problem
    assert scspl.solve(problem).status == "inconsistent"
    assert scspl.solve(problem, "anytime").status == "unknown"


def test_auto_solves_a_model_that_is_too_large_for_the_invariant_graph(anytime, monkeypatch):
    monkeypatch.setattr("scspl.solvers.anytime.graph.builder._MOST_OPERANDS", 10)
    anytime(longest_setup=0)
    problem = plans.problem("roster")
    assert scspl.solve(problem).status == "optimal"
    with pytest.raises(scspl.ScsplError, match="at most 10 operands"):
        scspl.solve(problem, "anytime")


@needs_engine
def test_a_run_without_a_time_limit_is_deterministic(anytime):
    """The test ends each run after two subproblems of large-neighbourhood search."""
    anytime(longest_setup=0, process_seconds=0.005, repair_seconds=0.02)

    def history(seed):
        found = []
        search = Search(
            scspl.loads(DENSE).problem,
            seed=seed,
            relay=lambda s: found.append((s.latest, s.budget.spent)),
        )
        with search.budget:
            for _ in (steps := find_solver("auto").steps(search, {})):
                if search.counts["repairs"] >= 2:
                    break
            steps.close()
        return found, dict(search.counts), search.facts["methods"]

    first = history(0)
    assert {ANNEALING, LNS} <= set(first[2])
    assert first == history(0) != history(1)


@needs_engine
def test_a_start_is_never_made_worse(anytime):
    problem = plans.problem("tour", size=3)
    good = scspl.solve(problem, "anytime")
    anytime(first_run=1e-4, first_round=1e-4)
    assert scspl.solve(problem, "anytime", start_from=good.solutions[0], seed=5).level <= good.level


@needs_engine
@pytest.mark.parametrize("jobs", [1, 2])
def test_an_interrupt_keeps_improvements_that_were_not_yet_reported(jobs, anytime):
    anytime(first_run=60, report_pause=1e9)
    search = Search(plans.problem("exams", size=5))
    if jobs > 1:
        from scspl.solvers.parallel.local import LocalExecutor

        search.executor = LocalExecutor(jobs)
    steps, first = find_solver("anytime").steps(search, {}), None
    for count, _ in enumerate(steps):
        first = first or search.best
        if first and count > 40:
            break
    assert search.best == first
    with pytest.raises(Stopped):
        steps.throw(Stopped("interrupted"))
    assert search.best < first


@needs_engine
def test_the_trace_and_the_result_name_the_method(anytime):
    pytest.importorskip("ortools")
    anytime(first_repeatable_proof=0, longest_setup=99)
    trace_events = []
    problem = plans.problem("sites", size=2)
    result = scspl.solve(problem, listener=trace_events.append)
    methods = [improvement.method for improvement in result.improvements]
    assert methods[0] == ANNEALING and set(methods) <= set(result.stats["methods"])
    found = [event for event in trace_events if isinstance(event, events.Found)]
    assert found[-1].level == result.level == result.improvements[-1].level


@needs_engine
def test_the_command_shows_the_method_of_each_solution(
    anytime, tune, tmp_path, capsys, monkeypatch
):
    """Annealing finds the first solution, and gets too little work to reach the optimum. There is
    no time limit, because the method that finds a solution would then depend on timing."""
    pytest.importorskip("ortools")
    tune(small_bits=0)
    anytime(longest_setup=0, first_run=1e-4, first_round=1e-4, slice_work=100)
    (model := tmp_path / "roster.scsp").write_text(plans.text("roster"))
    page = tmp_path / "report.html"
    monkeypatch.setattr("scspl.report.html.plots._MIN_SECONDS", 0)  # A short run has no table.
    assert main([str(model), "--trace", "--html", str(page)]) == 0
    trace = "".join(capsys.readouterr())
    assert f"{ANNEALING} over weighted\nfound level " in trace
    assert " by compiled branch and bound: shift[1,1] = " in trace
    assert "Found by" in page.read_text() and f"<td>{ANNEALING}</td>" in page.read_text()
    assert main([str(model), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["results"][0]["stats"]["moves"] > 0


def test_a_number_too_large_for_doubles_is_left_to_the_complete_solver(anytime, tune):
    tune(small_bits=0)
    anytime(longest_setup=0)
    text = "semiring weighted; var x[1..6] in 1..9; require sum(x) == 20; constraint 10^400 * max(x[1] + x[2], x[3] + x[4]);"
    problem = scspl.loads(text).problem
    assert scspl.solve(problem).level == 2 * 10**400
    with pytest.raises(scspl.ScsplError, match=r"too large|100 digits"):
        scspl.solve(problem, "anytime")


def test_a_subproblem_with_an_undefined_value_does_not_end_the_search(anytime, without_engine):
    anytime(first_round=1, first_run=0.2)
    text = """semiring probabilistic; var g[1..30] in 1..6;
        for k in 1..6 {
          require count(g[i] == k for i in 1..30) >= 1;
          constraint 1 / (1 + abs(sum(i for i in 1..30 where g[i] == k) / count(g[i] == k for i in 1..30) - 9));
        }"""
    result = scspl.solve(scspl.loads(text).problem, "anytime", time_limit=2)
    assert result.solutions and result.stats["repairs"]


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize("large", [False, True])
def test_a_stop_by_the_time_limit_at_any_stage_gives_a_valid_status(large, jobs, anytime):
    problem = scspl.loads(DENSE).problem
    anytime(longest_setup=0 if large else 99, process_seconds=0.005)
    for step in range(16):
        result = scspl.solve(problem, time_limit=0.004 * 1.4**step, jobs=jobs)
        assert result.status in ("feasible", "unknown") and result.stopped == "time limit"
    assert result.solutions


@needs_engine
@pytest.mark.parametrize(
    ("last", "forbidden"), [("weighted", "inf"), ("fuzzy", 0), ("probabilistic", 0)]
)
def test_the_last_criterion_of_a_lex_may_be_forbidden(last, forbidden, anytime):
    text = f"""semiring lex(weighted, {last}); var x[1..8] in 1..5;
        constraint (sum(x), neutral); prefer sum(x) > 8 else (0, {forbidden});"""
    assert scspl.solve(scspl.loads(text).problem, "anytime").level == (8, float(forbidden))


def test_a_refusal_names_the_constraint():
    text = "semiring weighted; var x[1..3] in 1..9; require much: sum(x) > 30;"
    with pytest.raises(scspl.ScsplError, match=r"no assignment satisfies \(constraint `much`\)"):
        scspl.solve(scspl.loads(text).problem, "anytime")


def test_the_solver_ends_early_if_there_is_no_move():
    text = "semiring weighted; var x[1..3] in 4..4; constraint sum(x);"
    result = scspl.solve(scspl.loads(text).problem, "anytime", time_limit=200)
    assert result.level == 12 and result.stopped != "time limit"


def test_a_prover_whose_set_up_exceeds_its_time_budget_is_stopped():
    def endless(jobs):
        while True:
            check_time()
        yield

    search = Search(plans.problem("teams"), budget=Budget(200))
    proving = Proving(search, endless, Clock(search), 0)
    search.offer(scspl.solve(search.problem).solutions[0].witnesses[0])
    with search.budget:
        finish(proving.run(0.01, 1))
    assert proving.result is None and not proving.jobs and proving.setup_seconds > 0


class TestGains:
    """`Gains` measures how fast each method improves the solution or the bound."""

    def leader(self, *steps):
        """The method with the highest rate of improvement. A step is a pair of a method and the
        cost that it found, or a new lower bound."""
        problem = scspl.loads("semiring weighted; var x in 0..1000; constraint x;").problem
        search = Search(problem)
        search.offer([1000])
        gains = Gains(search)
        for step in steps:
            if isinstance(step, int):
                search.tighten(step)
            else:
                search.offer([step[1]])
                gains.note(step[0])
        rates = gains.rates(InvariantGraph(problem).criteria)
        return max(rates, key=rates.get)

    def test_the_method_that_improves_most_has_the_highest_rate(self):
        assert self.leader((Participant.ANNEALING, 900), (Participant.LNS, 500)) is Participant.LNS

    def test_a_bound_counts_only_if_it_is_near_the_best_solution(self):
        assert self.leader((Participant.ANNEALING, 900), 300) is Participant.ANNEALING
        assert self.leader((Participant.ANNEALING, 900), 880) is Participant.PROVING
