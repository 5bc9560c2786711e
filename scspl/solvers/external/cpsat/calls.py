"""One call of the worker, and what it says."""

from collections.abc import Iterator

import numpy as np

from scspl.base import limits
from scspl.semirings.coding import Array
from scspl.solvers.external.child import Child
from scspl.solvers.external.cpsat import worker

SOLVED = (worker.SOLUTION, "OPTIMAL", "FEASIBLE")
"""The words that come with a solution. The last two are statuses, which end a call."""
UNPROVED = ("FEASIBLE", "UNKNOWN")

_LAST_WORDS = 0.3
"""Seconds that a stopped run waits for the newest solution."""


def call(
    child: Child, model: str, query: str, parameters: str, pause: float = 0
) -> Iterator[tuple[str, Array]]:
    """Solutions and bounds, and at last the status, each with its numbers."""
    memory = limits.get("memory")
    parameters += f" catch_sigint_signal:false max_memory_in_mb:{max(1, memory >> 20)}"
    job = {"query": query, "parameters": parameters, "pause": pause, "memory": memory}
    return map(_parsed, child.run(job, model))


def untold_solution(child: Child) -> Array | None:
    """The newest, of a call that was broken off."""
    said = map(_parsed, child.last_words(worker.FLUSHED, _LAST_WORDS))
    return next(reversed([numbers for word, numbers in said if word in SOLVED]), None)


def _parsed(line: str) -> tuple[str, Array]:
    word, _, rest = line.removeprefix(f"{worker.STATUS} ").partition(" ")
    return word, np.array(rest.split() if line.startswith("@") else [], dtype=np.int64)
