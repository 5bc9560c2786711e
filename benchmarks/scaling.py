"""Measures start-up time, how time and memory grow with input size, and time to refuse bad
input."""

import random
import statistics
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from contestants import title
from harness import DOCS, SCSPL, Run, generated, parser, publish, run, scspl, table

_OVERSIZED = {
    "a domain of 10^12 values": ("scsp", "semiring weighted; var x in 1..10^12;"),
    "a loop of 10^12 iterations": (
        "scsp",
        "semiring weighted; for i in 1..10^12 { constraint i; }",
    ),
    "`9^9^9^9`": ("scsp", "semiring weighted; constraint 9^9^9^9;"),
    "`1e999999999`": ("scsp", "semiring weighted; constraint 1e999999999;"),
    "100,000 nested brackets": (
        "scsp",
        f"semiring weighted; constraint {'(' * 10**5}1{')' * 10**5};",
    ),
    "a header that claims 10^12 variables": ("wcsp", f"big {10**12} 2 1 10\n2 2\n"),
}


def _median(command: Sequence[object], repeats: int) -> Run:
    runs = sorted(run(command) for _ in range(repeats))
    if any(done.status for done in runs):
        sys.exit(f"{' '.join(map(str, command))} failed")
    return runs[repeats // 2]


def _cell(done: Run) -> str:
    return f"{done.seconds:.2f} s, {done.megabytes:.0f} MB"


def _start_up() -> str:
    small = [*SCSPL, DOCS.parent / "examples" / "dinner.scsp"]
    imports = [sys.executable, "-c", "import numpy, lark"]
    pairs = [(_median(small, 1).seconds, _median(imports, 1).seconds) for _ in range(21)]
    ours, base = (statistics.median(times) for times in zip(*pairs, strict=True))
    return (
        f"`scspl examples/dinner.scsp` takes {ours:.2f} s, which is {ours / base:.2f} times as "
        'long as `python -c "import numpy, lark"`.'
    )


def _rows(folder: Path, count: int) -> Path:
    path, rng = folder / "rows.scsp", random.Random(0)
    with path.open("w") as file:
        file.write(f"semiring weighted; var x[0..{count // 10_000}] in 1..100;\n")
        for at in range(count // 10_000):
            file.write(f"constraint (x[{at}], x[{at + 1}]) {{\n")
            for row in range(10_000):
                file.write(f"({row // 100 + 1}, {row % 100 + 1}) -> {rng.randrange(1000)};\n")
            file.write("}\n")
    return path


def _csv(folder: Path, count: int) -> Path:
    path, rng = folder / "data.scsp", random.Random(0)
    with (folder / "data.csv").open("w") as file:
        file.write("a,b,cost\n")
        for row in range(count):
            file.write(f"{row // 100},{row % 100},{rng.randrange(1000)}\n")
    path.write_text(
        'semiring weighted; param cost = csv("data.csv");\n'
        f"var x in 0..{count // 100 - 1}; var y in 0..99; constraint cost[x, y];"
    )
    return path


def _loop(folder: Path, count: int) -> Path:
    path = folder / "loop.scsp"
    path.write_text(
        f"semiring weighted; var x[0..{count}] in 1..10;\n"
        f"for i in 1..{count} {{ constraint abs(x[i] - x[i - 1] - i mod 3); }}"
    )
    return path


def _chain(ending: str) -> Callable[[Path, int], Path]:
    """A function that writes a chain of binary tables with `count` tuples in all, in this
    format."""

    def make(folder: Path, count: int) -> Path:
        path, rng, tables = folder / f"chain.{ending}", random.Random(0), count // 2500
        with path.open("w") as file:
            if ending == "wcsp":
                file.write(f"chain {tables + 1} 50 {tables} {10**9}\n{'50 ' * (tables + 1)}\n")
            elif ending == "uai":
                file.write(f"MARKOV {tables + 1} {'50 ' * (tables + 1)} {tables}\n")
                file.writelines(f"2 {at} {at + 1}\n" for at in range(tables))
            else:
                file.write(f"{{problem {{name chain mustbe <{10**9}}}\n")
                file.write(f"variables [{'50 ' * (tables + 1)}]\nfunctions {{\n")
            for at in range(tables):
                costs = [rng.randrange(1, 1000) for _ in range(2500)]
                if ending == "wcsp":
                    file.write(f"2 {at} {at + 1} 0 2500\n")
                    file.writelines(f"{k // 50} {k % 50} {c}\n" for k, c in enumerate(costs))
                elif ending == "uai":
                    file.write(f"2500 {' '.join(f'0.{c:03}' for c in costs)}\n")
                else:
                    listed = " ".join(map(str, costs))
                    file.write(f"f{at} {{scope [{at} {at + 1}] costs [{listed}]}}\n")
            file.write("}}\n" * (ending == "cfn"))
        return path

    return make


def _growth(folder: Path) -> str:
    rows = []
    for name, make, count in (
        ("table rows in a `.scsp` file", _rows, 100_000),
        ("constraints from a loop", _loop, 10_000),
        ("rows of a CSV file", _csv, 50_000),
        ("tuples in a `.wcsp` file", _chain("wcsp"), 500_000),
        ("costs in a `.cfn` file", _chain("cfn"), 500_000),
        ("potentials in a `.uai` file", _chain("uai"), 500_000),
    ):
        usual, big = (scspl("check", make(folder, size)) for size in (count, 10 * count))
        ratios = f"{big.seconds / usual.seconds:.1f}, {big.megabytes / usual.megabytes:.1f}"
        rows.append([f"{count:,} {name}", _cell(usual), _cell(big), ratios])
    return table(["Input", "At that size", "At ten times the size", "Ratios of time, memory"], rows)


def _chains(folder: Path) -> str:
    rows, path, cost = [], folder / "chain.scsp", "(i * x[i] + 3 * x[i - 1]) mod 10"
    for semiring in ("weighted", "fuzzy", "probabilistic"):
        level = cost if semiring == "weighted" else f"1 - ({cost}) / 20"
        path.write_text(
            f"semiring {semiring}; param n = 1; var x[0..n] in 1..5;\n"
            f"for i in 1..n {{ constraint {level}; }}"
        )
        short, long = (scspl(path, "-D", f"n={count}") for count in (1000, 10_000))
        ratio = f"{long.seconds / short.seconds:.1f}"
        rows.append([f"`{semiring}`", _cell(short), _cell(long), ratio])
    return table(["Semiring", "1,000 variables", "10,000 variables", "Ratio of times"], rows)


def _loading(folder: Path, files: list[Path]) -> str:
    paths = {"80×79 queens": generated(folder, "queens", "queens -n 80")}
    paths |= {title(path): path for path in files}
    rows = ([name, _cell(_median([*SCSPL, "check", path], 3))] for name, path in paths.items())
    return table(["Model", "`scspl check`"], rows)


def _refusals(folder: Path) -> str:
    rows = []
    for name, (ending, text) in _OVERSIZED.items():
        path = folder / f"absurd.{ending}"
        path.write_text(text)
        done = run([*SCSPL, path], timeout=20)
        rows.append([name, _cell(done) if done.status == 1 else "**not refused**"])
    return table(["Input", "Refused in"], rows)


def main() -> None:
    options = parser(__doc__)
    options.add_argument("files", type=Path, nargs="*", help="to time the loading of")
    arguments = options.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        publish("scaling: start-up", _start_up(), arguments.write)
        publish("scaling: loading", _loading(folder, arguments.files), arguments.write)
        publish("scaling: refusals", _refusals(folder), arguments.write)
        publish("scaling: growth", _growth(folder), arguments.write)
        publish("scaling: chains", _chains(folder), arguments.write)


if __name__ == "__main__":
    main()
