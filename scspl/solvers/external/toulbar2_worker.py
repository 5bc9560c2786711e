"""The program that runs toulbar2: `python toulbar2_worker.py PATH…`.

It loads the library once and forks for each job, so that each job has a fresh state. This
process only kills the job when another job arrives or the parent process ends. It must start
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
SOLUTION = "@solution"


def _print_line(word: str, numbers: "Iterable[int]" = ()) -> None:
    # Start a new line, because a job may have been killed in the middle of a line.
    print("\n" + " ".join([word, *map(str, numbers)]), flush=True)


def _solve(library: "Any", job: "Any") -> None:
    """toulbar2 has no callbacks: its log is how solutions and bounds get out early."""
    option = library.option
    option.verbose, option.showSolutions, option.seed = 0, 1, job["seed"]
    option.vac = job["vac"]
    if job["decomposition"]:
        option.btdMode = 1
        option.setVarOrder("-3")  # Minimum fill-in.
    solver = library.Solver()
    library.check()
    try:
        _post(solver.wcsp, job)
    except library.Contradiction:
        return
    if solver.solve():
        _print_line(SOLUTION, solver.solution())
    if option.limited:
        raise RuntimeError("the search was cut short")


def _post(network: "Any", job: "Any") -> None:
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


def _fork(library: "Any", job: "Any") -> tuple[int, int]:
    """The job's process, and a pipe that closes when it ends."""
    ended, alive = os.pipe()
    if process := os.fork():
        os.close(alive)
        return process, ended
    status = 1
    try:
        _solve(library, job)
        status = 0
    except BaseException as error:
        print(type(error).__name__, *str(error).split(), file=sys.stderr, flush=True)
    finally:
        os._exit(status)


def _read(size: int) -> bytes:
    """Without a buffer, which would hide a second job from `select`."""
    data = bytearray()
    while len(data) < size and (part := os.read(0, min(size - len(data), 1 << 20))):
        data += part
    return bytes(data)


def _serve(library: "Any", parent: int) -> None:
    process, ended = 0, -1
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
                    _print_line(END, [os.waitstatus_to_exitcode(status)])
            elif ready:
                if not (size := int.from_bytes(_read(8))):
                    return
                job, _ = marshal.loads(_read(size))
                _print_line(BEGIN)
                process, ended = _fork(library, job)
    finally:
        if process:
            os.kill(process, signal.SIGKILL)
            os.waitpid(process, 0)


if __name__ == "__main__":
    sys.path[:] = sys.argv[1:]
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    parent_id = os.getppid()
    _serve(import_module("pytoulbar2.pytb2"), parent_id)
    os._exit(0)
