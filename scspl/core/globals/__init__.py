"""Global constraints: conditions over many terms, each with its meaning and its decomposition.

A solver that has something better than the decomposition looks for the name; no other need.
"""

from scspl.core.globals import alldifferent, circuit, cumulative, no_overlap
from scspl.core.globals.interface import Global

GLOBALS: dict[str, Global] = {
    "alldifferent": Global(alldifferent.holds, alldifferent.decompose, numeric=False),
    "circuit": Global(circuit.holds, circuit.decompose),
    "cumulative": Global(cumulative.holds, cumulative.decompose),
    "no_overlap": Global(no_overlap.holds, no_overlap.decompose),
}
