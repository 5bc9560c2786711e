"""Finds the place in the user's Python program that called scspl."""

import sys
from types import CodeType, FrameType
from typing import NamedTuple

from scspl.base.errors import Place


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
