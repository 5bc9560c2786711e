"""Solving in several processes: the answers, lost workers, and that no process is left running.

A *region* is a subproblem with restricted domains. A *cut* is the crisp problem "is there a
solution with at least this level?", and is split into *pieces* for the workers. A *tick* is a
deterministic unit of time.
"""

import contextlib
import multiprocessing
import os
import signal
import socket
import socketserver
import subprocess
import sys
import threading
import time

import pytest
from support import brute
from support.models import COMMAND
from support.problems import random_problem
from support.suite import needs_engine, requests

import scspl
from scspl import generators
from scspl.base.errors import ScsplError
from scspl.solvers import Goal, Search
from scspl.solvers.executor import WorkerLostError
from scspl.solvers.native.solver import Engine
from scspl.solvers.parallel.cluster import DaskExecutor
from scspl.solvers.parallel.dispatch import run_in_parallel
from scspl.solvers.reference.branch_and_bound import BranchAndBound


@pytest.fixture
def always_parallel(tune):
    """Send even small problems to the workers, and make their regions split again."""
    tune(
        ticks_alone=0,
        regions_each=2,
        region_ticks=30,
        trial_cuts_alone=0,
        first_round=20_000,
        hbfs_task=200_000,
    )


@pytest.fixture
def hard_cuts(tune):
    """Send even the first cut to the workers, in very small tasks, and disable the heuristics."""
    tune(bisect=False, cut_genet_share=0, bounding_share=0, trial_cut_work=2, trial_cuts_alone=0)
    tune(longest_parallel_turn=10_000, piece_task=300, pieces_each=1)


def generated(family, **options):
    return scspl.loads(family(**options)).problem


