"""A worker process may die or hang when only half of its message is in the pipe. The parent must
not hang."""

import multiprocessing
import os
import sys
import time
from contextlib import closing
from multiprocessing.connection import Connection

import pytest
from support.problems import random_problem

import scspl
from scspl.solvers.parallel import portfolio
from scspl.solvers.parallel.local import LocalExecutor
from scspl.solvers.parallel.pipeline import Pipeline
from scspl.solvers.search import Search

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="the workers must be forked"),
    pytest.mark.timeout(60),
]

BIG = b"x" * 1_000_000  # More than a pipe holds, so the sending of tasks is blocked too.


def truncate_messages(then):
    """Make this process send only half of each message, and then call `then`."""

    def send_half(connection, message):
        os.write(connection.fileno(), len(message).to_bytes(4) + message[: len(message) // 2])
        then()

    Connection._send_bytes = send_half


def stall(marker, task):
    """A task that sends half of its result, creates the file `marker`, and then hangs."""
    truncate_messages(lambda: (marker.touch(), time.sleep(600)))
    return len(task)


def die_once(marker, task):
    """A task that, the first time it gets "die", exits after sending half of its result."""
    if task == "die" and not marker.exists():
        marker.touch()
        truncate_messages(lambda: os._exit(1))
    return len(task)


def pipeline(work, marker):
    """A queue of tasks that two worker processes run as `work(marker, task)`."""
    search = Search(random_problem("weighted", 0))
    search.executor = LocalExecutor(2)
    return closing(Pipeline(work, marker, search))


def test_closing_does_not_wait_for_the_rest_of_a_result(tmp_path):
    with pipeline(stall, tmp_path / "sent") as tasks:
        for _ in range(6):
            tasks.submit(BIG)
        while not (tmp_path / "sent").exists():
            time.sleep(0.01)
    assert not multiprocessing.active_children()


def test_closing_does_not_wait_for_a_later_pool_that_inherited_the_pipes(tmp_path):
    with pipeline(lambda _, task: task, None) as later:
        with pipeline(stall, tmp_path / "sent") as earlier:
            for _ in range(6):
                earlier.submit(BIG)
            later.submit("task")
            while not (tmp_path / "sent").exists():
                time.sleep(0.01)
        assert len(multiprocessing.active_children()) == 2
        assert later.next() == ("task", "task")
    assert not multiprocessing.active_children()


def test_a_task_with_a_truncated_result_is_run_again(tmp_path):
    with pipeline(die_once, tmp_path / "died") as tasks:
        for task in ("die", *[BIG] * 5):
            tasks.submit(task)
        assert [tasks.next()[1] for _ in range(6)] == [3, *[len(BIG)] * 5]
        assert tasks.search.counts["reruns"]
    assert not multiprocessing.active_children()


def test_workers_that_die_between_tasks_are_replaced():
    with pipeline(lambda _, task: task + 1, None) as tasks:
        for number in range(3):
            tasks.submit(number)
            assert tasks.next() == (number, number + 1)
            for worker in multiprocessing.active_children():
                worker.kill()
    assert not multiprocessing.active_children()


def refuse(_, task):
    raise scspl.ScsplError("limit", task)


def test_a_workers_error_reaches_the_caller():
    with pipeline(refuse, None) as tasks:
        tasks.submit("too large")
        with pytest.raises(scspl.ScsplError, match="too large"):
            tasks.next()
    assert not multiprocessing.active_children()


def test_the_portfolio_continues_after_a_truncated_message(monkeypatch):
    race = portfolio._race

    def dying_race(name, start, pipe):
        if name == "auto":
            time.sleep(0.3)
        else:
            truncate_messages(lambda: os._exit(1))
        race("auto", start, pipe)

    monkeypatch.setattr(portfolio, "RUNNERS", ("auto", "enumerate"))
    monkeypatch.setattr(portfolio, "_race", dying_race)
    problem = random_problem("weighted", 0)
    result, expected = scspl.solve(problem, "portfolio"), scspl.solve(problem, "enumerate")
    assert (result.status, result.level) == (expected.status, expected.level)
