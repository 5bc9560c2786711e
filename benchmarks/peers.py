"""scspl, toulbar2 and CP-SAT side by side, as whole processes on one thread each.

Exits with status 1 if two proved optima differ.
"""

import statistics
import sys
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import families
from contestants import (
    Outcome,
    agree,
    cell,
    instances,
    scored,
    shown,
    through_scspl,
    title,
    toulbar2,
)
from harness import generated, note, parser, publish, scspl, table

_HEADER = ["Problem", "Optimum", "scspl", "toulbar2", "CP-SAT"]
_START_UP = 0.5
"""Seconds added to both times of a ratio, so that start-up does not decide it."""

Row = tuple[Outcome, Outcome, Outcome]


def _max_min(folder: Path) -> Iterator[tuple[str, Path]]:
    for name, family in {
        "fuzzy, 25 × 5, density 0.5": "fuzzy -n 25 -m 5 --density 0.5",
        "fuzzy, 50 × 10, density 0.3, seed 1": "fuzzy -n 50 -m 10 --density 0.3 --seed 1",
        "fuzzy, 50 × 10, density 0.3, seed 2": "fuzzy -n 50 -m 10 --density 0.3 --seed 2",
        "fuzzy, 50 × 10, density 0.3, seed 3": "fuzzy -n 50 -m 10 --density 0.3 --seed 3",
        "planted, 30 × 10": "planted -n 30 -m 10",
        "30×29 queens": "queens -n 30",
    }.items():
        yield name, generated(folder, "model", family)


def _sums(folder: Path) -> Iterator[tuple[str, Path]]:
    model, tables = folder / "model.scsp", folder / "model.wcsp"
    random_costs = scspl("generate", "weighted", "-n", 30, "-m", 5, "--density", 0.3).output
    for name, text in {
        "random costs, 30 × 5, density 0.3": random_costs,
        "warehouses, 50 sites": families.warehouses(50, seed=1),
        "clique, 120 vertices, density 0.7": families.clique(120, 0.7, seed=1),
        "grid, 12 by 12, 4 values": families.grid(12, 4, seed=1),
    }.items():
        model.write_text(text)
        tables.unlink(missing_ok=True)
        scspl("convert", model, tables)
        yield name, tables
    for name, text in {
        "knapsack, 100 items": families.knapsack(100, seed=1),
        "assignment, 30 jobs": families.assignment(30, seed=1),
    }.items():
        model.write_text(text)
        yield name, model
    pareto = "weighted -n 20 -m 5 --density 0.3 --criteria 2"
    yield "two costs, 20 × 5, density 0.3", generated(folder, "model", pareto)


class Contest:
    def __init__(self, limit: int, cpsat: str) -> None:
        self.limit, self.cpsat = limit, cpsat
        self.disagreements: list[str] = []

    def compare(self, problems: Iterable[tuple[str, Path]]) -> tuple[str, list[Row]]:
        lines, rows, remarks = [], [], []
        for name, path in problems:
            row = (
                through_scspl(path, "auto", self.limit),
                toulbar2(path, self.limit),
                through_scspl(path, self.cpsat, self.limit),
            )
            remarks += self._check(name, path, row)
            optimum = next((shown(outcome.best) for outcome in row if outcome.proved), "?")
            rows.append(row)
            lines.append([name, optimum, *map(cell, row)])
            note(*lines[-1])
        return "\n\n".join([table(_HEADER, lines), *remarks]), rows

    def _check(self, name: str, path: Path, row: Row) -> Iterator[str]:
        proved = [outcome for outcome in row if outcome.proved]
        for outcome in proved[1:]:
            if agree(proved[0].best, outcome.best, path):
                continue
            if outcome.values and agree(proved[0].best, scored(path, outcome.values), path):
                yield (
                    f"On `{name}`, toulbar2 finds an optimal assignment but gives its cost as "
                    f"{shown(outcome.best)}."
                )
            else:
                self.disagreements.append(name)
                yield f"**The optima of `{name}` differ.**"


def _summary(rows: list[Row]) -> str:
    ours, theirs, cpsat = (sum(row[at].proved for row in rows) for at in range(3))
    text = f"Of {len(rows)} problems, scspl proves {ours}, toulbar2 {theirs} and CP-SAT {cpsat}."
    ratios = [
        (us.run.seconds + _START_UP) / (them.run.seconds + _START_UP)
        for us, them, _ in rows
        if us.proved and them.proved
    ]
    if ratios:
        text += (
            f" Over the {len(ratios)} that scspl and toulbar2 both prove, the geometric mean of "
            f"(scspl's time + {_START_UP} s) / (toulbar2's time + {_START_UP} s) is "
            f"{statistics.geometric_mean(ratios):.2f}."
        )
    return text


def main() -> int:
    options = parser(__doc__)
    options.add_argument("folder", type=Path, nargs="?", help="of .wcsp, .cfn and .uai files")
    options.add_argument("--limit", type=int, default=30, help="seconds for each run")
    options.add_argument("--cpsat", default="cpsat", help="for example: cpsat(relaxation=full)")
    options.add_argument("--only", choices=["files", "max-min", "sums"], help="run one table")
    arguments = options.parse_args()
    contest = Contest(arguments.limit, arguments.cpsat)
    with tempfile.TemporaryDirectory() as scratch:
        groups: dict[str, Iterable[tuple[str, Path]]] = {}
        if arguments.folder:
            groups["files"] = [(title(path), path) for path in instances(arguments.folder)]
        groups |= {"max-min": _max_min(Path(scratch)), "sums": _sums(Path(scratch))}
        for name, problems in groups.items():
            if arguments.only in (None, name):
                text, rows = contest.compare(problems)
                publish(f"peers: {name}", f"{text}\n\n{_summary(rows)}", arguments.write)
    return bool(contest.disagreements)


if __name__ == "__main__":
    sys.exit(main())
