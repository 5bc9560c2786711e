"""A folder of models and data, as the page lists it: the examples, or a teacher's own."""

import os
import shlex
import unicodedata
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple, NoReturn

import scspl.examples
from scspl.base import limits
from scspl.base.errors import Diagnostic, Place, ScsplError, warning
from scspl.formats import READ
from scspl.loading import format_of
from scspl.playground.workspace import TOO_BIG, Workspace, gathered, named_by, pieces

EXAMPLES = Path(scspl.examples.__file__).parent
MODELS = (".scsp", *READ)
DATA = (".csv", ".tsv", ".xlsx", ".json")


class Item(NamedTuple):
    name: str
    summary: str
    workspace: Workspace
    """A data file has no command, and joins the model that is open."""


def read_folder(folder: Path, skip: Path | None = None) -> dict[str, bytes]:
    """The models and data under a folder, and whatever else there the models name.

    Nothing more is read, since all of it will be published.
    """
    if not folder.is_dir():
        reason = "it is not a folder" if folder.exists() else "there is no such folder"
        raise ScsplError("unreadable-file", f"cannot read {folder}: {reason}")
    paths = {
        unicodedata.normalize("NFC", path.relative_to(folder).as_posix()): path
        for path in _walk(folder, skip and skip.resolve())
    }
    files: dict[str, bytes] = {}
    waiting = [name for name in paths if format_of(Path(name)) in (*MODELS, *DATA)]
    for name in waiting:
        if name in paths and name not in files:
            files[name] = _read(paths[name])
            waiting += named_by(name, files[name])
    return files


def _walk(folder: Path, skip: Path | None) -> Iterator[Path]:
    for parent, folders, names in os.walk(folder, onerror=_refuse):
        folders[:] = sorted(
            name for name in folders if name[0] != "." and Path(parent, name).resolve() != skip
        )
        # Office programs keep a lock file, `~$NAME`, beside an open workbook.
        paths = (Path(parent, name) for name in sorted(names) if not name.startswith((".", "~$")))
        yield from filter(Path.is_file, paths)


def _read(path: Path) -> bytes:
    try:
        limits.check("file", path.stat().st_size, f"reading {path}")
        return path.read_bytes()
    except OSError as error:
        _refuse(error)


def _refuse(error: OSError) -> NoReturn:
    reason = (error.strerror or str(error)).lower()
    raise ScsplError("unreadable-file", f"cannot read {error.filename}: {reason}") from None


def items(files: Mapping[str, bytes]) -> Iterator[Item]:
    """Each model with the files that it names, and then the data that no model names."""
    models = {name: gathered([name], files) for name in files if format_of(Path(name)) in MODELS}
    parts = {
        part for name, own in models.items() for part in own if name not in gathered([part], own)
    }
    for name, own in models.items():
        if name not in parts or _stands_alone(own[name]):
            yield _model(name, own)
    for name in files:
        if name not in models and name not in parts:
            yield Item(name, "", Workspace({name: files[name]}, ""))


def _stands_alone(included: bytes) -> bool:
    """Whether a file that another includes is a model too, and not just some rules."""
    return "semiring" in pieces(included, "statement")


def _model(name: str, files: Mapping[str, bytes]) -> Item:
    comments = pieces(files[name], "comment") if name.lower().endswith(".scsp") else []
    summaries = (comment.strip("# ") for comment in comments[:1] if not TOO_BIG.match(comment, 2))
    command = shlex.quote(f"./{name}" if name.startswith("-") else name)
    too_big = any(map(TOO_BIG.search, comments))
    return Item(name, next(summaries, "")[:200], Workspace(files, command, too_big=too_big))


def missing(files: Mapping[str, bytes], folder: Path) -> Iterator[Diagnostic]:
    """A model that runs on the teacher's machine may read a file that the site does not get."""
    for name, data in files.items():
        for other in dict.fromkeys(named_by(name, data)):
            if other not in files and format_of(Path(other)) in (*MODELS, *DATA):
                message = f"this model names `{other}`, which is not in the site"
                hint = f"put it in {folder}, and name it by a relative path"
                yield warning("unreadable-file", message, hint, Place(str(folder / name)))
