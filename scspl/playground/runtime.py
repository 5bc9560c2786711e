"""Collects the Python runtime for the browser: Pyodide, NumPy, and an archive of scspl."""

import hashlib
import io
import json
import re
import tomllib
import zipfile
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

import scspl
import scspl.grammar
from scspl.base.errors import ScsplError, failure_reason
from scspl.playground.catalogue import EXAMPLES

VERSION = "0.27.7"
_CORE = (
    "pyodide.js", "pyodide.asm.js", "pyodide.asm.wasm", "pyodide-lock.json", "python_stdlib.zip",
)  # fmt: skip
_HINT = (
    f"unpack pyodide-{VERSION}.tar.bz2 from https://github.com/pyodide/pyodide/releases, "
    "and name the folder that holds pyodide.js"
)
_NOT_IN_ARCHIVE = ("numpy", "ortools", "pebble")
"""Pyodide has its own NumPy. A browser has no CP-SAT, and cannot start processes."""
_NOT_NEEDED = re.compile(r"__pycache__|\.(so|pyd|pyc|pxd|pyi|c)$|^scspl/(docs|playground/page)/")


class Pyodide(NamedTuple):
    address: str
    files: dict[str, bytes]
    """The files to put in the site."""
    size: int
    """The bytes that the page fetches before it can start, for its progress bar."""


OFFICIAL = Pyodide(f"https://cdn.jsdelivr.net/pyodide/v{VERSION}/full/", {}, 15_639_620)


def local_pyodide(folder: Path) -> Pyodide:
    """Read the few files that scspl needs from a full Pyodide distribution."""

    def read(name: str) -> bytes:
        try:
            return (folder / name).read_bytes()
        except OSError as error:
            message = f"cannot read {folder / name}: {failure_reason(error)}"
            raise ScsplError("unreadable-file", message, _HINT) from None

    files = {name: read(name) for name in _CORE}
    try:
        lock = json.loads(files["pyodide-lock.json"])
        version = lock["info"].get("version", "of another version")
        numpy, lzma = (
            (Path(lock["packages"][name]["file_name"]).name, lock["packages"][name]["sha256"])
            for name in ("numpy", "lzma")
        )
    except (ValueError, LookupError, TypeError, AttributeError):
        message = f"{folder / 'pyodide-lock.json'} is not Pyodide's list of packages"
        raise ScsplError("unreadable-file", message, _HINT) from None
    if version != VERSION:
        message = f"{folder} holds Pyodide {version}, and the page is made for {VERSION}"
        raise ScsplError("unreadable-file", message, _HINT)
    # Only `.xz` files need lzma.
    for name, digest in [numpy, lzma] if (folder / lzma[0]).exists() else [numpy]:
        files[name] = read(name)
        if hashlib.sha256(files[name]).hexdigest() != digest:
            raise ScsplError("unreadable-file", f"{folder / name} is damaged", _HINT)
    size = sum(len(data) for name, data in files.items() if not name.endswith(".js"))
    return Pyodide("pyodide/", {f"pyodide/{name}": data for name, data in files.items()}, size)


def archive() -> bytes:
    """The installed scspl, and the Python sources and licences of the libraries that it needs.

    The same files give the same bytes, so that a browser's cache outlives a rebuilt site.
    """
    try:
        installed = metadata.distribution("scspl")
    except metadata.PackageNotFoundError:
        hint = "in a clone of scspl, run `pip install .`"
        raise ScsplError("missing-extra", "scspl is not installed as a package", hint) from None
    files = dict(_scspl_files(installed))
    for library in _libraries(installed):
        files.update(_library_files(library))
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as zipped:
        for name in sorted(files):
            zipped.writestr(zipfile.ZipInfo(name), files[name], zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def _scspl_files(installed: metadata.Distribution) -> Iterator[tuple[str, bytes]]:
    # An editable install keeps the last two outside the package.
    folders = {
        "scspl": Path(scspl.__file__).parent,
        "scspl/grammar": Path(scspl.grammar.__file__).parent,
        "scspl/examples": EXAMPLES,
    }
    for package, folder in folders.items():
        for path in folder.rglob("*"):
            name = f"{package}/{path.relative_to(folder).as_posix()}"
            if path.is_file() and not _NOT_NEEDED.search(name):
                yield name, path.read_bytes()
    about = f"scspl-{scspl.__version__}.dist-info"
    yield f"{about}/METADATA", f"Name: scspl\nVersion: {scspl.__version__}\n".encode()
    yield f"{about}/entry_points.txt", (installed.read_text("entry_points.txt") or "").encode()


def _libraries(installed: metadata.Distribution) -> list[metadata.Distribution]:
    """The libraries that scspl requires in a browser, directly or through another library."""
    found: dict[str, metadata.Distribution] = {}
    waiting = _requirements(installed)
    for requirement in waiting:
        name, marker = re.split(r"[^\w.-]", requirement)[0], requirement.partition(";")[2]
        if name.lower() in _NOT_IN_ARCHIVE or re.search(r"\bextra\b", marker):
            continue
        library = next(iter(metadata.distributions(name=name)), None)
        if library is None and not marker:  # With a marker, it is for another platform.
            message = f"the playground needs the library {name}, which is not installed"
            raise ScsplError("missing-extra", message, f"run `pip install {name}`")
        if library and library.name not in found:
            found[library.name] = library
            waiting += library.requires or ()
    return list(found.values())


def _requirements(installed: metadata.Distribution) -> list[str]:
    """In a clone, the installed record may be older than the code."""
    if (project := EXAMPLES.parent / "pyproject.toml").is_file():
        return list(tomllib.loads(project.read_text(encoding="utf-8"))["project"]["dependencies"])
    return list(installed.requires or ())


def _library_files(library: metadata.Distribution) -> Iterator[tuple[str, bytes]]:
    if not library.files:
        message = f"the installed {library.name} has no list of its files"
        raise ScsplError("missing-extra", message, "install scspl in a virtual environment")
    paths = set(library.files)
    for path in sorted(paths):
        # A browser cannot load a compiled module, but runs the Python source of the same name.
        # Only the modules that mypyc compiled use its `__mypyc` support module.
        module = path.name.partition(".")[0]
        is_compiled = path.suffix in (".so", ".pyd") and not module.endswith("__mypyc")
        if is_compiled and path.with_name(f"{module}.py") not in paths:
            message = f"the playground needs {library.name}, but a browser cannot load {path}"
            hint = f"install a build of {library.name} in pure Python"
            raise ScsplError("missing-extra", message, hint)
        # Scripts lie outside the library, and these records may name the teacher's own folders.
        private = path.parts[0] == ".." or path.name in ("RECORD", "direct_url.json")
        if not private and not _NOT_NEEDED.search(path.as_posix()):
            yield path.as_posix(), path.read_binary()
