"""Issues diagnostics through Python's `warnings` module, for programs that call scspl."""

import warnings
from collections.abc import Iterable

from scspl.base.callers import user_frame
from scspl.base.errors import Diagnostic


class ScsplWarning(UserWarning):
    """A warning about a model, its data or a saved file."""

    def __init__(self, diagnostic: Diagnostic) -> None:
        super().__init__(diagnostic)
        self.diagnostic = diagnostic


def warn_caller(diagnostics: Iterable[Diagnostic]) -> None:
    """Issue each as a warning that names the line of the user's program.

    The command line, the language server and the notebook magic show diagnostics themselves, so
    they must not use the public functions that call this.
    """
    for diagnostic in diagnostics:
        warnings.warn(ScsplWarning(diagnostic), stacklevel=user_frame()[1])
