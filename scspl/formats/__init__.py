"""Reads and writes other tools' file formats. Each format's module is imported on first use."""

from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Literal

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
    model: Model = module_for("read", ending).read(source, ending, path)
    return model


def module_for(action: Literal["read", "write"], ending: str) -> ModuleType:
    name = {".lg": "uai", ".cnf": "wcnf"}.get(ending, ending[1:])
    return import_module(f"{__name__}.{action}_{name}")
