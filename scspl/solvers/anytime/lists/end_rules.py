"""Restates a condition on the first or the last item of a list as a `LoopRule` (a loop's body).

`done[queue[1]] >= length[queue[1]]` says the same as a loop over the first item only. In that form
it can be recognised as a difference constraint, so that local search computes the first item's time
and need not search for it.
"""

from scspl.core.expressions import patterns
from scspl.core.expressions.factory import TermFactory
from scspl.core.expressions.lists import SequenceTerm
from scspl.core.expressions.rules import Extent, LoopRule, Parameter, rebuilder, with_tables
from scspl.core.expressions.terms import Operand, Term, post_order, variables_of
from scspl.core.sequences import groups_of
from scspl.semirings import Semiring


def end_rule(test: Term, semiring: Semiring) -> tuple[LoopRule, Term] | None:
    """Return the rule and its list. Return None unless the test reads the lists only through one
    end of one list and through whether that list is empty, and holds for the empty list."""
    order, factory = post_order(test), TermFactory()
    items = {term: found for term in order if (found := patterns.as_item_at(term))}
    if len(items) != 1:
        return None
    ((item, (listed, position)),) = items.items()
    if not patterns.as_sequence(listed):
        return None
    sequence = SequenceTerm(listed, lambda *parts: factory.value(test.span, *parts))
    fewest, most = sequence.sizes

    def is_size(operand: Operand) -> bool:
        if type(operand) is not Term:
            return type(operand) is int and operand == fewest == most
        return patterns.sized_sequence(operand) is listed

    is_first = type(position) is int and position == 1
    if not (is_first or is_size(position)):
        return None
    parameter = Term("variable", [Parameter(sequence.group.items)], test.span)

    def restated(sizes: range) -> Operand:
        """The test on the parameter, without the comparisons that these list sizes decide."""
        rebuild = rebuilder(factory, semiring)
        new: dict[Term, Operand] = {item: parameter}
        for term in order:
            parts = term.arguments
            terms = [part for part in parts if type(part) is Term]
            if patterns.as_comparison(term) and len(terms) == 1 and is_size(terms[0]):
                cases = ([size if p is terms[0] else p for p in parts] for size in sizes)
                if len(truths := {factory.simplify(term, case) for case in cases}) == 1:
                    new[term] = truths.pop()
            elif term not in new and any(part in new for part in terms):
                new[term] = rebuild(term, [new.get(p, p) if type(p) is Term else p for p in parts])
        return new[test]

    if not test.type.total or (fewest == 0 and restated(range(1)) is not True):
        return None
    body = restated(range(max(1, fewest), most + 1))
    if type(body) is not Term or groups_of(variables_of(body)):
        return None
    body = with_tables(body, [parameter], factory, semiring, {})
    extent = Extent.FIRST if is_first else Extent.LAST
    rule = LoopRule("all", extent, [parameter], body, True, (fewest, most), semiring, test.span)
    return rule, listed
