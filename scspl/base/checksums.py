"""Tells whether a file is scspl's own output, unchanged since scspl wrote it.

A workbook, a JSON answer and an HTML report hold their own SHA-256 checksum near the end. The
other formats have no place for one that all programs accept, so their checksums are recorded in
the user's cache folder, by path. A file that cannot be verified counts as the user's work.
"""

import contextlib
import hashlib
import os
import re
from pathlib import Path

_PREFIX, _DIGITS = "scspl-sha256:", 64
PLACEHOLDER = _PREFIX + "0" * _DIGITS
"""Put this text at the end of a file, and then call `with_checksum`."""
_CHECKSUM = re.compile(rf"{_PREFIX}([0-9a-f]{{{_DIGITS}}})".encode())
_TAIL = len(PLACEHOLDER) + 16
"""The checksum lies within this many bytes of the end. Only closing brackets follow it."""


def with_checksum(data: bytes) -> bytes:
    """Replace the zeros of the last `PLACEHOLDER` with the checksum of all the other bytes."""
    start = data.rindex(PLACEHOLDER.encode()) + len(_PREFIX)
    before, after = data[:start], data[start + _DIGITS :]
    return before + _checksum(before + after) + after


def record_checksum(path: Path, data: bytes) -> None:
    """Remember that scspl wrote this data. If that fails, the next run only keeps a backup."""
    if not _has_valid_checksum(data):
        with contextlib.suppress(OSError, RuntimeError):
            record = _record_path(path)
            record.parent.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
            record.parent.mkdir(exist_ok=True)
            record.write_bytes(_checksum(data))


def is_unedited_output(path: Path, replacement: bytes) -> bool:
    """Whether the file is unedited output, verified in the same way as its replacement would be.

    So a report never counts a generated model as its own earlier version.
    """
    with contextlib.suppress(OSError, RuntimeError, MemoryError):
        if _has_valid_checksum(replacement):
            return _has_valid_checksum(path.read_bytes())
        return _record_path(path).read_bytes() == _checksum(path.read_bytes())
    return False


def _checksum(data: bytes) -> bytes:
    return hashlib.sha256(data).hexdigest().encode()


def _has_valid_checksum(data: bytes) -> bool:
    found = _CHECKSUM.search(data, max(0, len(data) - _TAIL))
    return bool(found and found[1] == _checksum(data[: found.start(1)] + data[found.end(1) :]))


def _record_path(path: Path) -> Path:
    """The checksum's file in the cache. Each output has its own, so parallel runs need no lock."""
    from platformdirs import user_cache_path

    name = _checksum(os.fsencode(os.path.realpath(path))).decode()
    return user_cache_path("scspl", appauthor=False) / "checksums" / name
