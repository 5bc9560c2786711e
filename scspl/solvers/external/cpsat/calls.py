"""Run CP-SAT once in the worker process, parse its messages, and guard against presolve bugs."""

import math
from collections.abc import Iterator

import numpy as np

from scspl.base import limits
from scspl.base.errors import ScsplError
from scspl.semirings.coding import Array
from scspl.solvers.external.child import LibraryProcess
from scspl.solvers.external.cpsat import worker
from scspl.solvers.external.cpsat.settings import SearchStage
from scspl.solvers.tuning import current

SOLVED = (worker.SOLUTION, "OPTIMAL", "FEASIBLE")
"""The kinds of message that carry a solution. The last two are statuses, which end a call."""
PROVED = ("OPTIMAL", "INFEASIBLE")

_SAFE_PRESOLVE = "presolve_inclusion_work_limit:0"
"""This step of the presolve adds coefficients up in 32 bits, and then loses solutions:
https://github.com/google/or-tools/issues/5293. It is off for every model, because earlier steps
substitute variables and so make coefficients larger than any that the model has."""
_RECHECK = (
    "num_workers:1 cp_model_presolve:false linearization_level:0 cp_model_probing_level:0 "
    "symmetry_level:0 stop_after_first_solution:true"
)
_FLUSH_SECONDS = 0.3
"""Seconds that a stopped run waits for the newest solution."""


def call(
    child: LibraryProcess,
    model: str,
    query: str,
    stage: SearchStage,
    seed: int = 1,
    pause: float = 0,
) -> Iterator[tuple[str, Array]]:
    """Yield solutions and bounds, and finally the status, each as a keyword with its numbers. An
    empty keyword only says that CP-SAT is still running.

    The presolve has called feasible models infeasible, and a failed check has aborted the process:
    https://github.com/google/or-tools/issues/5274 and 5003. So `INFEASIBLE` is checked by a short
    search without the presolve. If that finds a solution, or the process aborts, the whole call is
    repeated without the presolve.
    """
    tuning, work = current(), 0.0
    try:
        for keyword, numbers in _messages(child, model, query, stage, seed, pause):
            work += int(numbers[0]) / 1e6 if keyword == worker.WORK else 0
            if keyword == "INFEASIBLE":
                break
            yield keyword, numbers
        else:
            return
        least, most = tuning.recheck_seconds
        recheck, solved = SearchStage(_RECHECK, min(most, max(least, work))), False
        for other, payload in _messages(child, model, query, recheck, seed, 0):
            solved |= other in SOLVED
            yield other if other in (worker.WORK, worker.MEMORY) else "", payload
        if not solved:
            yield keyword, numbers
            return
    except ScsplError:
        if not child.aborted:
            raise
        child.restart()
    yield from _messages(child, model, query, stage.without_presolve(), seed, pause)


def _messages(
    child: LibraryProcess, model: str, query: str, stage: SearchStage, seed: int, pause: float
) -> Iterator[tuple[str, Array]]:
    memory = limits.get("memory")
    parameters = f"{stage.parameters} {_SAFE_PRESOLVE} random_seed:{seed} catch_sigint_signal:false"
    parameters += f" max_memory_in_mb:{max(1, memory >> 20)}"
    if stage.work < math.inf:
        parameters += f" max_deterministic_time:{stage.work}"
    stop_rules = {"memory": memory, "patience": stage.patience}
    job = {"query": query, "parameters": parameters, "pause": pause, **stop_rules}
    return (_parsed(line or "") for line in child.run(job, model))


def unreported_solution(child: LibraryProcess) -> Array | None:
    """The newest solution that an interrupted call had found but not yet reported."""
    messages = map(_parsed, child.read_remaining(worker.FLUSHED, _FLUSH_SECONDS))
    return next(reversed([numbers for keyword, numbers in messages if keyword in SOLVED]), None)


def _parsed(line: str) -> tuple[str, Array]:
    keyword, _, rest = line.removeprefix(f"{worker.STATUS} ").partition(" ")
    return keyword, np.array(rest.split() if line.startswith("@") else [], dtype=np.int64)
