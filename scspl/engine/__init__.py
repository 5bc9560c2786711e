"""The compiled kernels: arrays in, arrays out. They know nothing of semirings.

The modules are Cython in pure-Python syntax, and work only compiled; a `.pxd` file declares what
a module shares with others. Every array that crosses the border is C-ordered and of 64-bit
integers. No call runs for long: a search returns after the work it was allowed, and is resumed.
"""

import os
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES
from typing import Any, TypeAlias

Array: TypeAlias = Any
"""A NumPy array, which the engine reads through the buffer protocol."""

Decision: TypeAlias = tuple[int, int, int, bool]
"""A variable, an interval of its values, and whether those are kept or dropped."""

FORBIDDEN = 1 << 60
"""The cost of a forbidden tuple. Real totals stay below a quarter of it."""

FOREVER = 1 << 62
"""As a limit on a count: none."""

FOUND, PAUSED, SPENT, EXHAUSTED = range(4)
"""Why a search returned: a solution; its work is used up; another count is; nothing is left."""


def available() -> bool:
    """Whether every module was compiled at installation. SCSPL_ENGINE=off pretends not."""
    return _built() and os.environ.get("SCSPL_ENGINE") != "off"


@cache
def _built() -> bool:
    return all(
        any(name[:-3] + suffix in files for suffix in EXTENSION_SUFFIXES)
        for _, _, files in os.walk(os.path.dirname(__file__))
        for name in files
        if name.endswith(".py") and name != "__init__.py"
    )
