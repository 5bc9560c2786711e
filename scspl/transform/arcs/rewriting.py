"""Rewrites terms on sequence variables as terms on the arc variables of a routing model.

A *group* is the lists of one declaration. A sequence term has the arguments `(group, list number,
…)`, and a loop has `(rule, sequence, …)`. The `LoopRule` holds the body, the aggregate (`combine`)
and a value that does not change the aggregate (`filler`).

*Copies* are terms that differ only in the list they read, such as the length of each route. They
are merged into one aggregate over arcs or items, so that the lists can share their arc variables.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import partial

from scspl.base.numbers import Finite
from scspl.base.values import List, Value
from scspl.core.expressions import patterns
from scspl.core.expressions.constants import NEUTRAL, Failure, constant_key
from scspl.core.expressions.formula import Expression
from scspl.core.expressions.linear_forms import linear_form
from scspl.core.expressions.lists import SequenceTerm
from scspl.core.expressions.record import Make
from scspl.core.expressions.rules import LoopRule
from scspl.core.expressions.terms import Operand, Term
from scspl.core.expressions.types import type_of
from scspl.core.sequences import SequenceGroup
from scspl.semirings import Semiring
from scspl.transform.arcs.graph import ArcGraph
from scspl.transform.arcs.merging import Copies, Merger, find_copies
from scspl.transform.arcs.symmetry import ListProperty, ListUses, end_at, membership
from scspl.transform.sequences import SequenceRewriter

_IDENTITIES: dict[str, Value] = {"sum": 0, "all": True, "any": False}


def _combining(aggregate: str | None) -> str | None:
    """The operation that combines the results of this aggregate for several lists."""
    return "sum" if aggregate == "count" else aggregate


def only_if(make: Make[Operand], guard: Operand, term: Operand, otherwise: Value) -> Operand:
    """`if guard then term else otherwise`, as a clause where that is possible."""
    if guard is True or guard is False:
        return term if guard else otherwise
    if type(term) is not Term and constant_key(term) == constant_key(otherwise):
        return otherwise
    if otherwise is True:
        return make("or", make("not", guard), term)
    if otherwise is False:
        return make("and", guard, term)
    if (choice := patterns.as_conditional(term)) and choice[1] is otherwise is NEUTRAL:
        return make("if", make("or", make("not", guard), choice[0]), *choice[1:])
    return make("if", guard, term, otherwise)


class ArcRewriter(SequenceRewriter):
    """Replaces operations on lists by terms on their `ArcGraph`, and merges copies where it can."""

    keeps_totality = True  # A formula that is defined at every assignment stays so.

    def __init__(self, graphs: Mapping[SequenceGroup, ArcGraph], uses: ListUses) -> None:
        super().__init__()
        self.graphs, self.uses, self.factory = graphs, uses, uses.bodies.factory
        self.merger = Merger(graphs, uses)
        self._semiring: Semiring | None = None

    def guarded(self, term: Operand, whole: Expression) -> Operand:
        """Turn a constant that is not a level into a term that fails only if it is evaluated."""
        if type(term) is not Term and type(failure := whole.context.level(term)) is Failure:
            return Term("failure", [failure], whole.term.span)
        return term

    def item_at(self, sequence: SequenceTerm, position: Operand) -> Operand:
        graph, make, items = self.graphs[sequence.group], sequence.make, sequence.group.items.items
        if end := end_at(sequence.term, position):
            number = graph.end_item(sequence.number, last=end is ListProperty.LAST)
        else:
            number = graph.item_at(sequence.number, self.rewrite(position, self._semiring))
        if type(number) is int:
            return items[number]
        # The number `count` stands for no item, for which `item_at` gives the group's first.
        padding = items[:1] if type_of(number).high == graph.count else ()
        return make("index", List([*items, *padding]), make("sum", number, 1))

    def over(self, term: Term, make: Make[Operand]) -> Operand:
        """Unroll a loop over a single list, whose number is read from the loop's sequence term."""
        return self._loop(term, [term.arguments[1].arguments[1]], make)

    def _loop(self, loop: Term, numbers: Iterable[int], make: Make[Operand]) -> Operand:
        rule: LoopRule = loop.arguments[0]
        cases = self.merger.loop_cases(loop, list(numbers))
        return make(rule.combine, rule.filler, *(only_if(make, *c, rule.filler) for c in cases))

    def _rewrite(self, term: Term, semiring: Semiring | None) -> Operand:
        self._semiring = semiring
        if test := membership(term):  # `item in list`: the item's variable and the list's number.
            return self.graphs[test[0].group].is_in(test[0].item, [test[1]])
        # Only an aggregate that reads `several` lists can have copies among its operands.
        combine = _combining(patterns.aggregate_kind(term))
        merged = self._merged(term, combine) if combine and self.uses.of(term).several else None
        return super()._rewrite(term, semiring) if merged is None else merged

    def _merged(self, term: Term, combine: str) -> Operand | None:
        """Rewrite the aggregate `combine` with the copies among its operands merged. Only summands
        with equal weights can merge. None if no copies merge."""
        make, semiring = partial(self.factory.value, term.span), self._semiring
        by_weight: dict[Finite, list[Operand]] = defaultdict(list)
        if combine == "sum" and term.type.numeric:
            constant, atoms = linear_form(term)
            by_weight[1].append(constant)
            for atom, weight in atoms.items():
                by_weight[weight].append(atom)
        elif combine != "sum" and term.type.total:  # The order of the parts then has no effect.
            by_weight[1] += term.arguments
        parts, has_merged = [], False
        for weight, terms in by_weight.items():
            all_copies, others = find_copies(terms, self.uses)
            for copies in all_copies:
                merged = self._merged_copies(copies, combine, semiring, make)
                has_merged |= merged is not None
                others += copies.terms.values() if merged is None else merged
            parts += [other if weight == 1 else make("*", weight, other) for other in others]
        return make(combine, *(self.rewrite(p, semiring) for p in parts)) if has_merged else None

    def _merged_copies(
        self, copies: Copies, combine: str, semiring: Semiring | None, make: Make[Operand]
    ) -> list[Operand] | None:
        """Operands that replace the copies in the aggregate and name no list, or None."""
        if len(copies.terms) == 1:
            return None
        term = copies.sample
        if loop := patterns.as_loop(term):
            if _combining(loop[0].combine) == combine and self.merger.can_merge_loop(term):
                return [self._loop(term, copies.terms, make)]
        elif combine == "sum" and (sequence := patterns.sized_sequence(term)):
            graph = self.graphs[sequence.arguments[0]]
            return [make("count", *(graph.is_in(i, copies.terms) for i in range(graph.count)))]
        elif (identity := _IDENTITIES.get(combine)) is not None:

            def is_identity(value: Operand) -> bool:
                return type(value) is type(identity) and value == identity

            if (cases := self.merger.cases(copies, is_identity, semiring)) is not None:
                return [identity, *(only_if(make, *case, identity) for case in cases)]
        return None
