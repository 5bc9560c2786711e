"""Reads users' files: decompresses them, detects their encoding and normalises their text."""

import io
import os
import re
import unicodedata
from bisect import bisect_right
from functools import cached_property
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Protocol

from scspl.base import limits
from scspl.base.errors import Place, ScsplError, did_you_mean, failure_reason

COMPRESSED = (".gz", ".xz", ".bz2")

_PACKED = re.compile(
    rb"(?P<gzip>\x1f\x8b)|(?P<lzma>\xfd7zXZ\x00)|(?P<bz2>BZh[1-9](?:1AY&SY|\x17rE8P\x90))"
)
_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
_OTHER_SCRIPTS = ("cp1251", "cp932", "cp949", "gb18030")
_ODD_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u205f\u3000]")
_INVISIBLE = re.compile("[\ufeff\u200b\u2060]")
_LINE_ENDS = re.compile("\r\r\n|\r\n?|[\u0085\u2028\u2029]")


class Spanned(Protocol):
    """Anything that has a start offset and an end offset in a source text."""

    @property
    def start(self) -> int: ...
    @property
    def end(self) -> int: ...


class Source:
    """The text of a file, normalised by `clean`, with the file's name."""

    def __init__(self, name: str, text: str) -> None:
        self.name, self.text = name, text

    @cached_property
    def _line_starts(self) -> list[int]:
        return [0, *(match.end() for match in re.finditer("\n", self.text))]

    def line(self, offset: int) -> int:
        return bisect_right(self._line_starts, offset)

    def place(self, start: int, end: int | None = None) -> Place:
        """The place of `text[start:end]`, cut at the end of its first line."""
        line = self.line(start)
        first = self._line_starts[line - 1]
        last = self.text.find("\n", first)
        last = len(self.text) if last < 0 else last
        length = max(1, min(start if end is None else end, last) - start)
        return Place(self.name, line, start - first + 1, length, self.text[first:last])


def read_source(path: str | os.PathLike[str]) -> Source:
    name = os.fspath(path)
    return Source(name, decode(read_bytes(path), name))


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """A file's content, unpacked if it is compressed, and never more than the `file` limit."""
    name = os.fspath(path)
    try:
        with open(name, "rb") as file:
            size = os.fstat(file.fileno()).st_size
            limits.check("file", size, f"reading {name}")
            # `read` first takes all the memory that it is asked for. A pipe has no size.
            data = file.read(size + 1)
            if len(data) > size:
                data += file.read(limits.get("file") - size)
    except (OSError, ValueError) as error:
        raise unreadable(Path(name), error) from None
    return unpack(data, name)


def unpack(data: bytes, name: str) -> bytes:
    limit = limits.get("file")
    if len(data) > limit:
        raise limits.exceeded("file", f"reading {name}")
    if not (packed := _PACKED.match(data)):
        return data
    import zlib

    module = compressor(str(packed.lastgroup))
    chunks, size = [], 0
    try:
        with module.open(io.BytesIO(data), "rb") as stream:
            # A large result is only measured at first, so that refusing it takes no memory.
            while chunk := stream.read(1 << 22):
                size += len(chunk)
                if size > limit:
                    raise limits.exceeded("file", f"unpacking {name}")
                if size <= 1 << 25:
                    chunks.append(chunk)
            if size <= 1 << 25:
                return b"".join(chunks)
            stream.seek(0)
            return bytes(stream.read())
    except (OSError, EOFError, zlib.error, getattr(module, "LZMAError", OSError)) as error:
        message = f"cannot decompress {name}: it is damaged or incomplete ({error})"
        raise ScsplError("unreadable-file", message, "download or compress it again") from None


def compressor(name: str) -> ModuleType:
    """Import a compression module, or raise a clear error. Pyodide, for example, has no lzma."""
    try:
        return import_module(name)
    except ImportError:
        message = f"this Python has no `{name}` module, which this compressed file needs"
        raise ScsplError("missing-extra", message, "decompress the file first") from None


def encoding_of(data: bytes) -> str:
    """The name of the detected encoding, or "utf-8" if none is detected."""
    if data.isascii() and 0 not in data:  # Loading chardet would add half to the start-up time.
        return "utf-8"
    import chardet

    # chardet reads some short Western files as Cyrillic: `mañana`, `caffè`. So other scripts are
    # allowed only if three bytes in a row are outside ASCII, as in a word of those scripts.
    others = _OTHER_SCRIPTS if re.search(rb"[\x80-\xff]{3}", data) else ()
    found = chardet.detect(
        data, max_bytes=len(data), include_encodings=_ENCODINGS + others, compat_names=False
    )
    return found["encoding"] or "utf-8"


def decode(data: bytes, name: str) -> str:
    return clean(decode_as(None, data, name, "save the file as UTF-8 text"))


def decode_as(encoding: str | None, data: bytes, name: str, hint: str) -> str:
    """Decode the bytes, without `clean`. If `encoding` is None, the encoding is detected."""
    encoding = encoding or encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "ignore").count("\n") + 1
        message = f"this file is not text in {encoding}: byte 0x{data[error.start]:02x} is invalid"
        raise ScsplError("encoding", message, hint, Place(name, line)) from None
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise ScsplError("encoding", "this file is not text", hint, Place(name, line))
    return text


def clean(text: str) -> str:
    """Normalise line ends, unusual spaces and accents, so that texts that look equal are equal."""
    if text.isascii():
        text = _LINE_ENDS.sub("\n", text) if "\r" in text else text
    else:
        text = _INVISIBLE.sub("", _ODD_SPACES.sub(" ", _LINE_ENDS.sub("\n", text)))
        text = unicodedata.normalize("NFC", text)
    return text.removesuffix("\x1a")  # The end-of-file mark of DOS tools.


def unreadable(path: Path, error: OSError | ValueError) -> ScsplError:
    hint = None
    if isinstance(error, FileNotFoundError):
        reason = "there is no such file"
        if os.access(path.parent, os.R_OK) and path.parent.is_dir():
            names = os.listdir(path.parent)
            hint = did_you_mean(path.name, names)
            if f"{path.name}.scsp" in names:
                hint = f"did you mean `{path.name}.scsp`?"
    elif isinstance(error, IsADirectoryError):
        reason, hint = "it is a folder", "name a file inside it"
    else:
        reason = failure_reason(error)
    return ScsplError("unreadable-file", f"cannot read {path}: {reason}", hint)
