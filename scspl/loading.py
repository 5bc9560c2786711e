"""From a file or a text to a model."""

import os
from collections.abc import Mapping
from pathlib import Path

from scspl.base.errors import ScsplError
from scspl.base.text import COMPRESSED, Source, clean, read_source
from scspl.base.values import Value
from scspl.model import Model

FOREIGN = (".wcsp", ".cfn", ".uai")


def load(path: str | os.PathLike[str], /, **parameters: Value) -> Model:
    """Read a `.scsp`, `.wcsp`, `.cfn` or `.uai` file, compressed or not. Keywords set `param`s."""
    return from_source(read_source(path), parameters, Path(path))


def loads(text: str, /, **parameters: Value) -> Model:
    """Compile the text of a `.scsp` model. Its data files are sought in the working folder."""
    return from_source(Source("<text>", clean(text)), parameters)


def format_of(path: Path) -> str:
    """The ending that names a file's format: `.wcsp` for `a.wcsp.xz`."""
    inner = path.with_suffix("") if path.suffix.lower() in COMPRESSED else path
    return inner.suffix.lower()


def from_source(source: Source, parameters: Mapping[str, Value], path: Path | None = None) -> Model:
    model = _model(source, parameters, path)
    if path is not None:
        model.inputs.append(path.absolute())
    return model


def _model(source: Source, parameters: Mapping[str, Value], path: Path | None) -> Model:
    if path is None or (ending := format_of(path)) not in FOREIGN:
        from scspl.language.compiling.compiler import compile_model

        return compile_model(source, parameters, path.parent if path else Path())
    if parameters:
        raise ScsplError("bad-parameter", f"a {ending} file has no parameters to set")
    from scspl.formats import read_model

    return read_model(source, ending, path)
