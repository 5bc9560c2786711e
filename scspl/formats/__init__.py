"""Other tools' file formats, and data files. Each is imported only when it is met."""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from scspl.base.text import Source
    from scspl.model import Model


WRITTEN = (".scsp", ".wcsp", ".cfn", ".uai", ".mzn")
"""The endings that have a module `write_…`."""


def read_model(source: "Source", ending: str, path: Path) -> "Model":
    """The model in the text of a `.wcsp`, `.cfn` or `.uai` file that was read from `path`."""
    if ending == ".wcsp":
        from scspl.formats.read_wcsp import read_wcsp

        return read_wcsp(source)
    if ending == ".cfn":
        from scspl.formats.read_cfn import read_cfn

        return read_cfn(source)
    from scspl.formats.read_uai import read_uai

    return read_uai(source, path)
