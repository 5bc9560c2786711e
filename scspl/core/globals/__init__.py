"""Each module defines one global constraint: its `Operator` record, with its decomposition.

A solver uses the decomposition unless it has a special handler for the record.
"""

from scspl.core.globals import (
    alldifferent,
    circuit,
    cumulative,
    in_ranges,
    matches,
    no_overlap,
    no_overlap_2d,
)

_MODULES = (alldifferent, circuit, cumulative, in_ranges, matches, no_overlap, no_overlap_2d)
GLOBALS = tuple(module.OPERATOR for module in _MODULES)
