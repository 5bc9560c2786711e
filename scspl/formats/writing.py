"""Writes a model to a file, in the format that the file's ending names."""

from collections.abc import Iterator
from pathlib import Path

from scspl.base import limits
from scspl.base.errors import Diagnostic
from scspl.base.text import compressor
from scspl.base.writing import check_writable, is_among, unwritable, write_output
from scspl.formats import module_for
from scspl.formats.export import Export
from scspl.model import Model


def model_text(
    model: Model, ending: str, title: str = "model", *, header: bool = True
) -> tuple[str, list[Diagnostic]]:
    """The text of the new file, and a warning for each part of the model that is lost."""
    export = Export(model, ending, title, header=header)
    if model.outputs:
        export.lose("the `output` declarations are left out of the new file")
    lines, room = [], limits.get("file")
    for line in module_for("write", ending).write(export):
        lines.append(line)
        room -= len(line) + 1
        if room < 0:
            raise limits.exceeded("file", f"writing this model as {ending}")
    return "\n".join([*lines, ""]), export.warnings


def write_model(model: Model, ending: str, path: Path, *, header: bool = True) -> list[Diagnostic]:
    """Write the file atomically, and compress it if its ending says so."""
    check_writable(path, model.inputs)
    text, warnings = model_text(model, ending, path.name.split(".")[0], header=header)
    data = text.encode()
    if path.suffix.lower() == ".gz":
        import gzip

        data = gzip.compress(data, 6, mtime=0)
    elif path.suffix.lower() == ".xz":
        data = compressor("lzma").compress(data)
    elif path.suffix.lower() == ".bz2":
        data = compressor("bz2").compress(data)
    obsolete = _old_evidence(path, model) if ending == ".uai" else ()
    return [*warnings, *write_output(path, data, obsolete)]


def _old_evidence(path: Path, model: Model) -> Iterator[Path]:
    """Each evidence file that would be read with the new file. The caller renames each in turn."""
    from scspl.formats.read_uai import evidence_beside

    while evidence := evidence_beside(path):
        if is_among(evidence, model.inputs):
            reason = f"{evidence}, which this run reads, would apply to the new file too"
            raise unwritable(path, reason, "choose another name or folder")
        yield evidence