@pytest.mark.parametrize(
    "kind", ["fuzzy", "bipolar", "probabilistic", "pareto", "subsets", "lex-partial"]
)
@pytest.mark.parametrize("solver", ["auto", "branch_and_bound"])
def test_the_results_of_regions_are_merged_into_the_right_answer(
    kind, solver, always_parallel, seeds
):
    shared = 0
    for seed in seeds[: 1 + len(seeds) // 3]:
        problem = random_problem(kind, seed, variables=6, wide=seed % 2 == 1)
        for request in requests(problem, seed):
            shared += brute.check(problem, solver, jobs=2, **request).stats.get("subproblems", 0)
    assert shared and not multiprocessing.active_children()


@needs_engine
@pytest.mark.parametrize("kind", ["boolean", "fuzzy", "bottleneck"])
def test_the_pieces_of_a_cut_lose_no_solution(kind, hard_cuts, seeds):
    shared = 0
    for seed in seeds:
        problem = random_problem(kind, seed, variables=6, wide=seed % 2 == 1)
        if Engine().refusal(problem, Goal()) is None:
            shared += brute.check(problem, "engine", jobs=2).stats.get("subproblems", 0)
    assert shared


@needs_engine
def test_a_cut_that_is_split_into_many_pieces_gives_the_optimum(hard_cuts, seeds):
    for seed in seeds:
        problem = generated(generators.fuzzy, n=16, m=6, density=0.6, seed=seed)
        result = scspl.solve(problem, "engine", jobs=2)
        assert result.stats["subproblems"] > 5
        expected = scspl.solve(problem, "cuts", crisp="plain").level
        assert (result.status, result.level) == ("optimal", expected)


@needs_engine
@pytest.mark.parametrize(
    ("family", "options"),
    [
        (generators.weighted, {"n": 22, "density": 0.5}),
        (generators.fuzzy, {"n": 40, "m": 10, "density": 0.4}),
        (generators.weighted, {"n": 12, "criteria": 2, "density": 0.6}),
    ],
)
def test_two_jobs_agree_with_one_job_and_are_deterministic(family, options, always_parallel, tune):
    tune(region_ticks=3000)
    problem = generated(family, **options)
    alone, first, again = (scspl.solve(problem, jobs=jobs) for jobs in (1, 2, 2))
    assert (first.status, first.bound) == (alone.status, alone.bound) == ("optimal", alone.bound)
    assert [s.level for s in first.solutions] == [s.level for s in alone.solutions]
    assert first.solutions == again.solutions and first.stats["subproblems"] > 2


def test_the_ticks_of_regions_do_not_depend_on_the_waiting_time(always_parallel):
    def ticks():
        search = Search(generated(generators.weighted, n=5, density=0.6))
        search.run(lambda search: run_in_parallel(BranchAndBound(), search, {}, 2, None))
        return search.budget.spent

    assert ticks() == ticks() > 30


def test_a_small_problem_skips_the_workers():
    assert "workers" not in scspl.solve(generated(generators.queens, n=6), jobs=2).stats


def test_a_small_problem_imports_neither_pebble_nor_rich():
    script = (
        "import sys; from scspl.cli.main import main; main(['-', '--jobs', '2']); "
        "print(*sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], input=generators.queens(5), capture_output=True, text=True
    )
    assert "scspl.solvers.parallel.local" in done.stdout.split()
    assert not {"pebble", "rich"} & set(done.stdout.split())


@needs_engine
def test_local_search_runs_with_several_seeds():
    result = scspl.solve(generated(generators.fuzzy, n=40), "local_search", jobs=2, steps=3000)
    assert (result.status, result.stats["subproblems"]) == ("feasible", 2)


def worker_killer(victims, times):
    """Return a progress callback that kills the first process in `victims()`, at most `times`
    times, and the list of the killed process ids."""
    killed = []

    def progress(_):
        if len(killed) < times and (found := victims()):
            killed.append(found[0])
            with contextlib.suppress(ProcessLookupError):
                os.kill(found[0], signal.SIGKILL)

    return progress, killed


@needs_engine
def test_a_lost_workers_tasks_are_run_again(always_parallel):
    problem = generated(generators.weighted, n=24, density=0.5)
    progress, killed = worker_killer(
        lambda: [child.pid for child in multiprocessing.active_children()], 1
    )
    result = scspl.solve(problem, jobs=2, progress=progress)
    assert killed and result.stats["reruns"]
    assert (result.status, result.level) == ("optimal", scspl.solve(problem).level)


def _die(job, task):
    os._exit(1)


@needs_engine
def test_tasks_that_always_kill_their_worker_prevent_a_proof(always_parallel, monkeypatch):
    monkeypatch.setattr("scspl.solvers.native.sums.shared_hbfs.explore", _die)
    result = scspl.solve(generated(generators.weighted, n=24, density=0.5), jobs=2)
    assert (result.status, result.stopped) == ("feasible", "workers lost")


def session_members(leader):
    """The states of the live processes in the session of this process."""
    listed = subprocess.run(
        ["ps", "-o", "stat=", "-s", str(leader)], capture_output=True, text=True
    )
    return [state for state in listed.stdout.split() if state[0] != "Z"]


@pytest.mark.parametrize("flags", [["--jobs", "2"], ["--solver", "portfolio"]])
@pytest.mark.parametrize("ending", ["interrupt", "terminate", "time limit", "kill"])
def test_no_process_is_left_behind(flags, ending, tmp_path):
    model = tmp_path / "hard.scsp"
    model.write_text(generators.weighted(n=60, density=0.5))
    limit = ["--time-limit", "2"] if ending == "time limit" else []
    run = subprocess.Popen(
        [*COMMAND, model, *flags, *limit],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )
    while len(session_members(run.pid)) < 3 and run.poll() is None:
        time.sleep(0.05)
    if ending in ("interrupt", "terminate"):
        time.sleep(1.5)
        os.killpg(run.pid, signal.SIGINT if ending == "interrupt" else signal.SIGTERM)
    elif ending == "kill":
        run.kill()
    output, stderr = run.communicate(timeout=60)
    if ending != "kill":
        assert (run.returncode, stderr) == (0 if ending == "time limit" else 130, "")
        assert "not proved" in output
    for _ in range(100):
        if not session_members(run.pid):
            break
        time.sleep(0.1)
    assert not session_members(run.pid)


@pytest.mark.parametrize("kind", ["fuzzy", "bipolar", "pareto", "lattice"])
def test_the_portfolio_agrees_and_names_its_winner(kind):
    for seed in range(3):
        problem = random_problem(kind, seed, wide=True)
        for request in ({}, {"all": True}):
            stats = brute.check(problem, "portfolio", **request).stats
            assert "methods" not in stats or stats["winner"] in ("auto", "toulbar2", "cpsat")


@needs_engine
def test_a_dask_cluster_survives_the_loss_of_a_worker(always_parallel, tune):
    distributed = pytest.importorskip("distributed")
    tune(region_ticks=3000)
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        **options,
    ) as cluster:
        address = cluster.scheduler_address
        front = generated(generators.weighted, n=11, criteria=2, density=0.6)
        assert (
            scspl.solve(front, cluster=address, all=True).solutions
            == scspl.solve(front, all=True).solutions
        )
        fuzzy = generated(generators.fuzzy, n=40, m=10, density=0.4)
        shared = scspl.solve(fuzzy, cluster=address)
        assert shared.level == scspl.solve(fuzzy).level and shared.stats["subproblems"]
        problem = generated(generators.weighted, n=26, density=0.5)

        def busy():
            working = {
                name for name, worker in cluster.scheduler.workers.items() if worker.processing
            }
            return [
                nanny.pid for nanny in cluster.workers.values() if nanny.worker_address in working
            ]

        progress, killed = worker_killer(busy, 1)
        result = scspl.solve(problem, cluster=address, progress=progress)

        # A client that has lost its scheduler closes itself, before or after the pool is closed.
        executor = DaskExecutor(address)
        pool = executor.pool(max, 1)
        finished = pool.submit(2)
        assert pool.result(finished)[0] == 2
        executor.client.close()
        for future in finished, pool.submit(3):
            with pytest.raises(WorkerLostError):
                pool.result(future)
        pool.close()
    assert killed and result.stats["workers"] == 2
    assert (result.status, result.level) == ("optimal", scspl.solve(problem).level)


