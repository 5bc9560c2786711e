"""Decomposes a semiring into criteria that the specialised solvers support.

A *standard* semiring is one criterion, or one flat `product` or `lex` of criteria. A criterion is
a sum (perhaps with a cap), a product of numbers, a max-min semiring, or a `leximin`.
"""

from functools import lru_cache

from scspl.base import limits
from scspl.semirings.analysis import forms
from scspl.semirings.analysis.forms import StandardForm, Unchanged
from scspl.semirings.composite import Lex, Product
from scspl.semirings.finite import Chain, Subsets
from scspl.semirings.leximin import Leximin
from scspl.semirings.numeric import Numeric
from scspl.semirings.semiring import Form, Semiring

__all__ = ["StandardForm", "Unchanged", "forms", "standard_form"]


def standard_form(semiring: Semiring) -> StandardForm | None:
    """An embedding of a valid semiring in a standard one; None if none is found. For a semiring
    that is standard already, it is `Unchanged`."""
    if isinstance(semiring, Numeric):
        return Unchanged(semiring)
    if isinstance(semiring, Subsets):
        return forms.MemberForm(semiring)
    if isinstance(semiring, Product | Lex):
        return _of_factors(semiring)
    if isinstance(semiring, Leximin):
        base = standard_form(semiring.base)
        if base is None or isinstance(base, Unchanged):
            return Unchanged(semiring)
        return forms.LeximinForm(semiring, base)
    if isinstance(semiring, Chain) and not all(type(x) is int for x in semiring.levels()):
        return Unchanged(semiring)
    if semiring.size is not None and semiring.size <= limits.get("levels"):
        return _of_tables(semiring)
    if semiring.form is Form.SUM:
        return forms.CostForm(semiring)
    if semiring.form is Form.PRODUCT:
        return forms.NumberForm(semiring)
    return Unchanged(semiring) if semiring.form is Form.MAX_MIN else None


@lru_cache(maxsize=16)
def _of_tables(semiring: Semiring) -> StandardForm | None:
    from scspl.semirings.analysis.tables import finite_form

    return finite_form(semiring)


def _of_factors(semiring: Product | Lex) -> StandardForm | None:
    """Flatten nested factors. That is possible if they have the same kind of order."""
    parts = []
    for factor in semiring.factors:
        if (part := standard_form(factor)) is None:
            return None
        if len(part.criteria) > 1 and part.semiring.form is not semiring.form:
            return None
        parts.append(part)
    if all(isinstance(part, Unchanged) and len(part.criteria) == 1 for part in parts):
        return Unchanged(semiring)
    form = forms.TupleForm(semiring, parts)
    return form if form.semiring.inherits_laws else None
