"""Compares plain models of rosters, timetables, job shops and tours with hand-written CP-SAT."""

import math
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import harness
from harness import SCSPL, Run, copy_with_model, family_of, note, publish, run, table
from plans import CP_SAT

_PROVABLE = {
    "nurses": "1 2 3 4 5 7 10",
    "lectures": "comp01 comp11",
    "jobshop": "abz5 ft06 ft10 la01 la16",
    "tour": "gr17 gr24 st70 eil51 bays29 berlin52",
}
"""For each family, the instances that are small enough to try to prove their optimum."""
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
"""Second models of two families, with the global constraints `no_overlap` and `circuit`."""


class Outcome(NamedTuple):
    run: Run
    proved: bool
    cost: int | None

    def __str__(self) -> str:
        return f"{self.run.seconds:.2f} s" if self.proved else f"*{self.cost_or('none')}*"

    def cost_or(self, otherwise: object) -> object:
        return otherwise if self.cost is None else self.cost


def _by_hand(data: Path, name: str, limit: int) -> Outcome:
    command = [sys.executable, harness.OTHER_SOLVERS / CP_SAT.program, family_of(name), data / name]
    done = run([*command, limit, CP_SAT.workers], limit + _GRACE)
    if done.status > 0:
        sys.exit(f"error: CP-SAT failed on {name}:\n{done.errors}")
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
        f"On the {len(times)} instances that both prove, the geometric mean of scspl's time "
        f"divided by CP-SAT's is {_mean(times)}."
    )


def _compare(data: Path, only: list[str] | None, limit: int, scratch: Path) -> str:
    wanted = [f"{family}/{name}" for family, names in _PROVABLE.items() for name in names.split()]
    rows, outcomes, rewritten = [], [], []
    for name in harness.find_instances(data, wanted, only):
        model = copy_with_model(data, name, scratch)
        theirs = _by_hand(data, name, limit)
        runs, again = (theirs, _solved(model, limit, "--jobs", 2), _solved(model, limit)), []
        if text := _WITH_GLOBALS.get(family_of(name)):
            again.append(_solved(copy_with_model(data, name, scratch, text), limit, "--jobs", 2))
        rewritten += [(outcome, runs[0]) for outcome in again]
        optima = {outcome.cost for outcome in (*runs, *again) if outcome.proved}
        if len(optima) > 1:
            sys.exit(f"{name}: the proved optima differ: {sorted(map(str, optima))}")
        outcomes.append(runs)
        rows.append([name, next(iter(optima), "?"), *runs, *(again or [""])])
        note(*rows[-1])
    if not rows:
        return ""
    hand, two, one = map(list, zip(*outcomes, strict=True))
    header = ["Instance", "Optimum", f"CP-SAT by hand, {CP_SAT.workers} workers", "scspl, two jobs"]
    header += ["scspl, one job", "scspl with global constraints, two jobs"]
    counts = [sum(outcome.proved for outcome in column) for column in (hand, two, one)]
    rest = [(a.cost, b.cost) for a, b in zip(two, hand, strict=True) if not (a.proved and b.proved)]
    costs = [(1 + a) / (1 + b) for a, b in rest if a is not None and b is not None]
    peak = max(outcome.run.megabytes for outcome in (*one, *two))
    lines = [
        table(header, [*rows, ["Number proved", "", *counts, ""]]),
        f"With two jobs, scspl compares with CP-SAT as follows. {_against(two, hand)} On the other "
        f"{len(costs)} instances that both solve, the geometric mean of scspl's cost divided by "
        f"CP-SAT's (each plus 1) is {_mean(costs)}. With one job, scspl finds a solution for "
        f"{sum(o.cost is not None for o in one)} of {len(one)} instances. The largest process of "
        f"scspl takes {peak:.0f} MB.",
    ]
    if rewritten:
        comparison = _against(*map(list, zip(*rewritten, strict=True)))
        lines.append(f"The models with global constraints compare as follows. {comparison}")
    return "\n\n".join(lines)


def _compiling(data: Path, only: list[str] | None, scratch: Path) -> str:
    rows = []
    for name in harness.find_instances(data, ["lectures/comp11", "nurses/10"], only):
        model = copy_with_model(data, name, scratch)
        ours = min(run([*SCSPL, "check", model]).seconds for _ in range(3))
        theirs = min(_by_hand(data, name, 0).run.seconds for _ in range(3))
        rows.append([name, f"{ours:.2f} s", f"{theirs:.2f} s", f"{ours / theirs:.2f}"])
    header = ["Instance", "`scspl check`", "Building the CP-SAT model in Python", "Ratio"]
    return table(header, rows) if rows else ""


def _by_solver(data: Path, only: list[str] | None, limit: int, scratch: Path) -> str:
    rows = []
    for name in harness.find_instances(data, ["wedding", "conference"], only):
        command = [*SCSPL, copy_with_model(data, name, scratch), "--json", "--time-limit", limit]
        cells = []
        for solver in ("auto", "engine", "cpsat"):
            result = run([*command, "--solver", solver], limit + _GRACE).result()
            cells.append(" ".join(solution["level"] for solution in result.get("solutions", ())))
        rows.append([name, *cells])
        note(*rows[-1])
    return table(["Problem", "`auto`", "`engine`", "`cpsat`"], rows) if rows else ""


def main() -> None:
    arguments = harness.data_parser(__doc__)
    arguments.add_argument("--limit", type=int, default=20, help="seconds for each run")
    arguments.add_argument(
        "--table", choices=["comparison", "compiling", "solvers"], help="make only this table"
    )
    given = arguments.parse_args()
    published = []
    with tempfile.TemporaryDirectory() as folder:
        data, only, scratch = given.data, given.only, Path(folder)
        for name, make_table in {
            "comparison": lambda: _compare(data, only, given.limit, scratch),
            "compiling": lambda: _compiling(data, only, scratch),
            "solvers": lambda: _by_solver(data, only, given.limit, scratch),
        }.items():
            if given.table in (None, name) and (text := make_table()):
                publish(f"problems: {name}", text, given.write)
                published.append(name)
    harness.require_instances(published)


if __name__ == "__main__":
    main()
