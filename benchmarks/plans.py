"""Helpers for the benchmarks of large models: a run with a time limit, and its solution's cost."""

import re
import sys
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from harness import SCSPL, run

_GRACE = 30

_FIRST_PLAN = """
import sys, scspl
def stop(progress):
    if progress.best:
        print(progress.seconds, len(problem.variables), flush=True)
        raise KeyboardInterrupt
problem = scspl.load(sys.argv[1]).problem
scspl.solve(problem, time_limit=30, jobs=2, progress=stop)
"""


class Outcome(NamedTuple):
    cost: float | None
    megabytes: float = 0
    moves_per_second: float = 0
    proved_in: float | None = None
    """The seconds of the whole run, if it proves the optimum."""

    def __str__(self) -> str:
        return "none" if self.cost is None else f"{self.cost:,.1f}".removesuffix(".0")


def our_outcome(model: Path, limit: int, jobs: int) -> Outcome:
    done = run([*SCSPL, model, "--json", "--time-limit", limit, "--jobs", jobs], limit + _GRACE)
    if not (result := done.result()).get("solutions"):
        return Outcome(None, done.megabytes)
    rate = result["stats"].get("moves", 0) / result["stats"]["seconds"]
    proved_in = done.seconds if result["status"] == "optimal" else None
    cost = float(Fraction(result["solutions"][0]["level"]))
    return Outcome(cost, done.megabytes, rate, proved_in)


def first_plan(model: Path) -> tuple[float, int]:
    """The seconds from the end of compiling to the first plan, and the number of variables."""
    words = run([sys.executable, "-c", _FIRST_PLAN, model]).output.split()
    return (float(words[0]), int(words[1])) if words else (float("inf"), 0)


def peer_outcome(command: list[object], limit: int) -> Outcome:
    output = run(command, limit + _GRACE).output
    cost = re.match(r"(?:[a-z]+ )?(\d[\d.]*)", output)
    moves = re.search(r"moves (\d+)", output)
    return Outcome(cost and float(cost[1]), 0, int(moves[1]) / limit if moves else 0)


def above(outcome: Outcome, reference: float | None) -> float | None:
    """The relative gap between the outcome's cost and the reference cost."""
    return outcome.cost / reference - 1 if outcome.cost is not None and reference else None


def cell(outcome: Outcome, reference: float | None) -> str:
    excess = above(outcome, reference)
    return str(outcome) if excess is None else f"{outcome} ({excess:+.1%})"
