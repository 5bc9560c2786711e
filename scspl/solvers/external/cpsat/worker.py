"""The program that runs CP-SAT: `python worker.py PATH…`.

It imports nothing from scspl, so that it starts quickly. It uses only threads and the standard
streams, so that it runs on any system. One thread reads jobs, one solves, and one watches limits.
"""

import marshal
import os
import signal
import sys
import threading
import time
from importlib import import_module

TYPE_CHECKING = False  # Even `typing` would slow the start.
if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any

BEGIN, END = "@begin", "@end"
SOLUTION, BOUND, WORK, STATUS = "@solution", "@bound", "@work", "@status"
MEMORY, FLUSHED = "@memory", "@flushed"

_printing = threading.Lock()


def _print_line(word: str, parts: "Iterable[object]" = ()) -> None:
    line = " ".join([word, *map(str, parts)])
    with _printing:
        print(line, flush=True)


def _fail(error: BaseException) -> None:
    print(type(error).__name__, *str(error).split(), file=sys.stderr, flush=True)
    os._exit(1)


class _Job:
    """One query. With a `pause`, solutions are printed at most once in that many seconds."""

    def __init__(self, library: "Any", model: "Any", request: "Any") -> None:
        self.library, self.pause = library, request["pause"]
        self.model, parameters = library.CpModelProto(), library.SatParameters()
        self.model.copy_from(model)
        if not self.model.merge_text_format(request["query"]):
            raise ValueError("the query does not parse")
        if not parameters.parse_text_format(request["parameters"]):
            raise ValueError("the parameters do not parse")
        self.solver = library.SolveWrapper()
        self.solver.set_parameters(parameters)
        self._newest: Any = None
        patience = request["patience"]
        self.deadline = time.monotonic() + patience if patience else float("inf")
        """The time at which the search is stopped, unless it has found a bound by then."""
        self._last_report, self._reporting = -1e9, threading.Lock()
        self.thread = threading.Thread(target=self._run, daemon=True)
        self.thread.start()

    def _run(self) -> None:
        job, library = self, self.library

        class Listener(library.SolutionCallback):  # type: ignore[misc, name-defined]
            def OnSolutionCallback(self) -> None:  # noqa: N802
                job._newest = self.Response()
                if not job.pause:
                    job.flush()

        try:
            self.solver.add_solution_callback(listener := Listener())
            self.solver.add_best_bound_callback(self._bounded)
            response = self.solver.solve(self.model)
            del listener
            if response.status == library.MODEL_INVALID:
                raise ValueError(response.solution_info[:200] or "the model is invalid")
            self.flush()
            _print_line(WORK, [int(response.deterministic_time * 1e6)])
            solved = response.status in (library.OPTIMAL, library.FEASIBLE)
            core = response.sufficient_assumptions_for_infeasibility
            _print_line(STATUS, [response.status.name, *(response.solution if solved else core)])
            _print_line(END, [0])
        except BaseException as error:
            _fail(error)

    def _bounded(self, bound: float) -> None:
        if bound > 0:
            self.deadline = float("inf")
            _print_line(BOUND, [int(min(bound, 2**62))])

    def flush(self, only_if_due: bool = False) -> None:
        if only_if_due and (not self.pause or time.monotonic() < self._last_report + self.pause):
            return
        with self._reporting:
            response, self._newest = self._newest, None
            if response is not None:
                _print_line(SOLUTION, response.solution)
                self._last_report = time.monotonic()

    def stop(self) -> None:
        while self.thread.is_alive():
            self.solver.stop_search()
            self.thread.join(0.05)


def _resident_bytes() -> int:
    """The memory in use, or 0 if that is unknown. CP-SAT's memory limit still applies."""
    try:
        with open("/proc/self/statm") as file:
            return int(file.read().split()[1]) * os.sysconf("SC_PAGE_SIZE")
    except (OSError, AttributeError):
        return 0


class _Server:
    job: _Job | None = None
    memory = 0

    def watch(self, parent: int) -> None:
        # The end of the input is not enough: a fork of the parent may hold that pipe open.
        while os.getppid() == parent:
            time.sleep(0.05)
            if job := self.job:
                full = 0 < self.memory < _resident_bytes()
                job.flush(only_if_due=not full)
                if time.monotonic() > job.deadline:
                    job.solver.stop_search()
                if full:
                    _print_line(MEMORY)
                    break
        os._exit(0)

    def serve(self, library: "Any") -> None:
        source, model = sys.stdin.buffer, library.CpModelProto()
        while size := int.from_bytes(source.read(8)):
            request, text = marshal.loads(source.read(size))
            if request is None:
                if self.job:
                    self.job.flush()
                _print_line(FLUSHED)
                continue
            if self.job:
                self.job.stop()
            if text is not None and not (model := library.CpModelProto()).parse_text_format(text):
                raise ValueError("the model does not parse")
            _print_line(BEGIN)
            self.job, self.memory = _Job(library, model, request), request["memory"]


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.path[:] = sys.argv[1:]
    server = _Server()
    threading.Thread(target=server.watch, args=[os.getppid()], daemon=True).start()
    try:
        # `cp_model` is a thin layer over this, and imports pandas.
        server.serve(import_module("ortools.sat.python.cp_model_helper"))
    except BaseException as error:
        _fail(error)
    os._exit(0)
