"""Constraint propagation: Generic Iteration, and the rules that it runs."""

from scspl.propagation.iteration import generic_iteration
from scspl.propagation.network import Network
from scspl.propagation.normalisation import normalise
from scspl.propagation.propagate import propagate

__all__ = ["Network", "generic_iteration", "normalise", "propagate"]
