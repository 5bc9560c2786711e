"""The language server's worker processes."""

import asyncio
import multiprocessing
from contextlib import closing

import pytest

from scspl import ScsplError
from scspl.tooling.workers import Workers

pytestmark = pytest.mark.timeout(60)


def run(scenario, time_limit=50):
    """Run the coroutine function `scenario` on a pool of one worker. Then assert that the pool
    still runs a job, and that closing the pool ends its processes."""

    async def with_workers():
        with closing(Workers(1, time_limit)) as workers:
            await scenario(workers)
            assert await workers.run("math:gcd", 12, 18) == 6

    before = set(multiprocessing.active_children())
    asyncio.run(with_workers())
    assert set(multiprocessing.active_children()) <= before


@pytest.mark.parametrize(
    ("job", "argument", "message"),
    [("os:_exit", 1, "ended"), ("math:sqrt", -1, "ValueError"), ("scspl:loads", "var", "name")],
)
def test_a_failed_job_is_an_error_and_the_next_job_runs(job, argument, message):
    async def scenario(workers):
        with pytest.raises(ScsplError, match=message):
            await workers.run(job, argument)

    run(scenario)


def test_a_cancelled_job_frees_its_worker():
    async def scenario(workers):
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(workers.run("time:sleep", 600), 0.1)

    run(scenario, time_limit=600)


def test_a_worker_that_dies_between_jobs_is_replaced():
    async def scenario(workers):
        worker_id = await workers.run("os:getpid")
        [worker] = [p for p in multiprocessing.active_children() if p.pid == worker_id]
        worker.kill()
        while workers._pool.active:
            await asyncio.sleep(0.01)

    run(scenario)


def test_modules_in_the_working_folder_are_not_imported(tmp_path, monkeypatch):
    (tmp_path / "pickle.py").write_text("raise SystemExit(1)")
    monkeypatch.chdir(tmp_path)

    async def scenario(workers):
        assert await workers.run("os:getcwd") == str(tmp_path)

    run(scenario)
