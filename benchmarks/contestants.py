"""Runs one solver on one file as a separate process, and converts its answer for comparison."""

import json
import math
import sys
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from harness import SCSPL, Run, run

ENDINGS = {".wcsp", ".cfn", ".uai"}

_SETTINGS = {
    "default": "toulbar2",
    "tree": "toulbar2(decomposition=tree)",
    "vac": "toulbar2(vac=search)",
}
_GRACE = 5
"""Seconds beyond its limit that a process gets for reading and for stopping."""

_SCORE = """
import sys, scspl
problem = scspl.load(sys.argv[1]).problem
print(problem.semiring.format(problem.level([int(value) for value in sys.argv[2:]])))
"""


class Outcome(NamedTuple):
    run: Run
    proved: bool = False
    best: float | frozenset[str] | None = None
    """A level (ln p for a `.uai` file), or a Pareto front."""
    bound: float | None = None
    stats: Mapping[str, Any] = {}
    values: list[int] | None = None
    """The assignment, if the level was reported by toulbar2 and not computed by scspl."""


def instances(folder: Path) -> list[Path]:
    files = (path for path in folder.iterdir() if is_native(path))
    return sorted(files, key=lambda path: path.name.lower())


def is_native(path: Path) -> bool:
    """Whether toulbar2 can read the file by itself."""
    return bool(ENDINGS & set(path.suffixes))


def title(path: Path) -> str:
    return path.name.removesuffix(".xz").removesuffix(".gz")


def _number(level: str, path: Path) -> float:
    """A level's text as a number. For a `.uai` file, it is the logarithm of the probability."""
    if "inf" in level:
        return float(level)
    if ".uai" not in path.suffixes:
        return float(Fraction(level))
    top, _, bottom = level.partition("/")
    return float(Decimal(top).ln() - Decimal(bottom or 1).ln())


def through_scspl(path: Path, solver: str, limit: int, *flags: object) -> Outcome:
    command = [*SCSPL, path, "--json", "--solver", solver, "--time-limit", limit, *flags]
    done = run(command, limit + _GRACE)
    result = done.result()
    if not result:
        return Outcome(done)
    proved = result["status"] in ("optimal", "inconsistent")
    levels = [solution["level"] for solution in result["solutions"]]
    if result["bound"].startswith("("):
        return Outcome(done, proved, frozenset(levels), None, result["stats"])
    best = _number(levels[0], path) if levels else None
    return Outcome(done, proved, best, _number(result["bound"], path), result["stats"])


def toulbar2(path: Path, limit: int, setting: str = "default") -> Outcome:
    """Run toulbar2 directly on a file that it can read, and through scspl on any other model."""
    if not is_native(path):
        return through_scspl(path, _SETTINGS[setting], limit)
    script = Path(__file__).with_name("native_toulbar2.py")
    done = run([sys.executable, script, path, limit, setting], limit + _GRACE)
    if done.status:
        return Outcome(done)
    return Outcome(done, **json.loads(done.output.splitlines()[-1]))


def scored(path: Path, values: list[int]) -> float:
    """The level that scspl computes for an assignment."""
    return _number(run([sys.executable, "-c", _SCORE, path, *values]).output.strip(), path)


def agree(one: object, other: object, path: Path) -> bool:
    """Whether two optima are equal. There is a tolerance for a `.uai` file, because toulbar2 rounds
    each logarithm."""
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=1e-13, abs_tol=1e-3 * (".uai" in path.suffixes))
    return one == other


def shown(figure: float | frozenset[str] | None) -> str:
    if isinstance(figure, frozenset):
        return f"{len(figure)} points"
    if figure is None:
        return "none"
    return f"{figure:.0f}" if figure.is_integer() else f"{figure:.7g}"


def cell(outcome: Outcome) -> str:
    """A table cell with the time of the proof, or else the best solution and the bound."""
    memory = f"{outcome.run.megabytes:.0f} MB"
    if outcome.proved:
        return f"{outcome.run.seconds:.2f} s, {memory}"
    if not outcome.run.output or outcome.run.status > 0:
        return "refused" if outcome.run.status > 0 else "no answer"
    bound = "" if outcome.bound is None else f", bound {shown(outcome.bound)}"
    return f"*best {shown(outcome.best)}{bound}*, {memory}"
