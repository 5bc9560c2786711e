"""CP-SAT and toulbar2 run in worker processes. A worker must not print, outlive the run, or block
Ctrl-C."""

import json
import os
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import pytest

import scspl
from scspl.solvers.external import child
from scspl.solvers.registry import find_solver
from scspl.solvers.search import Search

EASY = "semiring weighted; var x, y in 1..3; require x != y; constraint 2 * x + y;"
HARD = """semiring weighted; var x[1..60] in 1..4;
    for i in 1..60, j in i+1..60 where (i * j + i + j) mod 3 == 0 {
      prefer x[i] != x[j] else 1 + (7 * i + j * j) mod 9;
    }"""
"""A weighted graph colouring. Solutions are found at once, but no solver can prove the optimum."""


def start_python(script, **options):
    return subprocess.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, text=True, **options
    )


def live_processes(group):
    """The live processes of a process group."""
    table = subprocess.run(["ps", "-A", "-o", "pid=,pgid=,stat="], capture_output=True, text=True)
    rows = map(str.split, table.stdout.splitlines())
    return [int(pid) for pid, pgid, state in rows if int(pgid) == group and state[0] != "Z"]


def wait_until_gone(group):
    deadline = time.monotonic() + 60
    while live_processes(group):
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.fixture
def worker_groups(monkeypatch):
    """The process group of each worker that was started."""
    started, start = [], child.LibraryProcess._start

    def record(self):
        start(self)
        started.append(self._process.pid)

    monkeypatch.setattr(child.LibraryProcess, "_start", record)
    return started


def on_first_solution(action):
    """A progress callback that calls `action` once, when the first solution is reported."""
    done = []

    def progress(now):
        if now.best and not done:
            done.append(now)
            action()

    return progress


def test_consecutive_solves_print_nothing_and_leave_no_process(backend, worker_groups, capfd):
    fuzzy = "semiring fuzzy; var x in 1..3; constraint x / 4;"
    results = [scspl.solve(scspl.loads(text).problem, backend) for text in (EASY, fuzzy, EASY)]
    assert [result.solutions[0].level for result in results] == [4, 0.75, 4]
    assert capfd.readouterr() == ("", "")
    assert len(worker_groups) == 3
    assert not any(map(live_processes, worker_groups))


def test_the_time_limit_keeps_the_best_solution_so_far(backend, worker_groups, monkeypatch):
    def expire():
        later = SimpleNamespace(monotonic=lambda: time.monotonic() + 1000)
        monkeypatch.setattr("scspl.base.budget.time", later)

    problem = scspl.loads(HARD).problem
    result = scspl.solve(problem, backend, time_limit=600, progress=on_first_solution(expire))
    assert (result.status, result.stopped) == ("feasible", "time limit")
    assert result.bound < result.solutions[0].level
    assert not live_processes(*worker_groups)


@pytest.mark.parametrize("seconds", [0, 0.02, 0.3])
def test_a_time_limit_at_any_stage_stops_the_worker(backend, worker_groups, seconds):
    result = scspl.solve(scspl.loads(HARD).problem, backend, time_limit=seconds)
    assert result.stopped == "time limit"
    assert result.status == ("feasible" if result.solutions else "unknown")
    assert not any(map(live_processes, worker_groups))


def test_toulbar2_reports_valid_bounds_during_the_search(toulbar2):
    problem = scspl.loads(HARD.replace("60", "18").replace("1..4", "1..2")).problem
    result = scspl.solve(problem, toulbar2)
    best = scspl.solve(problem, "elimination").solutions[0].level
    assert all(step.bound <= best for step in result.history)
    assert any(0 < step.bound < best for step in result.history)


def test_runs_are_reproducible(backend):
    problem = scspl.loads(HARD.replace("60", "12")).problem
    first, second = (scspl.solve(problem, backend, seed=-2) for _ in range(2))
    assert first.solutions == second.solutions
    assert [step[1:] for step in first.history] == [step[1:] for step in second.history]


