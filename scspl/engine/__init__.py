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

FORBIDDEN = 1 << 60
"""The cost of a forbidden tuple. Real totals stay below a quarter of it."""

FOUND, PAUSED, SPENT, EXHAUSTED = range(4)
"""Why a search returned: a solution; its work is used up; its failures are; nothing is left."""


def available() -> bool:
    """Whether every module was compiled at installation. SCSPL_ENGINE=off pretends not."""
    return _built() and os.environ.get("SCSPL_ENGINE") != "off"


@cache
def _built() -> bool:
    files = set(os.listdir(os.path.dirname(__file__)))
    modules = [name[:-3] for name in files if name.endswith(".py") and name != "__init__.py"]
    return all(any(module + suffix in files for suffix in EXTENSION_SUFFIXES) for module in modules)
