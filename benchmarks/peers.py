"""scspl, toulbar2 and CP-SAT side by side, as whole processes on one thread each.

Exits with status 1 if two proved optima differ.
"""

import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import families
from contestants import (
    Outcome,
    agree,
    cell,
    instances,
    is_native,
    scored,
    shown,
    through_scspl,
    title,
    toulbar2,
)
from harness import generated, note, parser, publish, scspl, table

_PEERS = {
    "scspl": lambda path, limit: through_scspl(path, "auto", limit),
    "toulbar2": toulbar2,
    "toulbar2, tree decomposition": partial(toulbar2, setting="tree"),
    "toulbar2, VAC": partial(toulbar2, setting="vac"),
    "CP-SAT": lambda path, limit: through_scspl(path, "cpsat", limit),
}
_TOULBAR2 = [name for name in _PEERS if name.startswith("toulbar2")]
_RESOLUTION = 0.01
"""Seconds. A time without start-up is rounded up to this, since shorter times are only noise."""
_QUICK = 0.5
"""Seconds. A shorter run of scspl or toulbar2 is made three times, and the fastest counts."""

Row = dict[str, Outcome]
Problems = Iterable[tuple[str, Path]]


def _probabilistic(folder: Path) -> Iterator[tuple[str, Path]]:
    for name, text in {
        "spin glass, 16 by 16": families.spin_glass(16, seed=2),
        "segmentation, 30 by 30, 2 labels": families.segmentation(30, 2, seed=2),
        "segmentation, 15 by 15, 21 labels": families.segmentation(15, 21, seed=2),
        "side chains, 80 of up to 40 labels": families.side_chains(80, 40, seed=2),
        "diagnosis, 120 causes": families.diagnosis(120, seed=2),
    }.items():
        (path := folder / "model.uai").write_text(text)
        yield name, path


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


class Comparison:
    def __init__(self, limit: int, folder: Path) -> None:
        self.limit = limit
        self.disagreements: list[str] = []
        (trivial := folder / "trivial.wcsp").write_text("trivial 1 2 1 9\n2\n1 0 0 1\n0 1\n")
        self.start_up = {
            peer: min(self._run(peer, trivial).run.seconds for _ in range(3))
            for peer in ("scspl", "toulbar2")
        }

    def _run(self, peer: str, path: Path) -> Outcome:
        runs = [_PEERS[peer](path, self.limit)]
        if peer != "CP-SAT" and runs[0].run.seconds < _QUICK:
            runs += [_PEERS[peer](path, self.limit) for _ in range(2)]
        return min(runs, key=lambda outcome: outcome.run.seconds)

    def compare(self, problems: Problems, peers: Sequence[str]) -> str:
        lines, rows, native, remarks = [], [], [], []
        for name, path in problems:
            rows.append(row := {peer: self._run(peer, path) for peer in peers})
            native += [row] * is_native(path)
            remarks += self._check(name, path, row)
            optimum = next((shown(outcome.best) for outcome in row.values() if outcome.proved), "?")
            lines.append([name, optimum, *map(cell, row.values())])
            note(*lines[-1])
        proofs = ["Proved", "", *(sum(row[peer].proved for row in rows) for peer in peers)]
        results = table(["Problem", "Optimum", *peers], [*lines, proofs])
        limit = f"The limit is {self.limit} s."
        ratios = [self._ratios(native, peers)] if native else []
        return "\n\n".join([limit, results, *dict.fromkeys(remarks), *ratios])

    def _check(self, name: str, path: Path, row: Row) -> Iterator[str]:
        """Yield a remark for each proved optimum that differs from the first proved optimum."""
        proved = [outcome for outcome in row.values() if outcome.proved]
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

    def _ratios(self, rows: Sequence[Row], peers: Sequence[str]) -> str:
        """A table of time ratios, for the problems that toulbar2 can read by itself."""
        ours, theirs = self.start_up["scspl"], self.start_up["toulbar2"]
        rivals = {peer: [peer] for peer in _TOULBAR2 if peer in peers}
        rivals["the best of these for each problem"] = list(rivals)
        lines = []
        for name, settings in rivals.items():
            pairs = [
                (row["scspl"].run.seconds, min(times))
                for row in rows
                if (times := [row[peer].run.seconds for peer in settings if row[peer].proved])
                and row["scspl"].proved
            ]
            if pairs:
                net = (max(_RESOLUTION, a - ours) / max(_RESOLUTION, b - theirs) for a, b in pairs)
                means = geometric_mean(a / b for a, b in pairs), geometric_mean(net)
                lines.append([name, len(pairs), *(f"{mean:.2f}" for mean in means)])
        without = f"Without start-up ({ours:.2f} s and {theirs:.2f} s)"
        header = ["scspl's time divided by that of", "Proved by both", "Whole process", without]
        return table(header, lines)


def main() -> int:
    options = parser(__doc__)
    options.add_argument("folder", type=Path, nargs="?", help="of .wcsp, .cfn and .uai files")
    options.add_argument("--limit", type=int, default=5, help="seconds for each run")
    tables = ["files", "probabilistic", "max-min", "sums"]
    options.add_argument("--only", choices=tables, help="run one table")
    arguments = options.parse_args()
    files = instances(arguments.folder) if arguments.folder else []
    with tempfile.TemporaryDirectory() as folder:
        comparison = Comparison(arguments.limit, scratch := Path(folder))
        groups: list[tuple[Problems, list[str]]] = [
            ([(title(path), path) for path in files], list(_PEERS)),
            (_probabilistic(scratch), ["scspl", *_TOULBAR2]),
            (_max_min(scratch), ["scspl", "toulbar2", "CP-SAT"]),
            (_sums(scratch), list(_PEERS)),
        ]
        for name, (problems, peers) in zip(tables, groups, strict=True):
            if problems and arguments.only in (None, name):
                publish(f"peers: {name}", comparison.compare(problems, peers), arguments.write)
    return bool(comparison.disagreements)


if __name__ == "__main__":
    sys.exit(main())
