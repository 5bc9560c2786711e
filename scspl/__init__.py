"""A modelling language for semiring-based soft constraints."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from scspl.base.callers import ScsplWarning
    from scspl.base.errors import ScsplError
    from scspl.core import Problem, Table, Variable, combine, project
    from scspl.language.compiling.python_statements import constraint, prefer, require
    from scspl.loading import convert, load, loads
    from scspl.model import Model
    from scspl.model.comparison import compare
    from scspl.propagation import propagate
    from scspl.report.answer import save
    from scspl.solvers import solve

__version__ = "0.2.0"
__all__ = [
    "Model",
    "Problem",
    "ScsplError",
    "ScsplWarning",
    "Table",
    "Variable",
    "combine",
    "compare",
    "constraint",
    "convert",
    "load",
    "loads",
    "prefer",
    "project",
    "propagate",
    "require",
    "save",
    "solve",
]

# Imported on first use, so that the command line and the lexer load only what they need.
_NAMES_BY_MODULE = {
    "scspl.base.errors": ("ScsplError",),
    "scspl.base.callers": ("ScsplWarning",),
    "scspl.core": ("Problem", "Table", "Variable", "combine", "project"),
    "scspl.language.compiling.python_statements": ("constraint", "prefer", "require"),
    "scspl.loading": ("convert", "load", "loads"),
    "scspl.model": ("Model",),
    "scspl.model.comparison": ("compare",),
    "scspl.propagation": ("propagate",),
    "scspl.report.answer": ("save",),
    "scspl.solvers": ("solve",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _NAMES_BY_MODULE.items():
            if name in names:
                return getattr(import_module(module), name)
        if name in ("functions", "generators"):
            return import_module(f"scspl.{name}")
        raise AttributeError(f"module 'scspl' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__


def load_ipython_extension(shell: object) -> None:
    """What `%load_ext scspl` calls."""
    import_module("scspl.tooling.notebook").register(shell)
