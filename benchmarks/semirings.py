"""Measures Pareto fronts, and other semirings that are not a single sum, on real problems."""

import csv
import tempfile
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from harness import model_beside, note, parser, publish, scspl, table
from numpy.typing import NDArray

Points = NDArray[np.float64]
"""A row for each point, with its levels in the order of the model's criteria."""

_SUMS = 2000


def _columns(path: Path, *names: str) -> Points:
    with path.open(newline="") as file:
        return np.array([[float(row[name]) for name in names] for row in csv.DictReader(file)])


def _weights(costs: Points) -> Points:
    """Random weights, for costs that are scaled to the same spread."""
    shares = np.random.default_rng(0).dirichlet([0.5] * costs.shape[-1], _SUMS)
    return np.asarray(shares / costs.reshape(-1, costs.shape[-1]).std(axis=0))


def _published_front(instance: Path) -> Points:
    return np.loadtxt(instance / "front.csv", delimiter=",", skiprows=1)


def _best_services(instance: Path, tasks: int) -> Points:
    """Points of the true front: for each weighted sum, every task takes its best offer."""
    rows = _columns(instance / "offers.csv", "task", "cost", "reliability", "delay")
    costs = np.stack([rows[:, 1], -np.log(rows[:, 2]), rows[:, 3]], axis=1)
    weights = _weights(costs)
    offers = [costs[rows[:, 0] == task] for task in range(1, tasks + 1)]
    totals = np.sum([choices[(choices @ weights.T).argmin(axis=0)] for choices in offers], axis=0)
    return np.stack([totals[:, 0], np.exp(-totals[:, 1]), totals[:, 2]], axis=1)


def _best_options(instance: Path) -> Points:
    """Points of the true front: for each weighted sum, the Viterbi algorithm from each start."""
    signs = np.array([1, 1, -1])
    offers = _columns(instance / "offers.csv", "price", "grams", "joy").reshape(-1, 4, 3) * signs
    matches, points = np.eye(4)[..., None] * [0, 0, -15], []
    for weights in _weights(offers):
        ends = []
        for first in range(4):
            totals = offers[0, first] + matches[first] + offers[1]
            for part in offers[2:]:
                extended = totals[:, None] + matches + part
                totals = extended[(extended @ weights).argmin(axis=0), np.arange(4)]
            ends += [total for last, total in enumerate(totals) if last != first]
        points.append(min(ends, key=weights.__matmul__) * signs)
    return np.array(points)


def _distance(found: Points, true: Points, maximised: list[bool]) -> float:
    """The least t such that each true point is within a factor 1 + t of a found point."""
    ours, theirs = (np.log(points) * np.where(maximised, -1, 1) for points in (found, true))
    return max(0, float(np.expm1(max((ours - point).max(axis=1).min() for point in theirs))))


def _parts(level: str) -> list[float]:
    return [float(Fraction(part)) for part in level.strip("()[]").split(",")]


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("problems", type=Path, help="the folder of problem families")
    arguments.add_argument("--time-limit", type=float, default=30)
    arguments.add_argument("--only", default="", help="the instances whose names start so")
    options = arguments.parse_args()
    rows = []
    with tempfile.TemporaryDirectory() as scratch:

        def solve(
            instance: Path, *flags: str, text: str | None = None
        ) -> tuple[dict[str, Any], float]:
            model = model_beside(instance, Path(scratch), text)
            run = scspl(model, "--json", "--time-limit", options.time_limit, *flags)
            return run.result(), run.seconds

        def add(name: str, result: dict[str, Any], seconds: float, quality: str = "") -> None:
            proved = result["status"] == "optimal"
            stated = "" if result.get("distance") is None else f"{float(result['distance']):.2%}"
            points = f"{len(result['solutions']):,}"
            proof = ["yes" if proved else "no", f"{seconds:.1f} s"]
            rows.append([f"`{name}`", *proof, points, quality, stated])
            note(*rows[-1])

        def front(
            name: str, instance: Path, true: Callable[[Path], Points], maximised: list[bool],
            *flags: str, text: str | None = None,
        ) -> None:  # fmt: skip
            result, seconds = solve(instance, *flags, text=text)
            found = np.array([_parts(solution["level"]) for solution in result["solutions"]])
            add(name, result, seconds, f"{_distance(found, true(instance), maximised):.2%}")

        for family in "knapsack", "options", "services", "paths", "rights", "graded", "temporal":
            for instance in sorted(
                path for path in (options.problems / family).iterdir() if path.is_dir()
            ):
                if not (name := f"{family}/{instance.name}").startswith(options.only):
                    continue
                if family == "knapsack":
                    count = int(instance.name[0])
                    text = (instance.parent / f"model{count}.scsp").read_text()
                    front(name, instance, _published_front, [True] * count, text=text)
                elif family == "options":
                    front(name, instance, _best_options, [False, False, True])
                elif family == "services":
                    for tasks in 4, 30:
                        true, flags = partial(_best_services, tasks=tasks), ("-D", f"tasks={tasks}")
                        front(
                            f"{name}, {tasks} tasks", instance, true, [False, True, False], *flags
                        )
                elif family == "temporal":
                    text = (instance.parent / "model.scsp").read_text()
                    fuzzy, _ = solve(instance, text=text.replace("leximin(fuzzy)", "fuzzy"))
                    result, seconds = solve(instance)
                    worst = result["solutions"][0]["level"].strip("[]").split(",")[0]
                    best = f"{fuzzy['solutions'][0]['level']}, {fuzzy['status']}"
                    add(name, result, seconds, f"worst level {worst}; in `fuzzy` {best}")
                else:
                    add(name, *solve(instance))
    header = ["Instance", "Proved", "Time", "Points", "Measured distance", "Stated distance"]
    publish("semirings", table(header, rows), options.write)


if __name__ == "__main__":
    main()
