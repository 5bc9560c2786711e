"""Writes files atomically, and keeps a backup when a file that the user has edited is replaced."""

import contextlib
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from scspl.base.errors import Diagnostic, ScsplError, failure_reason, warning
from scspl.base.text import COMPRESSED

FilePath = str | os.PathLike[str]


def unwritable(path: FilePath, reason: str, hint: str | None = None) -> ScsplError:
    return ScsplError("unwritable-file", f"cannot write {os.fspath(path)}: {reason}", hint)


def is_among(path: FilePath, files: Iterable[Path]) -> bool:
    """Whether the path is one of these regular files, under any name."""
    return os.path.isfile(path) and any(
        os.path.exists(file) and file.samefile(path) for file in files
    )


def check_writable(path: FilePath, inputs: Iterable[Path] = ()) -> None:
    """Refuse a path that cannot be written, or that is among the files that the run reads."""
    import tempfile

    if is_among(path, inputs):
        raise unwritable(path, "this run reads it", "choose another name")
    with reporting_failure(path):
        if Path(path).is_dir():
            raise unwritable(path, "it is a folder")
        if _is_device_or_pipe(path):
            return
        folder = Path(os.path.realpath(path)).parent
        if not folder.is_dir():
            raise unwritable(path, "there is no such folder")
        # Renaming would replace even a read-only file, so the file itself is tried too.
        with contextlib.suppress(FileNotFoundError):
            os.close(os.open(path, os.O_WRONLY))
        tempfile.TemporaryFile(dir=folder).close()


def write_file(path: FilePath, data: bytes) -> None:
    """Write all of the data or leave the file as it was. No backup is kept."""
    import safer

    check_writable(path)
    with reporting_failure(path):
        if _is_device_or_pipe(path):
            Path(path).write_bytes(data)
            return
        # If safer chose the temporary file, only its owner could read the new file.
        temporary = Path(os.path.realpath(path)).with_name(f".scspl-{os.urandom(8).hex()}.tmp")
        with safer.open(path, "wb", temp_file=temporary) as file:
            file.write(data)
            file.flush()
            # Some file systems report a full disk only here. With `temp_file`, this is a real file.
            os.fsync(file.fileno())  # type: ignore[attr-defined]


def write_output(path: FilePath, data: bytes, obsolete: Iterable[Path] = ()) -> list[Diagnostic]:
    """Write a file. Unless the old file is scspl's unedited output, rename it to a backup first.

    The `obsolete` files would be read with the new file by mistake, as an old `a.evid` is with a
    new `a.uai`, so they are renamed to backups too. A lazy iterable can thus find a file that only
    the previous one was hiding. A failure undoes all renaming. Returns a warning for each backup.
    """
    import shutil

    from scspl.base.checksums import record_checksum

    check_writable(path)
    target = Path(os.path.realpath(path) if os.path.islink(path) else path)
    warnings, stems, backup = [], None, None
    with reporting_failure(path), contextlib.ExitStack() as undo:
        if _holds_users_work(target, data):
            stems = _backup_stems(target)
            backup = _rename_to_backup(target, stems, undo)
            message = f"{os.fspath(path)} was edited, or may not have been written by scspl"
            warnings.append(warning("backup-kept", f"{message}, so it is kept as {backup}"))
        for file in obsolete:
            # All backups get the same number, so `a.backup-1.uai` reads `a.backup-1.evid`.
            stems = stems or _backup_stems(Path(path))
            renamed = _rename_to_backup(file, stems, undo)
            message = f"{file} would be read with the new {os.fspath(path)}"
            warnings.append(warning("backup-kept", f"{message}, so it is renamed to {renamed}"))
        write_file(path, data)
        undo.pop_all()
    if backup:
        with contextlib.suppress(OSError):  # Some file systems have no permissions.
            shutil.copymode(backup, target)
    if os.path.isfile(path):
        record_checksum(target, data)
    return warnings


@contextlib.contextmanager
def reporting_failure(path: FilePath) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError) as error:
        raise unwritable(path, failure_reason(error)) from None


def _is_device_or_pipe(path: FilePath) -> bool:
    """Whether the path is a device or a pipe, which is written in place and never replaced."""
    return os.path.exists(path) and not os.path.isfile(path)


def _holds_users_work(path: Path, replacement: bytes) -> bool:
    from scspl.base.checksums import is_unedited_output

    if not path.is_file() or not (size := path.stat().st_size):
        return False
    with contextlib.suppress(OSError):
        if size == len(replacement) and path.read_bytes() == replacement:
            return False
    return not is_unedited_output(path, replacement)


def _backup_stems(path: Path) -> tuple[str, str]:
    """The name without its endings, and the same for a new backup: `a`, `a.backup-1`.

    The number is higher than every number in use, so that the newest backup has the highest.
    """
    stem = Path(path.stem).stem if path.suffix.lower() in COMPRESSED else path.stem
    pattern = re.compile(rf"{re.escape(stem)}\.backup-([0-9]+)", re.IGNORECASE)
    numbers = (int(match[1]) for match in map(pattern.match, os.listdir(path.parent)) if match)
    return stem, f"{stem}.backup-{max(numbers, default=0) + 1}"


def _rename_to_backup(path: Path, stems: tuple[str, str], undo: contextlib.ExitStack) -> Path:
    """Rename a file to its backup name. The endings are kept, so the same programs open it."""
    old_stem, new_stem = stems
    backup = path.with_name(new_stem + path.name.removeprefix(old_stem))
    backup.touch(exist_ok=False)  # Reserves the name, as `replace` would overwrite another backup.
    try:
        path.replace(backup)
    except OSError:
        backup.unlink()
        raise
    undo.callback(backup.replace, path)
    return backup
