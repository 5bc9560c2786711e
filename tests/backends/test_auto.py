"""The default solver, `auto`, gives formulas to CP-SAT and tables to the built-in solvers. If a
model suits both, it interleaves them. A *wide* formula has too many tuples to tabulate."""

import os
import subprocess
import sys

import pytest
from support import brute, formulas
from support.models import command
from support.suite import needs_engine, requests

import scspl
from scspl import generators
from scspl.solvers.tuning.fronts import TableFrontTuning

NO_DYNAMIC_PROGRAMMING = TableFrontTuning(most_arcs=0)

TWO_TASKS = (
    "semiring weighted; var a, b in 0..20000; require a + 5 <= b or b + 9 <= a; constraint a + b;"
)
SEATING = """semiring {semiring}; var t[1..7] in 1..3;
    for k in 1..3 {{ require count(t[g] == k for g in 1..7) in 2..3; }}
    for a in 1..7, b in a+1..7 {{ prefer (t[a] == t[b]) == ((a * b + {seed}) mod 3 == 0) else {cost}; }}"""
"""Seven guests at three tables. Each pair prefers to sit together or apart."""
COSTS = {
    "weighted": "1 + (a + 2 * b) mod 5",
    "fuzzy": "(1 + (a + 2 * b) mod 5) / 7",
    "lex(weighted, weighted)": "(a mod 2, b)",
    "product(weighted, weighted)": "(a mod 3, 2 - a mod 3 + b mod 2)",
}
"""For each semiring, the level of a violated preference in `SEATING`."""


def methods(text, **options):
    """Solve the model with `auto`, and return the names of the methods that it used."""
    return scspl.solve(scspl.loads(text).problem, **options).stats["methods"]


def test_large_domains_are_solved_by_cpsat_alone(cpsat):
    result = scspl.solve(scspl.loads(TWO_TASKS).problem)
    assert (result.status, result.level, result.stats["methods"]) == ("optimal", 5, ["CP-SAT"])


@needs_engine
@pytest.mark.parametrize(
    "text",
    [
        generators.queens(8),
        "semiring weighted; var x[1..30] in 1..4; for i in 1..29 { constraint [[1, 2, 3, 4], [2, 0, 1, 1], [5, 1, 0, 2], [1, 1, 3, 2]][x[i], x[i + 1]]; }",
        "semiring bipolar; var x[1..12] in 0..1; require sum(i * x[i] for i in 1..12) <= 30; constraint sum((i * i mod 7) * x[i] for i in 1..12);",
    ],
    ids=["queens", "chain", "knapsack"],
)
def test_small_problems_and_problems_of_tables_start_no_subprocess(text, monkeypatch):
    monkeypatch.delattr(subprocess, "Popen")
    assert "CP-SAT" not in methods(text)


def test_a_long_chain_of_formulas_is_solved_by_bucket_elimination(monkeypatch):
    monkeypatch.delattr(subprocess, "Popen")
    text = """semiring weighted; var x[0..3000] in 1..3;
        for i in 1..3000 { constraint abs(x[i] - x[i - 1] - i mod 3); }"""
    assert methods(text) == ["bucket elimination"]


