"""What the benchmarks share: finding data, timing processes, and putting tables into the manual.

Linux includes a parent's memory in the peak memory of its child, so this module imports no large
library.
"""

import argparse
import csv
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

DOCS = Path(__file__).resolve().parent.parent / "docs"
MODELS = Path(__file__).resolve().with_name("models")
OTHER_SOLVERS = Path(__file__).resolve().with_name("other_solvers")
SCSPL = [str(Path(sys.executable).with_name("scspl"))]

Tables = dict[str, list[Sequence[object]]]
"""An instance's CSV files: for each name without `.csv`, the header and then the other rows."""

_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


class Run(NamedTuple):
    seconds: float
    megabytes: float
    """The peak memory of the largest process that the command starts."""
    status: int
    output: str
    errors: str = ""

    def result(self) -> dict[str, Any]:
        """The last directive's entry in the output of `scspl --json`; empty if there is none."""
        results = json.loads(self.output)["results"] if self.output else []
        return dict(results[-1]) if results else {}


def run(command: Sequence[object], timeout: float = 600) -> Run:
    """Run a command and measure it. After `timeout` seconds it is killed, with its children."""
    # Without cached byte code, start-up would be mostly the compiling of Python.
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        start = time.perf_counter()
        process = subprocess.Popen(
            list(map(str, command)),
            stdout=output,
            stderr=errors,
            env=environment | _ONE_THREAD,
            start_new_session=True,
        )
        timer = threading.Timer(timeout, os.killpg, (process.pid, signal.SIGKILL))
        timer.start()
        try:
            _, status, usage = os.wait4(process.pid, 0)
        except KeyboardInterrupt:
            os.killpg(process.pid, signal.SIGKILL)
            raise
        finally:
            timer.cancel()
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        unit = 1 if sys.platform == "darwin" else 1024
        text = output.read().decode() if process.returncode >= 0 else ""
        errors.seek(0)
        megabytes = usage.ru_maxrss * unit / 1e6
        return Run(seconds, megabytes, process.returncode, text, errors.read().decode())


def scspl(*arguments: object) -> Run:
    """Run the `scspl` command, and exit if it fails."""
    done = run([*SCSPL, *arguments])
    if done.status:
        sys.exit(f"scspl {' '.join(map(str, arguments))}: exit status {done.status}")
    return done


def generated(folder: Path, name: str, family: str) -> Path:
    """Generate a model. `family` holds the arguments of `scspl generate`."""
    path = folder / f"{name}.scsp"
    scspl("generate", *family.split(), "-o", path)
    return path


def write_tables(folder: Path, tables: Tables) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file, lineterminator="\n").writerows(rows)


def family_of(name: str) -> str:
    """The family of an instance, such as `nurses` for `nurses/7`."""
    return name.partition("/")[0]


def is_selected(name: str, only: Sequence[str] | None) -> bool:
    """Whether `--only` is absent, or names the instance or its family."""
    return not only or name in only or family_of(name) in only


def find_instances(data: Path, names: Iterable[str], only: Sequence[str] | None) -> list[str]:
    """The selected instances that are in the folder of data. The missing instances are reported.

    The instances that generate.py wrote for a family, such as `teams/seed0`, are added.
    """
    if not data.is_dir():
        sys.exit(f"error: there is no folder {data}; benchmarks/README.md says how to make it")
    found, missing = [], []
    for name in names:
        seeded = sorted(data.glob(f"{family_of(name)}/seed*"))
        found += [path.relative_to(data).as_posix() for path in seeded]
        if any((data / name).glob("*.csv")):
            found.append(name)
        elif not seeded and is_selected(name, only):
            missing.append(name)
    if missing:
        note(f"warning: these instances are not in {data}, and are left out:", ", ".join(missing))
    return [name for name in dict.fromkeys(found) if is_selected(name, only)]


def require_instances(names: Sequence[str]) -> None:
    if not names:
        sys.exit("error: there is no instance to run; benchmarks/README.md says how to get them")


def model_text(name: str) -> str:
    """The model for an instance, such as `nurses/7`."""
    family, _, instance = name.partition("/")
    if family == "knapsack":  # There is a model for each number of objectives, as in `2D-100_1`.
        family += instance[0]
    return (MODELS / f"{family}.scsp").read_text(encoding="utf-8")


def copy_with_model(data: Path, name: str, scratch: Path, text: str | None = None) -> Path:
    """Copy an instance's CSV files to a new folder, and add the model `text` or else the family's
    model. Returns the model's path."""
    folder = Path(tempfile.mkdtemp(dir=scratch))
    for file in (data / name).glob("*.csv"):
        shutil.copyfile(file, folder / file.name)
    (folder / "model.scsp").write_text(text or model_text(name), encoding="utf-8")
    return folder / "model.scsp"


def parser(description: str | None) -> argparse.ArgumentParser:
    made = argparse.ArgumentParser(description=description)
    made.add_argument("--write", action="store_true", help="put the results into the manual")
    return made


def data_parser(description: str | None) -> argparse.ArgumentParser:
    """The arguments of a benchmark that reads the folders that convert.py and generate.py write."""
    made = parser(description)
    made.add_argument("data", type=Path, metavar="DATA", help="the folder of instances")
    made.add_argument("--only", nargs="+", metavar="NAME", help="some families or instances")
    return made


def note(*words: object, sep: str = " ") -> None:
    print(*words, sep=sep, file=sys.stderr, flush=True)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def _count_rows(markdown: str) -> int:
    return sum(line.startswith("|") for line in markdown.splitlines())


def publish(name: str, text: str, write: bool) -> None:
    """Print the text. With `write`, also put it between the manual's markers with this name."""
    print(text, end="\n\n", flush=True)
    if not write:
        return
    start, end = f"<!-- {name} -->", f"<!-- /{name} -->"
    between = re.compile(f"{re.escape(start)}.*{re.escape(end)}", re.DOTALL)
    for page in DOCS.glob("*.md"):
        old = page.read_text(encoding="utf-8")
        if section := between.search(old):
            if _count_rows(text) < _count_rows(section[0]):
                sys.exit(f"{page.name} is unchanged: the new table `{name}` has fewer rows")
            page.write_text(between.sub(lambda _: f"{start}\n{text}\n{end}", old), encoding="utf-8")
            return
    sys.exit(f"no page of the manual has the marker {start}")
