"""Restates a condition on the first or the last item of a list as a rule.

`done[queue[1]] >= length[queue[1]]` says the same as a loop over the leg from a start. As a rule it
can be recognised as a push, so that local search computes the first time and need not search it.
"""

from scspl.core.expressions.factory import TermFactory
from scspl.core.expressions.lists import SequenceTerm
from scspl.core.expressions.operators import COMPARISONS, apply
from scspl.core.expressions.rules import Extent, LoopRule, Parameter, rebuilder, with_tables
from scspl.core.expressions.terms import Operand, Term, post_order, variables_of
from scspl.core.sequences import groups_of
from scspl.semirings import Semiring


def end_rule(test: Term, semiring: Semiring) -> tuple[LoopRule, Term] | None:
    """The rule and its list. None unless the test reads the lists only through one end of one
    list and through whether that list is empty, and holds for the empty list."""
    order, factory = post_order(test), TermFactory()
    items = [term for term in order if term.operation == "item_at"]
    if len(items) != 1 or items[0].arguments[0].operation != "sequence":
        return None
    listed, position = items[0].arguments[:2]
    sequence = SequenceTerm(listed, lambda *parts: factory.value(test.span, *parts))
    fewest, most = sequence.sizes

    def is_size(operand: Operand) -> bool:
        if type(operand) is not Term:
            return type(operand) is int and operand == fewest == most
        return operand.operation == "list_size" and operand.arguments[0] is listed

    is_first = type(position) is int and position == 1
    if not (is_first or is_size(position)):
        return None
    parameter = Term("variable", [Parameter(sequence.group.items)], test.span)

    def restated(sizes: range) -> Operand:
        """With the parameter for the item, and with the comparisons that these sizes decide."""
        rebuild = rebuilder(factory, semiring)
        new: dict[Term, Operand] = {items[0]: parameter}
        for term in order:
            own = term.arguments
            terms = [argument for argument in own if type(argument) is Term]
            if term.operation in COMPARISONS and len(terms) == 1 and is_size(terms[0]):
                cases = ([n if a is terms[0] else a for a in own] for n in sizes)
                if len(truths := {apply(term.operation, case, semiring) for case in cases}) == 1:
                    new[term] = truths.pop()
            elif term not in new and any(argument in new for argument in terms):
                new[term] = rebuild(term, [new.get(a, a) if type(a) is Term else a for a in own])
        return new[test]

    if not test.type.total or (fewest == 0 and restated(range(1)) is not True):
        return None
    body = restated(range(max(1, fewest), most + 1))
    if type(body) is not Term or groups_of(variables_of(body)):
        return None
    body = with_tables(body, [parameter], factory, semiring, {})
    extent = Extent.FIRST if is_first else Extent.LAST
    return LoopRule(
        "all", extent, [parameter], body, True, (fewest, most), semiring, test.span
    ), listed
