"""The three tables of Bistarelli, Fung, Lee and Leung, "A local search framework for
semiring-based constraint satisfaction problems", with the paper's medians beside ours."""

import statistics
import sys
import tempfile
from collections.abc import Callable, Iterable
from fractions import Fraction
from pathlib import Path

from contestants import shown, through_scspl, title, toulbar2
from harness import generated, parser, publish, scspl, table

_SEEDS = range(5)
_TARGETS = ("0.5", "0.6", "0.7", "0.8", "0.9")

# The paper's medians in milliseconds, for each size and each target level.
_QUEENS = {
    10: "<10 <10 <10 <10 -",
    20: "10 10 10 45 115",
    30: "20 30 40 80 110",
    40: "60 70 90 120 200",
    50: "130 150 180 215 315",
    60: "230 280 330 360 490",
    70: "390 460 530 620 785",
    80: "640 770 860 1030 1255",
}
_LATIN = {
    10: "<10 <10 <10 <10 30",
    **dict.fromkeys(range(20, 61, 10), "<10 <10 <10 <10 <10"),
    70: "10 10 10 10 <10",
    80: "10 10 10 10 10",
    90: "10 10 10 10 10",
    100: "10 20 20 20 20",
}
_PLANTED = {10: 30, 15: 20, 20: 230, 25: 745, 30: 3505}


def _milliseconds(texts: Iterable[str], target: str) -> str:
    """The median time of the solver, set-up included, with a seed for each model."""
    from scspl import loads, solve

    times, problems = [], {}
    for seed, text in enumerate(texts):
        if text not in problems:
            problems[text] = loads(text).problem
        result = solve(problems[text], "local_search", target=Fraction(target), seed=seed)
        reached = result.level is not None and result.level >= Fraction(target)
        times.append(result.stats["seconds"] if reached else float("inf"))
    median = statistics.median(times)
    return "missed" if median == float("inf") else f"{1000 * median:.1f}"


def _by_target(family: Callable[[int], str], paper: dict[int, str]) -> str:
    """A table of our times, with the paper's in brackets, for each size and each target level."""
    rows = []
    for n, medians in paper.items():
        cells = [
            "–" if theirs == "-" else f"{_milliseconds([family(n)] * len(_SEEDS), t)} ({theirs})"
            for t, theirs in zip(_TARGETS, medians.split(), strict=True)
        ]
        rows.append([n, *cells])
    return table(["n", *_TARGETS], rows)


def _processes(folder: Path) -> str:
    """A table of the time and memory of the whole `scspl` command on the two largest problems."""
    rows = []
    for name, family in (("80×79 queens", "queens -n 80"), ("Latin square, 100", "latin -n 100")):
        path, solver = generated(folder, "model", family), "local_search(target = 0.9)"
        runs = [scspl(path, "--json", "--solver", solver, "--seed", seed) for seed in _SEEDS]
        if any(Fraction(run.result()["solutions"][0]["level"]) < Fraction("0.9") for run in runs):
            sys.exit(f"{name}: a run stopped short of 0.9")
        seconds = statistics.median(run.seconds for run in runs)
        rows.append([name, f"{seconds:.2f} s", f"{max(run.megabytes for run in runs):.0f} MB"])
    return table(["Whole process, until level 0.9", "Median time", "Peak memory"], rows)


def _against_toulbar2(path: Path, limit: int) -> list[object]:
    solver = f"local_search(steps = {10**12})"
    ours = (through_scspl(path, solver, limit, "--seed", seed).best for seed in _SEEDS)
    return [title(path), ", ".join(map(shown, ours)), shown(toulbar2(path, limit).best)]


def main() -> None:
    options = parser(__doc__)
    options.add_argument("files", type=Path, nargs="*", help="to run against toulbar2")
    options.add_argument("--limit", type=int, default=30, help="seconds for each of those files")
    arguments = options.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        publish("local search: processes", _processes(Path(scratch)), arguments.write)
    if arguments.files:
        rows = [_against_toulbar2(path, arguments.limit) for path in arguments.files]
        header = [f"Best in {arguments.limit} s", "`local_search`, by seed", "toulbar2"]
        publish("local search: files", table(header, rows), arguments.write)

    from scspl import generators  # An earlier import would add to the measured memory.

    publish("local search: queens", _by_target(generators.queens, _QUEENS), arguments.write)
    publish("local search: latin", _by_target(generators.latin, _LATIN), arguments.write)
    cells = [
        f"{_milliseconds((generators.planted(n, seed=seed) for seed in _SEEDS), '1')} ({theirs})"
        for n, theirs in _PLANTED.items()
    ]
    text = table(["Variables", *map(str, _PLANTED)], [["Time to the optimum", *cells]])
    publish("local search: planted", text, arguments.write)


if __name__ == "__main__":
    main()