@needs_engine
def test_a_lost_scheduler_gives_the_best_solution_so_far_and_no_log_line(tmp_path):
    distributed = pytest.importorskip("distributed")
    (model := tmp_path / "hard.scsp").write_text(generators.weighted(n=60, density=0.5))
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        port = reserved.getsockname()[1]
    address = f"tcp://127.0.0.1:{port}"
    flags = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with contextlib.ExitStack() as stack:

        def start(*arguments, stream=subprocess.DEVNULL):
            process = subprocess.Popen(arguments, stdout=stream, stderr=stream, text=True)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        scheduler = start(sys.executable, "-m", "dask", "scheduler", "--port", str(port), *flags)
        start(sys.executable, "-m", "dask", "worker", address, "--no-nanny", *flags)
        with distributed.Client(address, timeout=120) as client:
            client.wait_for_workers(1)
            run = start(*COMMAND, model, "--cluster", address, stream=subprocess.PIPE)
            while not any(client.processing().values()) and run.poll() is None:
                time.sleep(0.05)
        scheduler.terminate()
        output, stderr = run.communicate(timeout=120)
    assert stderr == "", stderr
    assert "workers lost" in output


def cluster_error(address):
    pytest.importorskip("distributed")
    with pytest.raises(ScsplError) as raised:
        scspl.solve(generated(generators.queens, n=5), cluster=address)
    assert raised.value.diagnostics[0].code == "cluster"
    return str(raised.value)


@pytest.mark.parametrize(
    ("address", "message"),
    [
        ("tcp://127.0.0.1:{}", "no Dask scheduler answers"),
        ("127.0.0.1:{}", "no Dask scheduler answers"),
        ("http://127.0.0.1:{}", "write tcp://HOST:PORT"),
        ("tcp://127.0.0.1:port{}", "write tcp://HOST:PORT"),
        ("tls://127.0.0.1:{}", "needs TLS certificates"),
    ],
)
def test_a_bad_cluster_address_is_a_clear_error(address, message):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        assert message in cluster_error(address.format(reserved.getsockname()[1]))


def test_missing_certificate_files_are_a_clear_error(tmp_path):
    dask, missing = pytest.importorskip("dask"), str(tmp_path / "missing.pem")
    files = {f"distributed.comm.tls.{name}": missing for name in ("ca-file", "client.cert")}
    with socket.socket() as reserved, dask.config.set(files):
        reserved.bind(("127.0.0.1", 0))
        error = cluster_error(f"tls://127.0.0.1:{reserved.getsockname()[1]}")
    assert "certificates cannot be loaded" in error and "CA_FILE" in error


@pytest.mark.parametrize("reply", [b"", b"HTTP/1.1 400 Bad Request\r\n\r\n"], ids=["silent", "web"])
def test_a_server_that_is_not_a_scheduler_is_a_clear_error(reply, monkeypatch):
    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            with contextlib.suppress(OSError):
                while self.request.recv(1000):
                    self.request.sendall(reply)

    monkeypatch.setattr("scspl.solvers.parallel.cluster._CONNECT_SECONDS", 0.3)
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        error = cluster_error(f"tcp://127.0.0.1:{server.server_address[1]}")
        server.shutdown()
    assert "does not answer as a Dask scheduler" in error
