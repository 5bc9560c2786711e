"""Helpers for the benchmarks of large models: a run with a time limit, and its solution's cost."""

import re
import shutil
import subprocess
import sys
from fractions import Fraction
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from harness import OTHER_SOLVERS, SCSPL, family_of, run

_GRACE = 30
"""Seconds beyond its limit that a process gets for compiling and for stopping."""

_FIRST_SOLUTION = """
import sys, scspl
def stop(progress):
    if progress.best:
        print(progress.seconds, len(problem.variables), flush=True)
        raise KeyboardInterrupt
problem = scspl.load(sys.argv[1]).problem
scspl.solve(problem, time_limit=30, jobs=2, progress=stop)
"""


class Peer(NamedTuple):
    """Another solver that scspl is compared with."""

    name: str
    program: str
    """Its file in the folder other_solvers."""
    package: str | None
    """The Python package that it imports, or None for the C++ program."""
    workers: int = 1

    def command(self, scratch: Path) -> list[object]:
        """The start of its command line. Exits if the solver cannot run on this machine."""
        source, advice = OTHER_SOLVERS / self.program, "or run with --no-peers"
        if self.package:
            if not find_spec(self.package):
                sys.exit(f'error: {self.name} is missing; `pip install ".[benchmarks]"`, {advice}')
            return [sys.executable, source]
        if not shutil.which("g++"):
            sys.exit(f"error: the {self.name} needs g++; install it, {advice}")
        subprocess.run(["g++", "-O2", "-std=c++17", source, "-o", scratch / "peer"], check=True)
        return [scratch / "peer"]


CP_SAT = Peer("CP-SAT", "by_hand.py", "ortools", workers=8)
HIGHS = Peer("HiGHS", "by_highs.py", "highspy")
PYVRP = Peer("PyVRP", "by_pyvrp.py", "pyvrp")
ANNEALER = Peer("annealer", "by_annealing.cpp", None)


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


def first_solution(model: Path) -> tuple[float, int]:
    """The seconds from the end of compiling to the first solution, and the number of variables."""
    words = run([sys.executable, "-c", _FIRST_SOLUTION, model]).output.split()
    return (float(words[0]), int(words[1])) if words else (float("inf"), 0)


def peer_outcome(peer: Peer, command: list[object], name: str, folder: Path, limit: int) -> Outcome:
    """Run `command`, from `peer.command`, on the instance `name`, whose files are in `folder`."""
    workers = [peer.workers] if peer.workers > 1 else []
    done = run([*command, family_of(name), folder, limit, *workers], limit + _GRACE)
    if done.status > 0:
        sys.exit(f"error: {peer.name} failed on {name}:\n{done.errors}")
    output = done.output
    cost = re.match(r"(?:[a-z]+ )?(\d[\d.]*)", output)
    moves = re.search(r"moves (\d+)", output)
    return Outcome(cost and float(cost[1]), 0, int(moves[1]) / limit if moves else 0)


def above(outcome: Outcome, reference: float | None) -> float | None:
    """The relative gap between the outcome's cost and the reference cost, or None if one is
    missing."""
    return outcome.cost / reference - 1 if outcome.cost is not None and reference else None


def cell(outcome: Outcome, reference: float | None) -> str:
    excess = above(outcome, reference)
    return str(outcome) if excess is None else f"{outcome} ({excess:+.1%})"
