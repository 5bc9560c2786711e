"""Whether `--time-limit` holds: every solver and directive, on models that are too large to finish.

In these models every assignment is a solution, so a `solve` should always give an answer.
"""

import re
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from harness import SCSPL, note, parser, publish, run, table

SEMIRINGS = {
    "sum": ("semiring weighted;", "{a}"),
    "bipolar": ("semiring bipolar(weighted);", "{a} - 4"),
    "max-min": ("semiring fuzzy;", "1 - {a} / 100"),
    "probability": ("semiring probabilistic;", "1 - {a} / 200"),
    "lex": ("semiring lex(weighted, fuzzy);", "({a}, 1 - {b} / 100)"),
    "Pareto": ("semiring product(weighted, weighted);", "({a}, {b})"),
    "leximin": ("semiring leximin(fuzzy);", "1 - {a} / 100"),
    "sets": ("semiring subsets(0..199);", "difference(0..199, {{{a} + 100 * (i mod 2)}})"),
    "user-defined": (
        "semiring Graded { levels 0..100; plus(a, b) = max(a, b);"
        " times(a, b) = if a == 0 or b == 0 then 0 else max(1, a + b - 100); }",
        "100 - {a}",
    ),
}
"""For each kind of semiring: its declaration, and a level made of two numbers from 0 to 96."""

SHAPES = {
    "dense tables": (
        "var x[1..40] in 1..8; for i in 1..40, j in i+1..40 where (i * j) mod 3 == 1",
        "((i * x[i] + j * x[j] + 31 * x[i] * x[j]) mod 97)",
        "((j * x[i] + 5 * i * x[j]) mod 89)",
    ),
    "wide ranges": (
        "var x[1..30] in 0..90000; for i in 1..30, j in i+1..30 where (i + j) mod 2 == 1",
        "(max(0, 40000 + 100 * i - abs(x[i] - x[j])) div 450)",
        "(abs(x[i] - x[j]) div 1000)",
    ),
    "narrow, with ties": (
        "var x[1..60] in 1..12; for i in 1..55, j in {i + 1, i + 5} where i mod 6 != 0",
        "((i * x[i] + j * x[j] + 31 * x[i] * x[j]) mod 97)",
        "(96 - (i * x[i] + j * x[j] + 31 * x[i] * x[j]) mod 97)",
    ),
}
"""For each shape of model: its variables and its loop, and the expressions for the two numbers."""

SOLVERS = (
    "auto", "enumerate", "branch_and_bound", "elimination", "mini_bucket", "cuts", "local_search",
    "engine", "toulbar2", "cpsat", "portfolio",
)  # fmt: skip
SOLVING = (
    "solve", "solve all", "solve top 100000", "solve all for x[1], x[2], x[3]",
    "solve via support", "why not x[1] == 2",
)  # fmt: skip
"""The directives that are run with each solver. OTHERS do not use a solver."""
OTHERS = (
    "show for x[1]", "show for x[1], x[2], x[3], x[4], x[5]", "propagate", "propagate using path",
    "propagate via support", "bound via support", "check support",
)  # fmt: skip
_OUTPUTS = ([], ["--json"], ["--output", "answer.xlsx"], ["--output", "answer.json"])
_ANSWER = re.compile(r': (optimal|feasible),|"status": "(optimal|feasible)"')
_CRASH = re.compile(r'error\[internal\]|"code": "internal"')
"""An internal error counts as a run without an answer, and not as a refusal."""


class Outcome(NamedTuple):
    semiring: str
    shape: str
    directive: str
    solver: str | None
    overrun: float
    """Seconds of the whole process beyond the limit."""
    refused: bool
    answered: bool


def _outcomes(folder: Path, limit: float, only: str | None) -> Iterator[Outcome]:
    """Run all combinations that match `only`. By default, the shapes are used in rotation."""
    path, count = folder / "model.scsp", 0
    requests = [(d, s) for d in SOLVING for s in SOLVERS] + [(d, None) for d in OTHERS]
    for row, (semiring, (declaration, level)) in enumerate(SEMIRINGS.items()):
        for column, (shape, (loop, a, b)) in enumerate(SHAPES.items()):
            if only is None:
                wanted = requests[(row + column) % len(SHAPES) :: len(SHAPES)]
            else:
                prefix = f"{semiring}/{shape}"
                wanted = [(d, s) for d, s in requests if re.search(only, f"{prefix}/{d}/{s}")]
            model = f"{declaration} {loop} {{ constraint {level.format(a=a, b=b)}; }}\n"
            for directive, solver in wanted:
                path.write_text(f"{model}{directive};")
                count += 1
                output = _OUTPUTS[count % (4 if directive.startswith("solve") else 2)]
                flags = [folder / flag if "." in flag else flag for flag in output]
                flags += ["--solver", solver] if solver else []
                done = run([*SCSPL, path, "--time-limit", limit, *flags], timeout=limit + 30)
                overrun, answered = done.seconds - limit, _ANSWER.search(done.output)
                if crashed := _CRASH.search(done.output + done.errors):
                    note("CRASH:", done.errors or done.output)
                refused = done.status == 1 and not crashed
                outcome = Outcome(
                    semiring, shape, directive, solver, overrun, refused, bool(answered)
                )
                note(*outcome, *output, f"{done.megabytes:.0f} MB", sep=" | ")
                yield outcome


def _row(name: str, outcomes: Sequence[Outcome]) -> list[object]:
    solving = [outcome for outcome in outcomes if outcome.solver and not outcome.refused]
    answered = f"{sum(o.answered for o in solving)} of {len(solving)}" if solving else ""
    refused = sum(outcome.refused for outcome in outcomes)
    worst = max(0, *(outcome.overrun for outcome in outcomes))
    return [name, len(outcomes), refused, answered, f"{worst:.2f} s"]


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--limit", type=float, default=1, help="seconds for each run")
    options.add_argument("--only", help="a pattern for SEMIRING/SHAPE/DIRECTIVE/SOLVER")
    arguments = options.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        outcomes = list(_outcomes(Path(scratch), arguments.limit, arguments.only))
    rows = []
    for field, written in (("solver", "`{}`"), ("directive", "`{}`"), ("semiring", "{}")):
        for name in dict.fromkeys(filter(None, (getattr(outcome, field) for outcome in outcomes))):
            matching = [outcome for outcome in outcomes if getattr(outcome, field) == name]
            rows.append(_row(written.format(name), matching))
    header = ["Solver, directive or semiring", "Runs", "Refused", "With an answer"]
    header.append("Longest time over the limit")
    text = f"The limit is {arguments.limit:g} s.\n\n{table(header, [*rows, _row('all', outcomes)])}"
    publish("limits", text, arguments.write)
    late = any(outcome.overrun > max(1, arguments.limit / 10) for outcome in outcomes)
    unanswered = any(o.solver and not (o.refused or o.answered) for o in outcomes)
    sys.exit(late or unanswered)


if __name__ == "__main__":
    main()
