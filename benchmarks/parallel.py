"""Measures the speed-up of two jobs over one, and runs the portfolio solver."""

import statistics
import sys
import tempfile
from pathlib import Path

from contestants import Outcome, agree, instances, shown, through_scspl, title
from harness import generated, note, parser, publish, table

_REPEATS = 3
_PORTFOLIO_SECONDS = 10
"""The time limit of the portfolio on each file."""
_FAMILIES = {
    "random costs, 35 × 5, density 0.3": "weighted -n 35 -m 5 --density 0.3",
    **{
        f"fuzzy, 60 × 10, density 0.3, seed {n}": f"fuzzy -n 60 -m 10 --density 0.3 --seed {n}"
        for n in range(3)
    },
}


def _median(path: Path, jobs: int, limit: int) -> Outcome:
    runs = [through_scspl(path, "auto", limit, "--jobs", jobs) for _ in range(_REPEATS)]
    middle = statistics.median_low(outcome.run.seconds for outcome in runs)
    return next(outcome for outcome in runs if outcome.run.seconds == middle)


def _speed_up(name: str, path: Path, limit: int) -> list[object]:
    one, two = _median(path, 1, limit), _median(path, 2, limit)
    if not (one.proved and two.proved):
        return [name, "not proved", "", "", ""]
    if not agree(one.best, two.best, path):
        sys.exit(f"{name}: one job finds {shown(one.best)}, and two find {shown(two.best)}")
    return [
        name,
        f"{one.run.seconds:.2f} s",
        f"{two.run.seconds:.2f} s",
        f"{one.run.seconds / two.run.seconds:.2f}",
        two.stats.get("subproblems", 0),
    ]


def _portfolio_row(path: Path, limit: int) -> list[object]:
    outcome = through_scspl(path, "portfolio", limit)
    proof = f"{outcome.run.seconds:.2f} s" if outcome.proved else "not proved"
    row = [title(path), shown(outcome.best), proof, outcome.stats.get("winner", "")]
    note(*row)
    return [*row]


def main() -> None:
    options = parser(__doc__)
    options.add_argument("files", type=Path, nargs="*", help="to run with one job and with two")
    options.add_argument("--portfolio", type=Path, metavar="FOLDER", help="run it on these files")
    options.add_argument("--limit", type=int, default=30, help="seconds for each run")
    arguments = options.parse_args()
    rows = [_speed_up(title(path), path, arguments.limit) for path in arguments.files]
    with tempfile.TemporaryDirectory() as scratch:
        for name, family in _FAMILIES.items():
            rows.append(_speed_up(name, generated(Path(scratch), "model", family), arguments.limit))
    header = ["Problem", "One job", "Two jobs", "Speed-up", "Subproblems"]
    publish("parallel: jobs", table(header, rows), arguments.write)
    if arguments.portfolio:
        races = [
            _portfolio_row(path, _PORTFOLIO_SECONDS) for path in instances(arguments.portfolio)
        ]
        text = table(
            ["File", "Best", f"Proved within {_PORTFOLIO_SECONDS} s", "Solver that finished first"],
            races,
        )
        publish("parallel: portfolio", text, arguments.write)


if __name__ == "__main__":
    main()
