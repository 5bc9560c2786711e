"""Runs the command inside the playground's web worker. Requests and replies are JSON."""

import contextlib
import gc
import io
import json
import os
import shlex
import shutil
import sys
import tempfile
import time
from argparse import Namespace
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from scspl.base.errors import Diagnostic, ScsplError
from scspl.cli import run, terminal
from scspl.cli.arguments import SUBCOMMANDS
from scspl.cli.main import main
from scspl.cli.progress import progress_parts
from scspl.cli.session import ModelRun
from scspl.core.results import Progress
from scspl.model import Model
from scspl.playground.assistance import Assistant
from scspl.playground.file_encodings import as_edited, editable
from scspl.playground.workspace import packed, unpacked
from scspl.report.answer import ENDINGS, write_answer
from scspl.report.html import Page
from scspl.report.style import Style
from scspl.semirings import Semiring

Send = Callable[[str, str], None]
"""Sends a message to the page at once: its kind, `print` or `progress`, and its text."""

_Pairs = Sequence[tuple[str, str]]
"""The entries of a map whose keys are the names of files."""

_MAX_MESSAGES_PER_SECOND = 200
"""Lines beyond this rate, as in a trace, are buffered and sent to the page together."""
_INSTALLED_ONLY = ("lsp", "playground")


def start(send: Send) -> "Bridge":
    # Pyodide would import from the working folder, and so run a shared link's `csv.py`.
    sys.path[:] = [entry for entry in sys.path if entry not in ("", os.getcwd())]
    terminal.prepare()
    bridge = Bridge(Path(tempfile.mkdtemp()), send)
    bridge.check("model.scsp", "semiring fuzzy;", [])  # Builds the parser's tables.
    return bridge


class _PageOutput(io.TextIOBase):
    """Replaces standard output and standard error, and sends the text to the page."""

    style = Style(colour=True)

    def __init__(self, send: Send) -> None:
        self._send, self._buffer = send, list[str]()
        self._second = self._sent = 0

    def write(self, text: str) -> int:
        self._buffer.append(text)
        if (second := int(time.monotonic())) != self._second:
            self._second, self._sent = second, 0
        if self._sent < _MAX_MESSAGES_PER_SECOND and text.endswith("\n"):
            self.flush()
        return len(text)

    def flush(self) -> None:
        if self._buffer:
            text, self._buffer = "".join(self._buffer), []
            self._sent += 1
            self._send("print", text)


class _PageProgress(contextlib.AbstractContextManager[None]):
    """Sends progress to the page, as Pyodide has no thread for the terminal's progress line."""

    def __init__(self, semiring: Semiring, send: Send) -> None:
        self._semiring, self._send = semiring, send

    def update(self, progress: Progress) -> None:
        self._send("progress", "   ".join(progress_parts(progress, self._semiring)))

    def __exit__(self, *_: object) -> None:
        self._send("progress", "")


class _BrowserRun(ModelRun):
    def __init__(self, arguments: Namespace, send: Send) -> None:
        super().__init__(arguments)
        self._send, self.wants_report = send, True
        self.report: Page | None = None

    def progress_line(self, model: Model) -> _PageProgress:
        return _PageProgress(model.problem.semiring, self._send)

    def export(self, path: Path) -> Sequence[Diagnostic]:
        """Write the report or the answer, and return the warnings."""
        if self.report and path.suffix == ".html":
            path.write_text(self.report.render(self.diagnostics), "utf-8")
            return ()
        return write_answer(*self.answer, path) if self.answer else ()

    def finish(self) -> int:
        """Keep the report without rendering it. Rendering may be slow, so it waits for `export`."""
        self.report = self._page
        if not self.arguments.html:
            self._page = None
        return super().finish()


