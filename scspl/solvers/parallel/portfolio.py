"""The `portfolio` solver: runs `auto` and the installed back ends at once, until a proof."""

import math
import signal
import sys
from typing import TYPE_CHECKING

from scspl.base import host
from scspl.base.budget import Stopped
from scspl.base.errors import ScsplError
from scspl.core import Problem
from scspl.core.options import OptionValues
from scspl.solvers.executor import WORKERS_LOST
from scspl.solvers.interface import Solver
from scspl.solvers.parallel.tasks import Job, Subtask, run_task
from scspl.solvers.registry import find_solver
from scspl.solvers.search import Search

if TYPE_CHECKING:  # A browser lists this solver too, and cannot import `multiprocessing`.
    from multiprocessing.connection import Connection

RUNNERS = ("auto", "toulbar2", "cpsat")


class Portfolio(Solver):
    name = "portfolio"
    summary = "runs `auto` and the installed back ends in parallel processes"

    def missing(self) -> str | None:
        return host.ELSEWHERE if host.IN_BROWSER else None

    def wants_standard_form(self, problem: Problem, options: OptionValues) -> bool:
        return True

    def run(self, search: Search, options: OptionValues) -> bool:
        from scspl.solvers.parallel.local import process_context

        search.announce("a portfolio")
        context, processes, names = process_context(), [], {}
        job = Job(search.problem, search.goal, self, {}, search.tuning._replace(cpsat=False))
        task = Subtask({}, search.bound, math.inf, search.seed, cutoff=search.archive.cutoff)
        known = [search.latest] if search.latest else []  # The start, if that is a solution.
        start = job, task._replace(known=known, start=search.start)
        try:
            for name in RUNNERS:
                if not find_solver(name).missing():
                    receiver, sender = context.Pipe(duplex=False)
                    processes.append(context.Process(target=_race, args=(name, start, sender)))
                    processes[-1].start()
                    sender.close()
                    names[receiver] = name
            return _collect(search, names)
        finally:
            for process in processes:
                process.terminate()
            for process in processes:
                process.join(0.3)
                process.kill()
                process.join()


def _collect(search: Search, names: "dict[Connection, str]") -> bool:
    """Merge the processes' solutions and bounds into the search. True at the first proof."""
    from multiprocessing.connection import Connection, wait

    finished = False
    while names:
        search.check()
        for pipe in wait(list(names), timeout=0.05):
            assert isinstance(pipe, Connection)
            try:
                message, latest = pipe.recv(), search.latest
            except (EOFError, OSError):  # OSError: the process died while sending.
                del names[pipe]
                continue
            if isinstance(message, ScsplError) and names[pipe] == "auto":
                raise message
            try:
                if isinstance(message, tuple):
                    solution, bound = message
                    if solution:
                        search.offer(*solution)
                    search.tighten(bound)
            finally:  # `offer` and `tighten` raise an exception if they complete the proof.
                if message is True or search.settled or search.latest is not latest:
                    search.facts["winner"] = names[pipe]
            if message is True:
                return True
            finished |= message is False
    if not finished:
        search.check()  # A forked runner has the same time limit, and may reach it first.
        raise Stopped(WORKERS_LOST)
    return False


def _race(name: str, start: tuple[Job, Subtask], pipe: "Connection") -> None:
    """Run one solver in a child process. Send each new solution and bound as a pair, and at the end
    an error or whether the answer is proved."""
    from scspl.base.processes import tie_to_parent

    tie_to_parent()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # A back end then stops its child.
    # That interrupt may arrive in a destructor. Python would print it, although it is no error.
    sys.unraisablehook = lambda _: None
    (job, task), solver = start, find_solver(name)
    try:
        if solver.refusal(job.problem, job.goal) is None:
            job = job._replace(solver=solver)
            result = run_task(job, task, lambda search: pipe.send((search.latest, search.bound)))
            if not result.stopped:
                pipe.send(result.complete)
    except ScsplError as error:
        pipe.send(error)
    except (Stopped, KeyboardInterrupt, OSError):
        return
