"""Reads and writes other tools' file formats. Each format's module is imported on first use."""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from scspl.base.text import Source
    from scspl.model import Model


READ = (".wcsp", ".cfn", ".uai", ".lg", ".wcnf", ".cnf")
WRITTEN = (".scsp", ".wcsp", ".cfn", ".uai", ".wcnf", ".cnf", ".mzn")
UNREAD = {
    ".mzn": "MiniZinc models",
    ".dzn": "MiniZinc data",
    ".fzn": "FlatZinc",
    ".xml": "XCSP and other XML",
    ".xcsp": "XCSP",
    ".xcsp3": "XCSP",
    ".opb": "pseudo-Boolean problems",
    ".wbo": "pseudo-Boolean problems",
    ".qpbo": "quadratic pseudo-Boolean problems",
    ".lp": "linear or logic programs",
    ".mps": "linear programs",
    ".smt2": "SMT-LIB",
    ".pre": "pedigrees",
    ".ped": "pedigrees",
    ".bep": "satellite schedules",
    ".bif": "Bayesian networks in BIF",
    ".xmlbif": "Bayesian networks in BIF",
    ".erg": "Bayesian networks in Ergo",
}
"""Descriptions of the well-known formats that scspl cannot read, for error messages."""


def read_model(source: "Source", ending: str, path: Path) -> "Model":
    """The model in a text that was read from `path`, for an ending in `READ`."""
    if ending == ".wcsp":
        from scspl.formats.read_wcsp import read_wcsp

        return read_wcsp(source)
    if ending == ".cfn":
        from scspl.formats.read_cfn import read_cfn

        return read_cfn(source)
    if ending in (".wcnf", ".cnf"):
        from scspl.formats.read_wcnf import read_wcnf

        return read_wcnf(source, ending)
    from scspl.formats.read_uai import read_uai

    return read_uai(source, path, logarithms=ending == ".lg")
