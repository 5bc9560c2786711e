"""Chooses which files of a teacher's folder are published.

Anyone who can see the site can read them. So only the models are chosen, with the files that
they name and those that the teacher lists.
"""

import os
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from scspl.base import limits
from scspl.base.errors import Diagnostic, Place, ScsplError, warning
from scspl.base.text import unreadable
from scspl.loading import format_of
from scspl.playground.catalogue import DATA, MODELS
from scspl.playground.workspace import gathered, named_by


def read_course(
    folder: Path, included: Iterable[Path], site_folder: Path | None
) -> tuple[dict[str, bytes], dict[str, str]]:
    """Return the files to publish, and the reason for each data file or link that is left out.
    `included` are files under the folder to publish as well, even hidden ones or links."""
    if not folder.is_dir():
        reason = "it is not a folder" if folder.exists() else "there is no such folder"
        raise ScsplError("unreadable-file", f"cannot read {folder}: {reason}")
    root = folder.resolve()
    found = {_name(path, folder): path for path in _walk(folder, site_folder)}
    refused = {name: why for name, path in found.items() if (why := _link_fault(path, root))}
    allowed = {name: path for name, path in found.items() if name not in refused and path.is_file()}
    waiting = [name for name in allowed if format_of(Path(name)) in MODELS]
    for path in included:
        waiting.append(_included_name(path, folder))
        allowed[waiting[-1]] = path
    files = gathered(waiting, allowed, _read)
    left_out = {
        name: refused.get(name, "no model names it")
        for name in found
        if name not in files and (name in refused or format_of(Path(name)) in DATA)
    }
    return files, left_out


def missing(files: Mapping[str, bytes], folder: Path) -> Iterator[Diagnostic]:
    """Warn about each file that a model names, but that is not published."""
    for name, data in files.items():
        for other in dict.fromkeys(named_by(name, data)):
            if other not in files and format_of(Path(other)) in (*MODELS, *DATA):
                message = f"this model names `{other}`, which is not in the site"
                hint = f"put a copy in {folder}, and name it by a relative path"
                yield warning("unreadable-file", message, hint, Place(str(folder / name)))


def _name(path: Path, folder: Path) -> str:
    return unicodedata.normalize("NFC", path.relative_to(folder).as_posix())


def _is_hidden(name: str) -> bool:
    # Office programs keep a lock file, `~$NAME`, beside an open workbook.
    return name.startswith((".", "~$"))


def _walk(folder: Path, site_folder: Path | None) -> Iterator[Path]:
    """The files and the links under a folder, except hidden ones. No link is followed."""
    skipped = site_folder and site_folder.resolve()
    try:
        paths = sorted(path for path in folder.iterdir() if not _is_hidden(path.name))
    except OSError as error:
        raise unreadable(folder, error) from None
    # A Windows junction is not a symbolic link, but also leads elsewhere.
    folders = [p for p in paths if p.is_dir() and p.resolve() == folder.resolve() / p.name]
    yield from (path for path in paths if path not in folders)
    for path in folders:
        if path.resolve() != skipped:
            yield from _walk(path, site_folder)


def _link_fault(path: Path, root: Path) -> str | None:
    """The reason not to follow a link that `_walk` found; None if the path is safe."""
    target = Path(os.path.realpath(path))
    if not target.is_relative_to(root):
        return "it is a link that leads out of the folder"
    if any(map(_is_hidden, target.relative_to(root).parts)):
        return "it is a link to a hidden file"
    if not path.exists():
        return "it is a broken link"
    return "it is a link to a folder" if path.is_dir() else None


def _included_name(path: Path, folder: Path) -> str:
    if not path.is_file():
        reason = "it is not a file" if path.exists() else "there is no such file"
        hint = f"give the path of each file, as in `--include {folder / 'extra.csv'}`"
        raise ScsplError("unreadable-file", f"cannot include {path}: {reason}", hint)
    for inner, outer in (
        (Path(os.path.abspath(path)), Path(os.path.abspath(folder))),
        (path.parent.resolve() / path.name, folder.resolve()),
    ):
        if inner.is_relative_to(outer):
            return _name(inner, outer)
    message = f"cannot include {path}: it is not under {folder}"
    raise ScsplError("unreadable-file", message, f"put a copy in {folder}")


def _read(path: Path) -> bytes:
    try:
        limits.check("file", path.stat().st_size, f"reading {path}")
        return path.read_bytes()
    except OSError as error:
        raise unreadable(path, error) from None
