"""Measures Pareto fronts, and other semirings that are not a single sum, on real problems."""

import csv
import tempfile
from fractions import Fraction
from pathlib import Path
from typing import Any

import harness
import numpy as np
from harness import note, publish, scspl, table
from numpy.typing import NDArray

Points = NDArray[np.float64]
"""A row for each point, with its levels in the order of the model's criteria."""

_INSTANCES = (
    "knapsack/2D-100_1", "knapsack/2D-300_1", "knapsack/3D-100_1", "knapsack/3D-40_1",
    "options/8", "services/5", "paths/7", "rights/6", "graded/9", "temporal/10",
)  # fmt: skip
_SUMS = 2000
"""Where no front is published, the optima of this many weighted sums are used in its place."""


def _columns(path: Path, *names: str) -> Points:
    with path.open(newline="") as file:
        return np.array([[float(row[name]) for name in names] for row in csv.DictReader(file)])


def _weights(costs: Points) -> Points:
    """Random weight vectors. Each weight is divided by the standard deviation of its criterion."""
    shares = np.random.default_rng(0).dirichlet([0.5] * costs.shape[-1], _SUMS)
    return np.asarray(shares / costs.reshape(-1, costs.shape[-1]).std(axis=0))


def _published_front(instance: Path) -> Points:
    return np.loadtxt(instance / "front.csv", delimiter=",", skiprows=1, ndmin=2)


def _best_services(instance: Path, tasks: int) -> Points:
    """Points of the true front: for each weighted sum, every task takes its best offer."""
    rows = _columns(instance / "offers.csv", "task", "cost", "reliability", "delay")
    costs = np.stack([rows[:, 1], -np.log(rows[:, 2]), rows[:, 3]], axis=1)
    weights = _weights(costs)
    offers = [costs[rows[:, 0] == task] for task in range(1, tasks + 1)]
    totals = np.sum([choices[(choices @ weights.T).argmin(axis=0)] for choices in offers], axis=0)
    return np.stack([totals[:, 0], np.exp(-totals[:, 1]), totals[:, 2]], axis=1)


def _best_options(instance: Path) -> Points:
    """Points of the true front. Each weighted sum is minimised by dynamic programming along the
    parts, once for each option of the first part."""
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
    arguments = harness.data_parser(__doc__)
    arguments.add_argument("--time-limit", type=float, default=30)
    options = arguments.parse_args()
    names = harness.find_instances(options.data, _INSTANCES, options.only)
    harness.require_instances(names)
    rows = []
    with tempfile.TemporaryDirectory() as scratch:

        def solve(name: str, *flags: str, text: str | None = None) -> tuple[dict[str, Any], float]:
            model = harness.copy_with_model(options.data, name, Path(scratch), text)
            run = scspl(model, "--json", "--time-limit", options.time_limit, *flags)
            return run.result(), run.seconds

        def add_row(title: str, result: dict[str, Any], seconds: float, quality: str = "") -> None:
            proved = result["status"] == "optimal"
            stated = "" if result.get("distance") is None else f"{float(result['distance']):.2%}"
            points = f"{len(result['solutions']):,}"
            proof = ["yes" if proved else "no", f"{seconds:.1f} s"]
            rows.append([f"`{title}`", *proof, points, quality, stated])
            note(*rows[-1])

        def add_front(
            title: str, name: str, true: Points, maximised: list[bool], *flags: str
        ) -> None:
            result, seconds = solve(name, *flags)
            found = np.array([_parts(solution["level"]) for solution in result["solutions"]])
            add_row(title, result, seconds, f"{_distance(found, true, maximised):.2%}")

        for name in names:
            family, folder = harness.family_of(name), options.data / name
            if family == "knapsack":
                true = _published_front(folder)
                add_front(name, name, true, [True] * true.shape[1])
            elif family == "options":
                add_front(name, name, _best_options(folder), [False, False, True])
            elif family == "services":
                for tasks in 4, 30:
                    true, flags = _best_services(folder, tasks), ("-D", f"tasks={tasks}")
                    add_front(f"{name}, {tasks} tasks", name, true, [False, True, False], *flags)
            elif family == "temporal":
                text = harness.model_text(name).replace("leximin(fuzzy)", "fuzzy")
                fuzzy, _ = solve(name, text=text)
                result, seconds = solve(name)
                worst = result["solutions"][0]["level"].strip("[]").split(",")[0]
                best = f"{fuzzy['solutions'][0]['level']}, {fuzzy['status']}"
                add_row(name, result, seconds, f"worst level {worst}; in `fuzzy` {best}")
            else:
                add_row(name, *solve(name))
    header = ["Instance", "Proved", "Time", "Points", "Measured distance", "Reported distance"]
    publish("semirings", table(header, rows), options.write)


if __name__ == "__main__":
    main()
