"""The libraries run in separate processes, which must not print, linger or block Ctrl-C."""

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
"""Solutions come at once, and a proof never."""


def python(script, **more):
    return subprocess.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, text=True, **more
    )


def running(group):
    """The live processes of a process group."""
    table = subprocess.run(["ps", "-A", "-o", "pid=,pgid=,stat="], capture_output=True, text=True)
    rows = map(str.split, table.stdout.splitlines())
    return [int(pid) for pid, pgid, state in rows if int(pgid) == group and state[0] != "Z"]


def wait_until_gone(group):
    deadline = time.monotonic() + 60
    while running(group):
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.fixture
def groups(monkeypatch):
    """The process group of each worker that was started."""
    started, start = [], child.LibraryProcess._start

    def record(self):
        start(self)
        started.append(self._process.pid)

    monkeypatch.setattr(child.LibraryProcess, "_start", record)
    return started


def on_first_solution(action):
    done = []

    def progress(now):
        if now.best and not done:
            done.append(now)
            action()

    return progress


def test_models_in_turn_are_quiet_and_leave_nothing(backend, groups, capfd):
    fuzzy = "semiring fuzzy; var x in 1..3; constraint x / 4;"
    results = [scspl.solve(scspl.loads(text).problem, backend) for text in (EASY, fuzzy, EASY)]
    assert [result.solutions[0].level for result in results] == [4, 0.75, 4]
    assert capfd.readouterr() == ("", "")
    assert len(groups) == 3
    assert not any(map(running, groups))


def test_time_limit_keeps_the_best_so_far(backend, groups, monkeypatch):
    def expire():
        later = SimpleNamespace(monotonic=lambda: time.monotonic() + 1000)
        monkeypatch.setattr("scspl.base.budget.time", later)

    problem = scspl.loads(HARD).problem
    result = scspl.solve(problem, backend, time_limit=600, progress=on_first_solution(expire))
    assert (result.status, result.stopped) == ("feasible", "time limit")
    assert result.bound < result.solutions[0].level
    assert not running(*groups)


@pytest.mark.parametrize("seconds", [0, 0.02, 0.3])
def test_time_limit_at_any_stage(backend, groups, seconds):
    result = scspl.solve(scspl.loads(HARD).problem, backend, time_limit=seconds)
    assert result.stopped == "time limit"
    assert result.status == ("feasible" if result.solutions else "unknown")
    assert not any(map(running, groups))


def test_bounds_arrive_on_the_way_and_are_sound(toulbar2):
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
def busy(backend):
    """A program at work on the hard model, and its worker's process group."""
    program = python(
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
            assert len(running(group)) == (2 if backend == "toulbar2" else 1)  # It forks its job.
            yield program, group
        finally:
            program.kill()


def test_ctrl_c_stops_the_run_and_its_worker(busy):
    program, group = busy
    os.killpg(program.pid, signal.SIGINT)
    assert program.communicate()[0] == "feasible interrupted\n"
    assert not running(group)


def test_no_worker_outlives_its_parent(busy):
    program, group = busy
    program.kill()
    program.communicate()
    wait_until_gone(group)


@pytest.mark.parametrize("victim", ["job", "watcher"])
def test_a_crash_is_a_clear_error(toulbar2, groups, victim):
    def crash():
        (job,) = set(running(groups[0])) - {groups[0]}
        os.kill(job if victim == "job" else groups[0], signal.SIGKILL)

    with pytest.raises(scspl.ScsplError, match="toulbar2 failed: its process ended") as caught:
        scspl.solve(scspl.loads(HARD).problem, toulbar2, progress=on_first_solution(crash))
    assert caught.value.diagnostics[0].code == "backend-failed"
    wait_until_gone(groups[0])


def test_a_library_that_does_not_import(toulbar2, tmp_path, monkeypatch):
    (tmp_path / "pytoulbar2.py").write_text("raise ImportError('built for another Python')")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(scspl.ScsplError, match="built for another Python"):
        scspl.solve(scspl.loads(EASY).problem, toulbar2)


def test_from_a_daemon_process_without_importing_the_library(backend):
    program = python(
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
def test_a_missing_extra_gets_the_install_command(name, monkeypatch):
    package = find_solver(name).package
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(scspl.ScsplError) as caught:
        scspl.solve(scspl.loads(EASY).problem, name)
    (diagnostic,) = caught.value.diagnostics
    assert diagnostic.code == "missing-extra"
    assert f"pip install {package}" in diagnostic.hint


def test_a_job_that_is_abandoned_before_it_begins_does_not_answer_the_next(backend):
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
