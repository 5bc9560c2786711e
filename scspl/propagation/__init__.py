"""Soft constraint propagation: Generic Iteration, and the rules that it runs.

"The propagation paper" is Bistarelli, Gennari and Rossi, "Constraint propagation for soft
constraint satisfaction problems". "The residuation paper" is Gadducci and Santini, "Residuation for
bipolar preferences in soft constraints".
"""

from scspl.propagation.iteration import generic_iteration
from scspl.propagation.network import Network
from scspl.propagation.normalisation import normalise
from scspl.propagation.propagate import propagate

__all__ = ["Network", "generic_iteration", "normalise", "propagate"]
