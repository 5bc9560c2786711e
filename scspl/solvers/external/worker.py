"""The program that runs a library: `python worker.py LIBRARY PATH…`.

It loads the library once and forks for each job, so that every job meets it untouched. This
process only watches, and kills the job when another comes or the parent goes. It must start
quickly, and so imports nothing from scspl.
"""

import marshal
import os
import select
import signal
import sys
from importlib import import_module

TYPE_CHECKING = False  # Even `typing` would slow the start.
if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any

BEGIN, END = "@begin", "@end"
SOLUTION, BOUND = "@solution", "@bound"


def _say(word: str, numbers: "Iterable[int]" = ()) -> None:
    # A line of its own, even after a job that was killed in the middle of one.
    print("\n" + " ".join([word, *map(str, numbers)]), flush=True)


class _Toulbar2:
    def __init__(self) -> None:
        self.library = import_module("pytoulbar2.pytb2")

    def run(self, job: "Any") -> None:
        """toulbar2 has no callbacks: its log is how solutions and bounds get out early."""
        library, option = self.library, self.library.option
        option.verbose, option.showSolutions, option.seed = 0, 1, job["seed"]
        option.vac = job["vac"]
        if job["decomposition"]:
            option.btdMode = 1
            option.setVarOrder("-3")  # Minimum fill-in.
        solver = library.Solver()
        library.check()
        try:
            self._post(solver.wcsp, job)
        except library.Contradiction:
            return
        if solver.solve():
            _say(SOLUTION, solver.solution())
        if option.limited:
            raise RuntimeError("the search was cut short")

    def _post(self, network: "Any", job: "Any") -> None:
        network.updateUb(job["ceiling"])
        for at, size in enumerate(job["sizes"]):
            network.makeEnumeratedVariable(f"x{at}", 0, size - 1)
        post = [
            network.postUnaryConstraint,
            network.postBinaryConstraint,
            network.postTernaryConstraint,
        ]
        for data, scopes in job["dense"]:
            costs = memoryview(data).cast("d").tolist()
            for scope in scopes:
                post[len(scope) - 1](*scope, costs)
        for scope, default, rows, costs in job["sparse"]:
            table = network.postNaryConstraintBegin(scope, default, len(rows), True)
            for row, cost in zip(rows, costs, strict=True):
                network.postNaryConstraintTuple(table, row, cost)
            network.postNaryConstraintEnd(table)
        for scope, terms in job["rows"]:
            network.postKnapsackConstraint(scope, terms, kp=1)
        for scope in job["distinct"]:
            network.postAllDifferentConstraint(scope, "0 0")  # No exceptions, no weights.
        network.sortConstraints()


class _CpSat:
    def __init__(self) -> None:
        # `cp_model` is a thin layer over this, and imports pandas.
        self.library = import_module("ortools.sat.python.cp_model_helper")

    def load(self, text: str) -> None:
        self.model = self.library.CpModelProto()
        if not self.model.parse_text_format(text):
            raise ValueError("the model does not parse")

    def run(self, job: "Any") -> None:
        library, parameters = self.library, self.library.SatParameters()
        if not (
            self.model.merge_text_format(job["query"])
            and parameters.parse_text_format(job["parameters"])
        ):
            raise ValueError("the query does not parse")

        def tell(response: "Any") -> None:
            truths, values, start = list(response.solution), [], 0
            for size in job["sizes"]:
                values.append(truths.index(1, start, start + size) - start)
                start += size
            _say(SOLUTION, values)

        class Listener(library.SolutionCallback):  # type: ignore[misc, name-defined]
            def OnSolutionCallback(self) -> None:  # noqa: N802
                tell(self.Response())

        solver, listener = library.SolveWrapper(), Listener()
        solver.set_parameters(parameters)
        solver.add_solution_callback(listener)
        solver.add_best_bound_callback(lambda bound: _say(BOUND, [int(max(0, min(bound, 2**62)))]))
        response = solver.solve(self.model)
        if response.status == library.OPTIMAL:
            tell(response)
        elif response.status != library.INFEASIBLE:
            raise RuntimeError(f"{response.status.name} {response.solution_info[:200]}".strip())


def _fork(library: "Any", job: "Any") -> tuple[int, int]:
    """The job's process, and a pipe that closes when it ends."""
    ended, alive = os.pipe()
    if process := os.fork():
        os.close(alive)
        return process, ended
    status = 1
    try:
        library.run(job)
        status = 0
    except BaseException as error:
        print(type(error).__name__, *str(error).split(), file=sys.stderr, flush=True)
    finally:
        os._exit(status)


def _serve(library: "Any", parent: int) -> None:
    source, process, ended = sys.stdin.buffer, 0, -1
    try:
        # The end of the input is not enough: a fork of the parent may hold that pipe open.
        while os.getppid() == parent:
            ready = select.select([0, ended] if process else [0], [], [], 0.1)[0]
            if process and ready:
                if ended not in ready:
                    os.kill(process, signal.SIGKILL)
                status, process = os.waitpid(process, 0)[1], 0
                os.close(ended)
                if ended in ready:
                    _say(END, [os.waitstatus_to_exitcode(status)])
            elif ready:
                if not (size := int.from_bytes(source.read(8))):
                    return
                job, model = marshal.loads(source.read(size))
                if model is not None:
                    library.load(model)
                _say(BEGIN)
                process, ended = _fork(library, job)
    finally:
        if process:
            os.kill(process, signal.SIGKILL)
            os.waitpid(process, 0)


if __name__ == "__main__":
    sys.path[:] = sys.argv[2:]
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    owner = os.getppid()
    _serve({"toulbar2": _Toulbar2, "CP-SAT": _CpSat}[sys.argv[1]](), owner)
    os._exit(0)
