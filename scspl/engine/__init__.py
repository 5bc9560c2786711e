"""The compiled kernels. They take and return arrays, and know nothing of semirings.

The modules are Cython in pure-Python syntax, and work only when compiled. A `.pxd` file declares
what a module shares with other modules. In a module with the directive `infer_types`, a local
variable without a declaration, such as a loop counter, gets the C type of its values. Arrays are
C-ordered and hold 64-bit integers, unless stated otherwise. No call runs for long: a search returns
at a limit on its *work*, a deterministic count of inner-loop steps, and can be resumed.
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
"""A limit that no count reaches."""

FOUND, PAUSED, SPENT, EXHAUSTED = range(4)
"""Why a search returned: a solution, the work limit, another limit, or a complete search."""


def available() -> bool:
    """Whether every module was compiled at installation, and SCSPL_ENGINE is not `off`."""
    return _built() and os.environ.get("SCSPL_ENGINE") != "off"


@cache
def _built() -> bool:
    return all(
        any(name[:-3] + suffix in files for suffix in EXTENSION_SUFFIXES)
        for _, _, files in os.walk(os.path.dirname(__file__))
        for name in files
        if name.endswith(".py") and name != "__init__.py"
    )
