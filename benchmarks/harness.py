"""What the benchmarks share: timing whole processes, and putting tables into the manual.

Linux counts a parent's memory in its child's peak, so this imports nothing heavy.
"""

import argparse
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
SCSPL = [str(Path(sys.executable).with_name("scspl"))]

_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


class Run(NamedTuple):
    seconds: float
    megabytes: float
    """The peak of the largest process, if the command starts several."""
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


def model_beside(instance: Path, scratch: Path, text: str | None = None) -> Path:
    """Copy an instance's data to a new folder, and add `text` or else its family's model."""
    folder = Path(tempfile.mkdtemp(dir=scratch))
    for file in instance.iterdir():
        shutil.copyfile(file, folder / file.name)
    (folder / "model.scsp").write_text(text or (instance.parent / "model.scsp").read_text())
    return folder / "model.scsp"


def parser(description: str | None) -> argparse.ArgumentParser:
    made = argparse.ArgumentParser(description=description)
    made.add_argument("--write", action="store_true", help="put the results into the manual")
    return made


def note(*words: object, sep: str = " ") -> None:
    print(*words, sep=sep, file=sys.stderr, flush=True)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def publish(name: str, text: str, write: bool) -> None:
    """Print the text. With `write`, also put it between the manual's markers with this name."""
    print(text, end="\n\n", flush=True)
    if not write:
        return
    start, end = f"<!-- {name} -->", f"<!-- /{name} -->"
    between = re.compile(f"{re.escape(start)}.*{re.escape(end)}", re.DOTALL)
    for page in DOCS.glob("*.md"):
        old = page.read_text(encoding="utf-8")
        if between.search(old):
            page.write_text(between.sub(lambda _: f"{start}\n{text}\n{end}", old), encoding="utf-8")
            return
    sys.exit(f"no page of the manual has the marker {start}")
