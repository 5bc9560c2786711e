"""Estimates the size of a problem's form on arcs, without building that form."""

from scspl.core import Problem
from scspl.core.expressions.formula import Expression
from scspl.core.expressions.rules import Extent, LoopRule
from scspl.core.expressions.terms import Term
from scspl.core.sequences import SequenceGroup
from scspl.transform.arcs.analysis import GroupAnalysis


def estimate_size(problem: Problem) -> int:
    """About how many Booleans and small constraints the sequences of the problem become. A rule
    that several lists share counts once."""
    analysis = GroupAnalysis(problem, every_solution=True)
    arcs = {
        group: group.items.size**2 if layout.possible is None else int(layout.possible.sum())
        for group, layout in analysis.layouts.items()
    }

    def turns(loop: Term) -> int:
        rule: LoopRule = loop.arguments[0]
        group: SequenceGroup = loop.arguments[1].arguments[0]
        count = arcs[group] if rule.extent is Extent.LEGS else group.items.size
        return count * (1 + sum(turns(term) for term in rule.order if term.operation == "over"))

    formulas = (own for own in problem.constraints if type(own) is Expression)
    loops = {t.arguments[0]: t for own in formulas for t in own.order if t.operation == "over"}
    loads = sum(arcs[group] * len(own.loads) for group, own in analysis.dimensions.items())
    numbers = sum(group.items.size * len(group.names) for group in arcs)
    return sum(arcs.values()) + sum(map(turns, loops.values())) + loads + numbers
