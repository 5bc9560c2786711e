"""Loads a model from a file or a text, and converts a model to another format."""

import os
from collections.abc import Mapping
from pathlib import Path

from scspl.base import arguments, callers
from scspl.base.budget import overtime
from scspl.base.errors import Diagnostic, Place, ScsplError
from scspl.base.text import COMPRESSED, Source, clean, read_source
from scspl.base.writing import unwritable
from scspl.formats import READ, UNREAD, WRITTEN, read_model
from scspl.model import Model


@arguments.checked
def load(path: str | os.PathLike[str], /, **parameters: object) -> Model:
    """Read a file in the format of its ending, compressed or not. Keywords set `param`s."""
    model = from_source(read_source(path), parameters, Path(path))
    callers.warn_caller(model.warnings)
    return model


@arguments.checked
def loads(text: str, /, **parameters: object) -> Model:
    """Compile the text of a `.scsp` model. Its data files are read from the working folder."""
    model = from_source(Source("<text>", clean(text)), parameters)
    callers.warn_caller(model.warnings)
    return model


@arguments.checked
def convert(model: Model, path: str | os.PathLike[str]) -> list[Diagnostic]:
    """Write a model in the format of the path's ending. Issues and returns a warning for each
    thing that the format cannot hold."""
    from scspl.formats.writing import write_model

    if (ending := format_of(Path(path))) not in WRITTEN:
        raise unwritable(path, "its extension is not known", f"use one of {', '.join(WRITTEN)}")
    warnings = write_model(model, ending, Path(path))
    callers.warn_caller(warnings)
    return warnings


def format_of(path: Path) -> str:
    """The ending that names a file's format: `.wcsp` for `a.wcsp.xz`."""
    inner = path.with_suffix("") if path.suffix.lower() in COMPRESSED else path
    return inner.suffix.lower()


def from_source(
    source: Source, parameters: Mapping[str, object], path: Path | None = None
) -> Model:
    model = _model(source, parameters, path)
    if path is not None:
        model.inputs.append(path.absolute())
    return model


def _model(source: Source, parameters: Mapping[str, object], path: Path | None) -> Model:
    ending = format_of(path) if path else ""
    # A text with the word `semiring` is taken for a .scsp model, whatever its ending.
    if ending in UNREAD and "semiring" not in source.text:
        message = f"this format is not supported: {ending} files hold {UNREAD[ending]}"
        hint = "scspl reads .scsp, .wcsp, .cfn, .uai, .LG, .wcnf and .cnf"
        raise ScsplError("unread-format", message, hint, Place(source.name))
    if path is None or ending not in READ:
        from scspl.language.compiling.compiler import compile_model

        return compile_model(source, parameters, path.parent if path else Path())
    if parameters:
        raise ScsplError("bad-parameter", f"a {ending} file has no parameters to set")
    with overtime():  # Reading cannot skip any work, so the limit for compiling must not stop it.
        return read_model(source, ending, path)
