"""Compares plain models of rosters, timetables, job shops and tours with hand-written CP-SAT."""

import math
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from harness import SCSPL, Run, model_beside, note, parser, publish, run, table

_PROVABLE = {
    "nurses": "1 2 3 4 5 7 10",
    "lectures": "comp01 comp11",
    "jobshop": "abz5 ft06 ft10 la01 la16",
    "tour": "gr17 gr24 st70 eil51 bays29 berlin52",
}
_WORKERS = 8
_GRACE = 15
"""Seconds beyond its limit that a process gets for compiling and for stopping."""

_WITH_GLOBALS = {
    "jobshop": """semiring weighted;
        param machine = matrix("machine.csv");
        param length = matrix("length.csv");
        param Job = keys(length, 1);
        param Step = keys(length, 2);
        var start[Job, Step] in 0..sum(length);
        def end(j, s) = start[j, s] + length[j, s];
        for j in Job, s in Step where s > 1 { require end(j, s - 1) <= start[j, s]; }
        for m in {machine[j, s] for j in Job, s in Step} {
          require no_overlap((start[j, s], d) for (j, s, d) in entries(length)
                             where machine[j, s] == m);
        }
        constraint max(end(j, size(Step)) for j in Job);""",
    "tour": """semiring weighted;
        param distance = matrix("distance.csv");
        param City = keys(distance, 1);
        var next[City] in City;
        require circuit(next);
        for c in City { constraint distance[c, next[c]]; }""",
}


class Outcome(NamedTuple):
    run: Run
    proved: bool
    cost: int | None

    def __str__(self) -> str:
        return f"{self.run.seconds:.2f} s" if self.proved else f"*{self.cost_or('none')}*"

    def cost_or(self, otherwise: object) -> object:
        return otherwise if self.cost is None else self.cost


def _by_hand(instance: Path, limit: int) -> Outcome:
    script, family = instance.parents[1] / "by_hand.py", instance.parent.name
    done = run([sys.executable, script, family, instance, limit, _WORKERS], limit + _GRACE)
    status, cost, _ = done.output.split() or ("unknown", "-", "")
    return Outcome(done, status == "optimal", None if cost == "-" else int(cost))


def _solved(model: Path, limit: int, *flags: object) -> Outcome:
    done = run([*SCSPL, model, "--json", "--time-limit", limit, *flags], limit + _GRACE)
    result = done.result()
    levels = [solution["level"] for solution in result.get("solutions", ())]
    return Outcome(done, result.get("status") == "optimal", int(levels[0]) if levels else None)


def _mean(ratios: list[float]) -> str:
    return f"{math.exp(sum(map(math.log, ratios)) / len(ratios)):.2f}" if ratios else "not defined"


def _against(ours: list[Outcome], theirs: list[Outcome]) -> str:
    pairs = list(zip(ours, theirs, strict=True))
    times = [a.run.seconds / b.run.seconds for a, b in pairs if a.proved and b.proved]
    return (
        f"over the {len(times)} that both prove, the geometric mean of the times is {_mean(times)}"
    )


def _compare(instances: list[Path], limit: int, scratch: Path) -> str:
    rows, outcomes, rewritten = [], [], []
    for instance in instances:
        name, model = f"{instance.parent.name}/{instance.name}", model_beside(instance, scratch)
        runs = _by_hand(instance, limit), _solved(model, limit, "--jobs", 2), _solved(model, limit)
        text = _WITH_GLOBALS.get(instance.parent.name)
        again = [_solved(model_beside(instance, scratch, text), limit, "--jobs", 2)] if text else []
        rewritten += [(outcome, runs[0]) for outcome in again]
        optima = {outcome.cost for outcome in (*runs, *again) if outcome.proved}
        if len(optima) > 1:
            sys.exit(f"{name}: the proved optima differ: {sorted(map(str, optima))}")
        outcomes.append(runs)
        rows.append([name, next(iter(optima), "?"), *runs, *(again or [""])])
        note(*rows[-1])
    hand, two, one = map(list, zip(*outcomes, strict=True))
    header = ["Instance", "Optimum", f"By hand, {_WORKERS} workers", "`--jobs 2`", "No flags"]
    counts = [sum(outcome.proved for outcome in column) for column in (hand, two, one)]
    rest = [(a.cost, b.cost) for a, b in zip(two, hand, strict=True) if not (a.proved and b.proved)]
    costs = [(1 + a) / (1 + b) for a, b in rest if a is not None and b is not None]
    peak = max(outcome.run.megabytes for outcome in (*one, *two))
    lines = [
        table([*header, "With globals, `--jobs 2`"], [*rows, ["proved", "", *counts, ""]]),
        f"`--jobs 2` against the model by hand: {_against(two, hand)}; over the other {len(costs)} "
        f"that both solve, that of the costs (each plus 1) is {_mean(costs)}. With no flags, "
        f"{sum(o.cost is not None for o in one)} of {len(one)} get a solution. The largest process "
        f"of scspl takes {peak:.0f} MB.",
    ]
    if rewritten:
        lines[-1] += f" With the globals, {_against(*map(list, zip(*rewritten, strict=True)))}."
    return "\n\n".join(lines)


def _compiling(folder: Path, scratch: Path) -> str:
    rows = []
    for name in ("lectures/comp11", "nurses/10"):
        model = model_beside(folder / name, scratch)
        ours = min(run([*SCSPL, "check", model]).seconds for _ in range(3))
        theirs = min(_by_hand(folder / name, 0).run.seconds for _ in range(3))
        rows.append([name, f"{ours:.2f} s", f"{theirs:.2f} s", f"{ours / theirs:.2f}"])
    return table(["Instance", "`scspl check`", "Building it by hand", "Ratio"], rows)


def _by_solver(folder: Path, limit: int) -> str:
    rows = []
    for name in ("wedding", "conference"):
        command = [*SCSPL, folder / name / "model.scsp", "--json", "--time-limit", limit]
        cells = []
        for solver in ("auto", "engine", "cpsat"):
            result = run([*command, "--solver", solver], limit + _GRACE).result()
            cells.append(" ".join(solution["level"] for solution in result.get("solutions", ())))
        rows.append([name, *cells])
        note(*rows[-1])
    return table(["Problem", "`auto`", "`engine`", "`cpsat`"], rows)


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("folder", type=Path, help="the problems, with by_hand.py")
    arguments.add_argument("--limit", type=int, default=20, help="seconds for each run")
    arguments.add_argument("--only", choices=["contest", "compiling", "turns"])
    given = arguments.parse_args()
    instances = [
        given.folder / family / name
        for family, names in _PROVABLE.items()
        for name in names.split()
    ]
    with tempfile.TemporaryDirectory() as name:
        for part, work in {
            "contest": lambda: _compare(instances, given.limit, Path(name)),
            "compiling": lambda: _compiling(given.folder, Path(name)),
            "turns": lambda: _by_solver(given.folder, given.limit),
        }.items():
            if given.only in (None, part):
                publish(f"problems: {part}", work(), given.write)


if __name__ == "__main__":
    main()
