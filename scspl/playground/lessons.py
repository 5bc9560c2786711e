"""Finds the files and the earlier commands that each code block of a manual page needs to run.

A `scsp` block is a whole model, saved under the name that the next block's first command reads.
A block marked with a file's name, such as `csv hours.csv`, is saved under it. A `console` block
holds commands after `$ `.
"""

import re
import shlex
from collections.abc import Mapping

from scspl.playground.workspace import Workspace, gathered

_SHELL_SIGNS = re.compile(r"[|<>;&*$`#]")
_FILE = re.compile(r"[\w./-]+\.[A-Za-z]\w*")


def command_of(line: str) -> str | None:
    """The arguments after `$ scspl`; None for another command, or one that needs a shell."""
    command = line.removeprefix("$ scspl ")
    return None if command == line or _SHELL_SIGNS.search(command) else command


class Lesson:
    """The files that exist so far, while the code blocks of one page are read in order."""

    def __init__(self, examples: Mapping[str, bytes], beside: Mapping[str, bytes] = {}) -> None:
        """`beside` has the files under the page's folder, such as the tutorial's marking models."""
        self._files = {**examples, **{f"examples/{name}": d for name, d in examples.items()}}
        self._files |= beside
        self._writers: dict[str, Workspace] = {}
        """For each file that is in no block, the first command that names it, and so writes it."""

    def save(self, name: str, text: str) -> None:
        self._files[name] = text.encode()

    def model(self, text: str, following: str) -> Workspace:
        """The workspace for a model. `following` has the commands after it, if there are any."""
        first = following.partition("\n")[0]
        words = re.split(r"[|>]", first)[0].split()
        name = next((word for word in words if re.fullmatch(r"[\w.-]+\.scsp", word)), None)
        if name is None:
            files = {**self._files, "model.scsp": text.encode()}
            return Workspace(gathered(["model.scsp"], files), "model.scsp")
        self.save(name, text)
        return self._workspace(command_of(first) or name)

    def command(self, command: str) -> Workspace:
        workspace = self._workspace(command)
        for word in shlex.split(command):
            if _FILE.fullmatch(word) and word not in self._files:
                self._writers.setdefault(word, workspace)
        return workspace

    def _workspace(self, command: str) -> Workspace:
        words = shlex.split(command)
        files, before = gathered(words, self._files), []
        for name, writer in self._writers.items():
            read = name in words or any(f'"{name}"'.encode() in data for data in files.values())
            if read and name not in self._files:
                files = {**files, **{n: d for n, d in writer.files.items() if n not in files}}
                before += [*writer.before, writer.command]
        return Workspace(files, command, tuple(dict.fromkeys(before)))