@needs_engine
@pytest.mark.parametrize("semiring", COSTS)
def test_interleaving_with_cpsat_keeps_the_answer(cpsat, shared_worker, tune, semiring, seeds):
    """The budgets are tiny, so that both CP-SAT and a built-in solver run on a small problem."""
    tune(
        plain_space=0,
        quick_tuples=0,
        first_turn=3 if semiring == "fuzzy" else 30,  # Fuzzy problems need very little work.
        table_ticks=1,
        cpsat_ticks=30_000,
        first_round=100,
        fronts=NO_DYNAMIC_PROGRAMMING,
    )
    used = set()
    for seed in seeds[: -(-len(seeds) // 6)]:
        problem = scspl.loads(
            SEATING.format(semiring=semiring, seed=seed, cost=COSTS[semiring])
        ).problem
        for request in requests(problem, seed)[seed::3]:
            used.update(brute.check(problem, "auto", **request).stats.get("methods", ()))
    assert "CP-SAT" in used and len(used) > 1


@pytest.mark.parametrize("semiring", ["weighted", "bottleneck", "lex(weighted, fuzzy)", "product(fuzzy, weighted)"])  # fmt: skip
def test_requests_are_answered_correctly_when_cpsat_takes_over_early(
    cpsat, shared_worker, tune, semiring
):
    tune(plain_space=0, quick_tuples=0, cpsat_delay=0, first_turn=1, table_turns=1, narrow_tuples=4)
    tune(fronts=NO_DYNAMIC_PROGRAMMING)
    seed = 2 if semiring == "bottleneck" else 1  # Seed 1 is too easy for bottleneck.
    problem, used = formulas.problem(seed, semiring, depth=1), set()
    for request in requests(problem, seed):
        if not request.get("all") or "interest" in request:
            used.update(brute.check(problem, "auto", **request).stats.get("methods", ()))
    assert "CP-SAT" in used


def test_without_ortools_the_built_in_solvers_answer_with_a_warning(monkeypatch):
    monkeypatch.setitem(sys.modules, "ortools", None)
    result = scspl.solve(scspl.loads(TWO_TASKS.replace("20000", "900")).problem)
    (notice,) = [warning for warning in result.warnings if warning.code == "no-cpsat"]
    assert (result.status, result.level) == ("optimal", 5)
    assert "pip install ortools" in notice.hint


def test_if_ortools_fails_to_import_the_built_in_solvers_answer_with_a_warning(
    cpsat, tmp_path, monkeypatch
):
    (tmp_path / "ortools.py").write_text("raise ImportError('built for another Python')")
    monkeypatch.syspath_prepend(tmp_path)
    result = scspl.solve(scspl.loads(TWO_TASKS.replace("20000", "900")).problem)
    assert result.level == 5
    assert any("built for another Python" in warning.message for warning in result.warnings)


def test_cpsat_runs_from_a_bare_script_without_posix_calls(cpsat, tmp_path):
    """As on Windows, neither process has `os.fork` and similar functions. The script has no
    `__main__` guard."""
    (tmp_path / "sitecustomize.py").write_text(
        "import os, random, subprocess, tempfile, threading\n"
        "for name in ('fork', 'killpg', 'setsid', 'set_blocking', 'sysconf'): delattr(os, name)"
    )
    script = tmp_path / "plan.py"
    script.write_text(
        f"import scspl\nprint(scspl.solve(scspl.loads({TWO_TASKS!r}).problem, jobs=2).level)"
    )
    environment = {**os.environ, "PYTHONPATH": str(tmp_path)}
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, env=environment)
    assert (done.stdout, done.stderr) == ("5\n", "")


def test_the_memory_limit_ends_the_search(cpsat, tmp_path):
    if not os.path.exists("/proc/self/statm"):
        pytest.skip("the system does not tell a process's size")
    model = tmp_path / "hard.scsp"
    model.write_text("""semiring weighted; var g[1..5, 1..20] in 1..5;
        for w in 1..5, k in 1..5 { require count(g[w, p] == k for p in 1..20) == 4; }
        for p in 1..20, q in p+1..20 { constraint max(0, count(g[w, p] == g[w, q] for w in 1..5) - 1); }""")
    done = command(model, "--solver", "cpsat", "--limit", "memory=2e7")
    assert "`memory` limit" in done.stderr


def test_a_default_run_is_reproducible(cpsat):
    text = """semiring weighted; var s[1..7] in 0..700; param len = [30, 20, 50, 10, 40, 20, 30];
        for i in 1..7, j in i+1..7 { require s[i] + len[i] <= s[j] or s[j] + len[j] <= s[i]; }
        constraint max(s[i] + len[i] for i in 1..7);"""
    first, second = (scspl.solve(scspl.loads(text).problem) for _ in range(2))
    assert first.level == 200 and first.solutions == second.solutions


def test_an_undefined_wide_formula_is_an_error_only_at_a_feasible_assignment(cpsat):
    text = "semiring weighted; var x[1..4] in 0..9000; constraint sum(x) div (x[1] - 7000) + 40000; constraint x[1];"
    with pytest.raises(scspl.ScsplError, match=r"division by zero.*x\[1\] = 7000"):
        scspl.solve(scspl.loads(text).problem)
    assert (
        scspl.solve(scspl.loads(text + "require x[1] > 8990; require sum(x) < 9000;").problem).level
        == 48995
    )


@pytest.mark.parametrize(
    ("statements", "level"),
    [
        (
            "constraint min(if x[i] > 500 then i else inf for i in 1..30); require x[1] + x[2] < 400;",
            3,
        ),
        ("require sum(x) / (1 + x[1]) >= 7.5; constraint sum(x) + 20 * (9 - min(9, x[1]));", 75),
        ("constraint sum(x) { 0..40 -> 9; 41 -> 2; else -> 5 }", 2),
        ("require size({x[1], x[2], x[3] + 1}) == 1; constraint sum(x);", 2),
    ],
)
def test_wide_formulas_without_a_special_encoding_are_solved(cpsat, statements, level):
    problem = scspl.loads(f"semiring weighted; var x[1..30] in 0..3000; {statements}").problem
    assert scspl.solve(problem, cpsat).level == level
