"""Local search for schedules. It chooses orders and modes, and computes start times from those."""

from enum import IntEnum
from typing import NamedTuple

from scspl.engine import Array

NO_LAG = -(1 << 56)
"""A lag or a tail that has no effect. Sums of a few of these stay within 64 bits."""
IMPOSSIBLE = 1 << 40
"""The violation for a task in a mode that has no window."""
TOLERANCE = 1e-9
"""A smaller difference between two costs is taken for a rounding error."""


class CostKind(IntEnum):
    TABLE = 0
    SUM = 1
    MAXIMUM = 2
    PRODUCT = 3
    POSITIVE = 4
    """1 if the operand is above 0, and otherwise 0."""
    FLOOR = 5


class ScheduleArrays(NamedTuple):
    """The rows of `tasks`, `options` and so on are the structs of `decoder.pxd`."""

    tasks: Array
    options: Array
    windows: Array
    uses: Array
    arcs: Array
    resources: Array
    nodes: Array
    operands: Array
    """Doubles."""
    pool: Array
    """The tables of lags and set-ups, and the reserved intervals."""
    tables: Array
    """Doubles: those of the `TABLE` nodes."""
    total_count: int
    """The number of totals, which are the last nodes."""