@pytest.fixture
def solving_program(backend):
    """A Python program that is solving `HARD`, and the process group of its worker."""
    program = start_python(
        f"""if True:
        import os, signal, scspl
        from scspl.solvers.external.child import LibraryProcess
        signal.signal(signal.SIGINT, signal.default_int_handler)
        start, pids = LibraryProcess._start, []
        LibraryProcess._start = lambda self: start(self) or pids.append(self._process.pid)
        def progress(now):
            if now.best and pids:
                print(pids.pop(), flush=True)
        result = scspl.solve(scspl.loads({HARD!r}).problem, {backend!r}, progress=progress)
        print(result.status, result.stopped)""",
        start_new_session=True,
    )
    with program:
        try:
            group = int(program.stdout.readline())
            # toulbar2's worker forks a second process for each problem.
            assert len(live_processes(group)) == (2 if backend == "toulbar2" else 1)
            yield program, group
        finally:
            program.kill()


def test_ctrl_c_stops_the_run_and_its_worker(solving_program):
    program, group = solving_program
    os.killpg(program.pid, signal.SIGINT)
    assert program.communicate()[0] == "feasible interrupted\n"
    assert not live_processes(group)


def test_no_worker_outlives_its_parent(solving_program):
    program, group = solving_program
    program.kill()
    program.communicate()
    wait_until_gone(group)


@pytest.mark.parametrize("victim", ["job", "watcher"])
def test_a_crash_is_a_clear_error(toulbar2, worker_groups, victim):
    """toulbar2's worker (the watcher) forks a process that solves the problem (the job)."""

    def crash():
        (job,) = set(live_processes(worker_groups[0])) - {worker_groups[0]}
        os.kill(job if victim == "job" else worker_groups[0], signal.SIGKILL)

    with pytest.raises(scspl.ScsplError, match="toulbar2 failed: its process ended") as caught:
        scspl.solve(scspl.loads(HARD).problem, toulbar2, progress=on_first_solution(crash))
    assert caught.value.diagnostics[0].code == "backend-failed"
    wait_until_gone(worker_groups[0])


def test_an_import_error_in_the_worker_is_reported(toulbar2, tmp_path, monkeypatch):
    (tmp_path / "pytoulbar2.py").write_text("raise ImportError('built for another Python')")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(scspl.ScsplError, match="built for another Python"):
        scspl.solve(scspl.loads(EASY).problem, toulbar2)


def test_a_daemon_process_can_solve_without_importing_the_library_itself(backend):
    program = start_python(
        f"""if True:
        import json, multiprocessing, sys, scspl
        def work():
            level = scspl.solve(scspl.loads({EASY!r}).problem, {backend!r}).solutions[0].level
            return level, [name for name in ("ortools", "pytoulbar2") if name in sys.modules]
        with multiprocessing.get_context("fork").Pool(1) as pool:
            print(json.dumps(pool.apply(work)))"""
    )
    assert json.loads(program.communicate()[0]) == [4, []]


@pytest.mark.parametrize("name", ["toulbar2", "cpsat"])
def test_the_error_for_a_missing_library_has_the_install_command(name, monkeypatch):
    package = find_solver(name).package
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(scspl.ScsplError) as caught:
        scspl.solve(scspl.loads(EASY).problem, name)
    (diagnostic,) = caught.value.diagnostics
    assert diagnostic.code == "missing-extra"
    assert f"pip install {package}" in diagnostic.hint


def test_a_reused_worker_does_not_return_the_answer_of_an_abandoned_problem(backend):
    solver = find_solver(backend)
    searches = [
        Search(scspl.loads(f"semiring weighted; var x in 1..3; constraint {cost};").problem)
        for cost in ("x", "4 - x")
    ]
    with solver.process() as child:
        abandoned = solver.solve_in(child, searches[0], {})
        next(abandoned)  # The library is still loading.
        abandoned.close()
        assert searches[1].run(lambda search: solver.solve_in(child, search, {}))
    assert searches[1].latest == ((2,), 1)
