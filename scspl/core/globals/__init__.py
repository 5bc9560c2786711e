"""Global constraints. Each module has the `Operator` record of one, with its decomposition.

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

GLOBALS = (
    alldifferent.OPERATOR,
    circuit.OPERATOR,
    cumulative.OPERATOR,
    in_ranges.OPERATOR,
    matches.OPERATOR,
    no_overlap.OPERATOR,
    no_overlap_2d.OPERATOR,
)
