"""From a term to constraints: a table where one fits, and otherwise whatever keeps it small."""

import math
from collections.abc import Hashable

from scspl.base.values import Value
from scspl.core import Constraint, Origin, Table
from scspl.core.expressions.formula import Setting, TermFormula, tabulate
from scspl.core.expressions.terms import Term, post_order, shape_of, variables_of
from scspl.transform.splitting import by_cases, split
from scspl.transform.structures import listed, recognise

_SMALL = {0: 1, 1: math.inf, 2: 250_000, 3: 32_768}
_SMALL_OTHERWISE = 4096
"""By arity, the most tuples for which a table is preferred to a structure."""
_LARGEST = 1 << 22
"""The most tuples for which a table is preferred to a formula."""


class Lowering:
    """Remembers what it has made, so that equal formulas share their tables."""

    def __init__(self) -> None:
        self._made: dict[Hashable, tuple[Term, list[tuple[Constraint, list[int]]]]] = {}

    def constraints(self, term: Value, setting: Setting, origin: Origin) -> list[Constraint]:
        if type(term) is not Term:
            return [tabulate(term, setting).moved((), origin)]
        order = post_order(term)
        scope = [t.arguments[0] for t in order if t.operation == "variable"]
        shape = shape_of(order)
        if shape not in self._made:
            pieces = lower(term, setting)
            if any(piece.levels is None for piece in pieces):  # Its errors name its own variables.
                return [piece.moved(piece.scope, origin) for piece in pieces]
            slot = {variable: at for at, variable in enumerate(scope)}
            # The term is kept, since the shape holds the identities of its constants.
            self._made[shape] = term, [(p, [slot[v] for v in p.scope]) for p in pieces]
        return [p.moved([scope[at] for at in slots], origin) for p, slots in self._made[shape][1]]


def lower(term: Value, setting: Setting) -> list[Constraint]:
    scope = variables_of(term)
    size = math.prod(variable.size for variable in scope)
    small = size <= _SMALL.get(len(scope), _SMALL_OTHERWISE)
    if scope and (sparse := listed(term, setting)):
        return [sparse.table() if small and len(scope) <= 32 else sparse]
    if small and len(scope) <= 32:
        return [tabulate(term, setting, scope)]
    conjunction = term.operation == "if" and _is_alldifferent(term.arguments[0])
    if not conjunction and (pieces := split(term, setting, lower)) is not None:
        return pieces or [Table.constant(setting.semiring.one)]
    if structure := recognise(term, setting):
        return [structure]
    if pieces := (conjunction and split(term, setting, lower)) or by_cases(term, setting, lower):
        return pieces
    if size <= _LARGEST and len(scope) <= 32:
        return [tabulate(term, setting, scope)]
    return [TermFormula(term, setting)]


def _is_alldifferent(test: Value) -> bool:
    """Whole, it propagates better than as pairs."""
    while type(test) is Term and test.operation == "condition":
        test = test.arguments[0]
    return type(test) is Term and test.operation == "alldifferent"
