"""The global constraints for which CP-SAT has something better than their decomposition.

To add one, register a handler here. It may post flat constraints, or call
`CpSatModel.write_constraint` for a constraint that only CP-SAT has.
"""

import itertools
import math
from collections.abc import Hashable, Iterable

from scspl.base.values import key
from scspl.core.expressions.patterns import Handlers, tuple_parts
from scspl.core.expressions.terms import Operand, Term
from scspl.flat import globals as flat_globals
from scspl.flat.constraints import Enforcement
from scspl.flat.direct_encoding import DirectEncoding
from scspl.flat.interface import Flattener, GlobalHandlers
from scspl.flat.structures import post_distinct_keys
from scspl.flat.tables import count_values
from scspl.solvers.external.cpsat.arcs import post_arcs

HANDLERS: GlobalHandlers = Handlers()
HANDLERS("in_ranges")(flat_globals.post_in_ranges)
HANDLERS("no_overlap")(flat_globals.post_no_overlap)
HANDLERS("no_overlap_2d")(flat_globals.post_no_overlap_2d)
HANDLERS("cumulative")(flat_globals.post_cumulative)
HANDLERS("circuit")(flat_globals.post_arc_circuit)
HANDLERS("matches")(flat_globals.post_matches)
HANDLERS("on_arcs")(post_arcs)


@HANDLERS("alldifferent")
def _post_alldifferent(flattener: Flattener, term: Term, enforcement: Enforcement) -> bool:
    """Allow at most one item for each value, unless that would need too many Booleans."""
    items, sizes = term.arguments, flattener.model.sizes
    counts = list(map(_count_values, items))
    are_numbers = all(map(flattener.is_number, items))
    are_wide = are_numbers and max(counts) > max(sizes.compared, 2 * len(items))
    if are_wide or sum(counts) > sizes.distinct:
        return flat_globals.post_alldifferent(flattener, term, enforcement)
    post_distinct_keys(flattener.model, [_keys(flattener, item) for item in items], enforcement)
    return True


def _count_values(item: Operand) -> float:
    if parts := tuple_parts(item):
        return math.prod(map(_count_values, parts))
    return count_values(item) if type(item) is Term else 1


def _keys(flattener: Flattener, item: Operand) -> Iterable[tuple[Hashable, int]]:
    """The key of each value that the item can have, with the literal for that value."""
    if not (parts := tuple_parts(item)):
        return [(key(value), literal) for value, literal in flattener.cases(item)]
    variables = tuple(map(flattener.variable, parts))
    scope = tuple(v for v in dict.fromkeys(variables) if v.size > 1) or variables[:1]
    rows = itertools.product(*(variable.domain for variable in scope))
    assignments = (dict(zip(scope, row, strict=True)) for row in rows)
    keys = (key(tuple(values.get(v, v.domain[0]) for v in variables)) for values in assignments)
    assert isinstance(flattener.views, DirectEncoding)
    return zip(keys, flattener.views.tuples(scope), strict=True)
