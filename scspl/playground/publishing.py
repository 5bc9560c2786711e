"""Writes a site into a folder, or serves it on the loopback address."""

import contextlib
import tempfile
from collections.abc import Iterator, Mapping
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from scspl.base.errors import ScsplError, failure_reason
from scspl.base.writing import reporting_failure, write_file

_LIST = ".scspl-playground"
"""The file that lists what the last run wrote. No other file is ever replaced or removed."""


def write(site: Mapping[str, bytes], folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise ScsplError("unwritable-file", f"cannot write into {folder}: it is not a folder")
    ours = _written_before(folder)
    for name in site:
        if name not in ours and (folder / name).exists():
            message = f"{folder / name} exists, and is not part of an earlier playground"
            raise ScsplError("unwritable-file", message, "name a new or an empty folder")
    with reporting_failure(folder):
        folder.mkdir(parents=True, exist_ok=True)
        # The list comes first, so that a run that is cut short can be repeated.
        write_file(folder / _LIST, "\n".join(sorted({*ours, *site})).encode())
        for name, data in site.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            write_file(folder / name, data)
        for name in ours - site.keys():
            (folder / name).unlink(missing_ok=True)
        write_file(folder / _LIST, "\n".join(sorted(site)).encode())


def _written_before(folder: Path) -> set[str]:
    if not (folder / _LIST).is_file():
        return set()
    names = (folder / _LIST).read_text("utf-8", "replace").replace("\0", "").splitlines()
    return {name for name in names if folder.resolve() in (folder / name).resolve().parents}


class _Handler(SimpleHTTPRequestHandler):
    # On Windows the registry may give these endings types that a browser refuses.
    extensions_map = {".js": "text/javascript", ".css": "text/css"}  # noqa: RUF012

    def log_message(self, format: str, *arguments: object) -> None:
        """Print nothing, so that the site's address stays on the screen."""


@contextlib.contextmanager
def server(site: Mapping[str, bytes], port: int) -> Iterator[ThreadingHTTPServer]:
    """Serve a temporary copy of the site, so that no other file can be requested."""
    with tempfile.TemporaryDirectory() as folder:
        write(site, Path(folder))
        handler = partial(_Handler, directory=folder)
        try:
            listening = ThreadingHTTPServer(("127.0.0.1", port), handler)
        except OSError as error:
            message = f"cannot serve on port {port}: {failure_reason(error)}"
            hint = "choose another port with `--port N`; 0 means any free port"
            raise ScsplError("cannot-serve", message, hint) from None
        with listening:
            yield listening