class Bridge:
    """Each public method is a job that the page may ask for.

    A job's `encodings` argument gives the encoding in which the user edited each file.
    """

    def __init__(self, home: Path, send: Send) -> None:
        self._home, self._folder, self._send = home, home / "files", send
        self._assistant = Assistant()
        self.complete, self.describe = self._assistant.complete, self._assistant.describe
        self._session: _BrowserRun | None = None

    def answer(self, request: str) -> str:
        arguments = json.loads(request)
        return json.dumps(getattr(self, arguments.pop("job"))(**arguments))

    def decode(self, name: str, files: _Pairs, encodings: _Pairs = ()) -> dict[str, Any]:
        return editable(name, unpacked(files), dict(encodings).get(name))

    def check(
        self, name: str, text: str, files: _Pairs, encodings: _Pairs = ()
    ) -> list[dict[str, Any]]:
        try:
            with self._working_folder(as_edited(unpacked(files), dict(encodings))):
                return self._assistant.check(text, Path(name))
        except Exception as error:
            found = terminal.diagnose(error)
            return [{"from": 0, "to": 0, "severity": "error", "message": str(d)} for d in found]

    def run(self, commands: Sequence[str], files: _Pairs, encodings: _Pairs = ()) -> dict[str, Any]:
        """Run commands until one fails.

        Return how many succeeded, the files written and removed, and the formats for `export`.
        """
        screen, given, after = _PageOutput(self._send), dict[str, bytes](), dict[str, bytes]()
        status, succeeded, self._session = 0, 0, None
        with contextlib.redirect_stdout(screen), contextlib.redirect_stderr(screen):
            try:
                given = after = as_edited(unpacked(files), dict(encodings))
                with self._working_folder(given):
                    for command in commands:
                        if status := self._command(command):
                            break
                        succeeded += 1
                    paths = filter(Path.is_file, Path().rglob("*"))
                    after = {path.as_posix(): path.read_bytes() for path in paths}
            except Exception as error:
                terminal.complain(terminal.diagnose(error))
                status, succeeded = terminal.FAILED, 0  # The written files are not returned.
            finally:
                screen.flush()
                gc.unfreeze()  # A command freezes its model, and this process outlives it.
        outcome: dict[str, Any] = {
            "status": status,
            "succeeded": succeeded,
            "written": packed({name: d for name, d in after.items() if given.get(name) != d}),
            "removed": [name for name in given if name not in after],
        }
        if session := self._session:
            formats = [*([".html"] if session.report else ()), *(ENDINGS if session.answer else ())]
            outcome |= {"name": Path(session.arguments.model).stem, "formats": formats}
        return outcome

    def export(self, ending: str) -> dict[str, str | None] | None:
        """Return the last run's answer as the contents of a file, with any warnings or errors."""
        if not self._session:
            return None
        path, content = self._home / f"answer{ending}", None
        try:
            diagnostics = self._session.export(path)
            content = path.read_bytes().decode("latin-1") if path.exists() else None
        except Exception as error:
            diagnostics = terminal.diagnose(error)
        path.unlink(missing_ok=True)
        note = " ".join(map(str, diagnostics)).replace(f"{self._home}/", "")
        return {"content": content, "note": note}

    def _command(self, command: str) -> int:
        try:
            argv = shlex.split(command)
        except ValueError as error:
            message = f"cannot read the command: {str(error).lower()}"
            raise ScsplError("bad-option", message) from None
        argv = argv[1:] if argv[:1] == ["scspl"] else argv  # As pasted from the manual.
        if argv and argv[0] in _INSTALLED_ONLY:
            raise ScsplError("refused", f"`{argv[0]}` needs the installed `scspl` command")
        try:
            if argv and argv[0] in SUBCOMMANDS:
                return main(argv)
            arguments = run.parse(argv)
        except SystemExit as stop:  # From argparse.
            return int(stop.code or 0)
        self._session = _BrowserRun(arguments, self._send)
        return run.perform(self._session)

    @contextlib.contextmanager
    def _working_folder(self, files: Mapping[str, bytes]) -> Iterator[None]:
        """Work in a folder with only these files. Undo `--limit`'s changes to the environment."""
        shutil.rmtree(self._folder, ignore_errors=True)
        self._folder.mkdir()
        for name, data in files.items():
            try:
                (self._folder / name).parent.mkdir(parents=True, exist_ok=True)
                (self._folder / name).write_bytes(data)
            except OSError:
                message = f"`{name}` is both a file and a folder, or is too long a name"
                raise ScsplError("unwritable-file", message, "remove that file") from None
        environment = dict(os.environ)
        try:
            with contextlib.chdir(self._folder):
                yield
        finally:
            os.environ.clear()
            os.environ.update(environment)
