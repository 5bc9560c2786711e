"""Estimates the size of a problem's arc model, without building that model."""

from scspl.core import Problem
from scspl.core.expressions import patterns
from scspl.core.expressions.formula import Expression
from scspl.transform.arcs.analysis import GroupAnalysis
from scspl.transform.sequences import count_iterations


def estimate_size(problem: Problem) -> int:
    """About how many Booleans and small constraints the sequences of the problem become. A loop
    body that several lists share counts once."""
    analysis = GroupAnalysis(problem, every_solution=True)
    arcs = {group: group.items.size**2 for group in analysis.layouts}
    for group, layout in analysis.layouts.items():
        if layout.possible_legs is not None:
            arcs[group] = int(layout.possible_legs.sum())
    terms = (term for c in problem.constraints if type(c) is Expression for term in c.order)
    loop_by_rule = {loop[0]: term for term in terms if (loop := patterns.as_loop(term))}
    loads = sum(arcs[group] * len(found.loads) for group, found in analysis.dimensions.items())
    list_numbers = sum(group.items.size * len(group.names) for group in arcs)
    iterations = count_iterations(loop_by_rule.values(), arcs.__getitem__)
    return sum(arcs.values()) + iterations + loads + list_numbers
