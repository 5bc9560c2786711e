"""Galois insertions between semirings: their laws, and what they tell about a problem."""

from scspl.abstraction import maps
from scspl.abstraction.bounds import bound_via
from scspl.abstraction.imported import propagate_via
from scspl.abstraction.insertion import Abstraction
from scspl.abstraction.via import Via

__all__ = ["Abstraction", "Via", "bound_via", "maps", "propagate_via"]
