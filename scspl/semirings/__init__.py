"""Semirings of preference levels: their operations, their laws, and their levels in arrays."""

from scspl.semirings.algebra import component_getter, components_of, finite_of, number_of
from scspl.semirings.composite import Lex, Product
from scspl.semirings.finite import BOOLEAN, Chain, FiniteSemiring, Subsets
from scspl.semirings.leximin import Leximin
from scspl.semirings.numeric import (
    BOTTLENECK,
    FUZZY,
    PROBABILISTIC,
    UTILITY,
    WEIGHTED,
    Additive,
    MaxMin,
    Multiplicative,
)
from scspl.semirings.semiring import Form, Level, Semiring

__all__ = [
    "BOOLEAN",
    "BOTTLENECK",
    "FUZZY",
    "PROBABILISTIC",
    "UTILITY",
    "WEIGHTED",
    "Additive",
    "Chain",
    "FiniteSemiring",
    "Form",
    "Level",
    "Lex",
    "Leximin",
    "MaxMin",
    "Multiplicative",
    "Product",
    "Semiring",
    "Subsets",
    "component_getter",
    "components_of",
    "finite_of",
    "number_of",
]
