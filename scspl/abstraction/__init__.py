"""Abstraction of soft constraint problems by Galois insertions between semirings.

α maps concrete levels to abstract levels, and γ maps them back. α(P) is the problem P with α
applied to every level. Theorem numbers refer to Bistarelli, Codognet and Rossi, "Abstracting soft
constraints: Framework, properties, examples".
"""

from scspl.abstraction import maps
from scspl.abstraction.bounds import bound_via
from scspl.abstraction.imported import propagate_via
from scspl.abstraction.insertion import Abstraction
from scspl.abstraction.via import Via

__all__ = ["Abstraction", "Via", "bound_via", "maps", "propagate_via"]
