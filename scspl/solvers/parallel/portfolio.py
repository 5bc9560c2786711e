"""The `portfolio` solver: runs `auto` and the installed back ends at once, until a proof."""

import signal
import sys
from typing import TYPE_CHECKING, Any

from scspl.base import host
from scspl.base.budget import Stopped
from scspl.base.errors import ScsplError
from scspl.base.resumable import Steps
from scspl.core import Problem
from scspl.core.options import OptionValues
from scspl.solvers.executor import WORKERS_LOST
from scspl.solvers.interface import Solver
from scspl.solvers.registry import find_solver
from scspl.solvers.search import Search
from scspl.solvers.start import as_assignment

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
        job = (search.problem, search.goal, search.archive.cutoff, search.seed)
        start = (*job, search.bound, search.tuning._replace(cpsat=False), search.start)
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

    failure: ScsplError | None = None
    finished = False
    while names:
        search.check()
        for pipe in wait(list(names), timeout=0.05):
            assert isinstance(pipe, Connection)
            try:
                kind, content = pipe.recv()
            except (EOFError, OSError):  # OSError: the process died while sending.
                del names[pipe]
                continue
            leader, latest = search.facts.get("winner"), search.latest
            search.facts["winner"] = names[pipe]  # The next lines may end the search.
            if kind == "progress":
                if content[0]:
                    search.offer(*content[0])
                search.tighten(content[1])
            elif kind == "done" and content:
                return True
            elif kind == "error" and names[pipe] == "auto":
                failure = content
            finished |= kind == "done"
            if search.latest is latest:
                search.facts["winner"] = leader
            if search.facts["winner"] is None:
                del search.facts["winner"]
        if failure:
            raise failure
    if not finished:
        search.check()  # A forked runner has the same time limit, and may reach it first.
        raise Stopped(WORKERS_LOST)
    return False


def _race(name: str, start: tuple[Any, ...], pipe: "Connection") -> None:
    """Run one solver in a child process, and send its progress through the pipe."""
    from scspl.base.processes import tie_to_parent

    tie_to_parent()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # A back end then stops its child.
    # That interrupt may arrive in a destructor. Python would print it, although it is no error.
    sys.unraisablehook = lambda _: None
    problem, goal, cutoff, seed, bound, tuning, values = start
    solver = find_solver(name)

    def relay(search: Search) -> None:
        pipe.send(("progress", (search.latest, search.bound)))

    search = Search(problem, goal, cutoff, seed=seed, tuning=tuning, relay=relay)
    search.bound, search.start = bound, values

    def work(search: Search) -> Steps:
        if assignment := as_assignment(problem, values):
            search.offer(assignment)
        yield
        return (yield from solver.steps(search, {}))

    try:
        if solver.refusal(problem, search.goal) is None:
            pipe.send(("done", search.run(work)))
    except ScsplError as error:
        pipe.send(("error", error))
    except (Stopped, KeyboardInterrupt, OSError):
        return
