"""A workspace is what the page opens: some files, and the command that runs them."""

import posixpath
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from scspl.base.text import clean, encoding_of, unpack
from scspl.formats.read_uai import evidence_paths
from scspl.loading import format_of
from scspl.tooling.roles import RoleScanner

TOO_BIG = re.compile(r"too big for a browser", re.IGNORECASE)
"""A comment with this text marks a model or a command that is too slow in a browser."""


class Workspace(NamedTuple):
    files: Mapping[str, bytes]
    command: str
    """The arguments of `scspl`."""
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
    """Convert files to the page's form, a string with one character for each byte."""
    return [(name, data.decode("latin-1")) for name, data in files.items()]


def unpacked(files: Iterable[tuple[str, str]]) -> dict[str, bytes]:
    return {name: data.encode("latin-1") for name, data in files}


def tokens(model: bytes) -> Iterator[tuple[str, str]]:
    """The role and the text of each token. The model need not compile: it may be an exercise."""
    text = clean(model.decode(encoding_of(model), "replace"))
    return ((role, piece) for _, role, piece in RoleScanner().scan(text))


def pieces(model: bytes, role: str) -> list[str]:
    """The tokens of a model that have one role, such as its strings or its comments."""
    return [piece for found, piece in tokens(model) if found == role]


def path_in(model: str, string: str) -> str:
    """The path that a string in a model names, joined to the folder of the model."""
    return posixpath.normpath(posixpath.join(posixpath.dirname(model), string))


def named_by(name: str, data: bytes) -> Iterator[str]:
    """The paths that a file may read: the strings of a model, or the evidence of a network."""
    path = Path(name)
    if format_of(path) == ".scsp":
        for string in pieces(unpack(data, name), "string"):
            yield path_in(name, string[1:-1])
    elif format_of(path) in (".uai", ".lg"):
        yield from (evidence.as_posix() for evidence in evidence_paths(path))


def gathered(
    names: Iterable[str], available: Mapping[str, Any], read: Callable[[Any], bytes] = bytes
) -> dict[str, bytes]:
    """The named files that are available, with all files that they name, directly or indirectly."""
    found: dict[str, bytes] = {}
    waiting = list(names)
    for name in waiting:
        if name in available and name not in found:
            found[name] = read(available[name])
            waiting += named_by(name, found[name])
    return found
