"""The global constraints for which CP-SAT has something better than their decomposition.

To add one, register a handler here. It may post flat constraints, or call
`CpSatModel.write_constraint` for a constraint that only CP-SAT has.
"""

import itertools
import math
from collections.abc import Hashable, Iterable, Sequence

from scspl.base.numbers import INF
from scspl.base.values import key
from scspl.core.expressions.patterns import Handlers, tuple_parts
from scspl.core.expressions.terms import Operand, Term
from scspl.flat import globals as flat_globals
from scspl.flat.constraints import ArcCircuit, Enforcement
from scspl.flat.direct_encoding import DirectEncoding
from scspl.flat.expressions import TRUE, count
from scspl.flat.globals import post_distinct_keys
from scspl.flat.interface import Flattener, GlobalHandlers
from scspl.flat.tables import count_values
from scspl.transform.arcs.constraints import Delays, Routes, Split

HANDLERS: GlobalHandlers = Handlers()
HANDLERS("in_ranges")(flat_globals.post_in_ranges)
HANDLERS("no_overlap")(flat_globals.post_no_overlap)
HANDLERS("no_overlap_2d")(flat_globals.post_no_overlap_2d)
HANDLERS("cumulative")(flat_globals.post_cumulative)
HANDLERS("circuit")(flat_globals.post_arc_circuit)
HANDLERS("matches")(flat_globals.post_matches)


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


@HANDLERS("on_arcs")
def _post_arcs(flattener: Flattener, term: Term, enforcement: Enforcement) -> bool:
    """Post a constraint of `transform.arcs`.

    Each item of the routes has a successor variable, whose values are `heads[item]`, and a Boolean
    in `firsts` for starting a route. The item itself as a head means that the item is absent, and
    the number of items as a head means that the route ends.
    """
    if enforcement:
        return False
    constraint, *arguments = term.arguments
    blocks = constraint.blocks(arguments)
    if isinstance(constraint, Routes):
        _post_routes(flattener, constraint, *blocks)
    elif isinstance(constraint, Delays):
        _post_delays(flattener, constraint, *blocks)
    else:
        _post_split(flattener, constraint, blocks)
    return True


def _literals(flattener: Flattener, variables: Sequence[Term]) -> list[Sequence[int]]:
    """For each variable, a literal for each of its values."""
    return [flattener.views.literals(term.arguments[0]) for term in variables]


def _post_routes(
    flattener: Flattener, routes: Routes, successors: Sequence[Term], firsts: Sequence[Term]
) -> None:
    """The depot is node 0, and item i is node i + 1."""
    model, nodes = flattener.model, len(routes.heads) + 1
    starts = [is_first for _, is_first in _literals(flattener, firsts)]
    arcs = [(0, item + 1, literal) for item, literal in enumerate(starts)]
    for item, literals in enumerate(_literals(flattener, successors)):
        pairs = zip(routes.heads[item], literals, strict=True)
        arcs += [(item + 1, (head + 1) % nodes, literal) for head, literal in pairs]
    if routes.most > 1:
        model.linear(count(starts), [(-INF, routes.most)])
    if any(tail == head for tail, head, _ in arcs):
        # Every item may be absent, but some cycle must go through the depot. So an extra node is
        # added: on a separate route, or in a circuit, just before the depot.
        extra = nodes
        if routes.most == 1:
            arcs = [(tail, head or extra, literal) for tail, head, literal in arcs]
        arcs += [(0, extra, model.boolean() if routes.most == 1 else TRUE), (extra, 0, TRUE)]
    model.add(ArcCircuit(arcs, many_routes=routes.most != 1))


def _post_delays(
    flattener: Flattener, delays: Delays, successors: Sequence[Term], *blocks: Sequence[Operand]
) -> None:
    """If the arc i -> j is used and i's guard holds: targets[j] - sources[i] >= delays[i, j], or
    equal if the constraint is `exact`."""
    guards = list(map(flattener.literal, blocks[0]))
    sources, targets = (list(map(flattener.number, block)) for block in blocks[1:])
    for item, literals in enumerate(_literals(flattener, successors)):
        source, row, guard = sources[item], delays.delays[item].tolist(), guards[item]
        for head, literal in zip(delays.heads[item], literals, strict=True):
            if head not in (item, len(targets)):
                ends = row[head], row[head] if delays.exact else INF
                enforcement = tuple(x for x in (literal, guard) if x != TRUE)
                flattener.model.linear(targets[head].minus(source), [ends], enforcement)


def _post_split(flattener: Flattener, split: Split, blocks: Sequence[Sequence[Term]]) -> None:
    """An arc is used if and only if exactly one fleet uses it. The blocks alternate between
    successors and firsts: of all routes together, and then of each fleet."""
    model = flattener.model
    successors, firsts, *fleets = (_literals(flattener, block) for block in blocks)
    for item, heads in enumerate(split.heads):
        by_head = [dict(zip(split.fleet_heads[item], f[item], strict=True)) for f in fleets[::2]]
        for head, literal in zip(heads, successors[item], strict=True):
            if head != item:
                model.at_most_one([~literal, *(arcs[head] for arcs in by_head)], exactly=True)
        starts = (fleet_firsts[item][1] for fleet_firsts in fleets[1::2])
        model.at_most_one([firsts[item][0], *starts], exactly=True)
