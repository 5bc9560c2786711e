"""What the page opens: some files, and the command that runs them."""

import posixpath
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from scspl.base.text import clean, encoding_of
from scspl.tooling.context import Context

TOO_BIG = re.compile(r"too big for a browser", re.IGNORECASE)
"""In a comment, this marks a model or a lesson's commands."""


class Workspace(NamedTuple):
    files: Mapping[str, bytes]
    command: str
    """What follows `scspl`."""
    before: tuple[str, ...] = ()
    """Commands that write files which this one reads."""
    too_big: bool = False

    def as_json(self) -> dict[str, Any]:
        return {
            "files": packed(self.files),
            "command": self.command,
            "before": self.before,
            "tooBig": self.too_big,
        }


def packed(files: Mapping[str, bytes]) -> list[tuple[str, str]]:
    """Files as the page holds them: a character for each byte."""
    return [(name, data.decode("latin-1")) for name, data in files.items()]


def unpacked(files: Iterable[tuple[str, str]]) -> dict[str, bytes]:
    return {name: data.encode("latin-1") for name, data in files}


def pieces(model: bytes, role: str) -> list[str]:
    """A model's strings, say, or its comments. It need not compile: it may be an exercise."""
    text = clean(model.decode(encoding_of(model), "replace"))
    return [piece for _, found, piece in Context().scan(text) if found == role]


def named_by(name: str, data: bytes) -> Iterator[str]:
    """The paths that a file may read, from the same folder as its own name."""
    if not name.lower().endswith(".scsp"):
        yield f"{name}.evid"
        return
    for string in pieces(data, "string"):
        yield posixpath.normpath(posixpath.join(posixpath.dirname(name), string[1:-1]))


def gathered(names: Iterable[str], available: Mapping[str, bytes]) -> dict[str, bytes]:
    """Those of the files that exist, and all that they name in turn."""
    found: dict[str, bytes] = {}
    waiting = list(names)
    for name in waiting:
        if name in available and name not in found:
            found[name] = available[name]
            waiting += named_by(name, found[name])
    return found
