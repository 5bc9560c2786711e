"""Finds the place in the user's Python program that called scspl, and issues warnings there."""

import sys
import warnings
from collections.abc import Iterable
from types import CodeType, FrameType
from typing import NamedTuple

from scspl.base.errors import Diagnostic, Place


class CallSite(NamedTuple):
    code: CodeType
    offset: int
    """The offset of the bytecode instruction that was running."""
    line: int

    @property
    def place(self) -> Place:
        return Place(self.code.co_filename, self.line)


def is_in_package(frame: FrameType, *packages: str) -> bool:
    return frame.f_globals.get("__name__", "").partition(".")[0] in packages


def user_frame() -> tuple[FrameType, int]:
    """The innermost frame outside scspl and NumPy, and its `stacklevel` as seen by the caller."""
    frame, level = sys._getframe(1), 1
    while frame.f_back and is_in_package(frame, "scspl", "numpy"):
        frame, level = frame.f_back, level + 1
    return frame, level


def call_site() -> CallSite:
    frame = user_frame()[0]
    return CallSite(frame.f_code, frame.f_lasti, frame.f_lineno or 0)


def calling_modules() -> list[str]:
    """The modules of the user's functions on the call stack, innermost first. The list ends at the
    first function that scspl itself has called."""
    frame = user_frame()[0]
    modules = [frame.f_globals.get("__name__", "")]
    while frame.f_back and not is_in_package(frame := frame.f_back, "scspl"):
        modules.append(frame.f_globals.get("__name__", ""))
    return modules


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
