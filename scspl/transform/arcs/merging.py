"""Merges the copies of a term, one for each list, into guarded terms on items and arcs.

A constraint in `for v in Van { … }` is compiled once for each van. The merged terms name no list,
so the lists can share their arcs and need no list numbers.

A loop's term has the arguments `(rule, sequence, …)`. The `LoopRule` holds the body and the
`extent`: whether the loop visits the items, the *legs* (pairs of consecutive items), or one end.
`heads[item]` lists the end of the route, the item itself if it can be absent, and then its possible
successors. A parameter `numbers` holds indices of lists.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple, TypeAlias

from scspl.base.budget import check_time
from scspl.base.numbers import ratio
from scspl.base.values import List, Value
from scspl.core.expressions.constants import Failure, constant_key
from scspl.core.expressions.rules import Extent, LoopRule, rebuilder
from scspl.core.expressions.terms import Operand, Term
from scspl.core.expressions.types import type_of
from scspl.core.expressions.value_arrays import Scaled, Values
from scspl.core.sequences import SequenceGroup
from scspl.semirings import Semiring
from scspl.transform.arcs.graph import ArcGraph, Arcs
from scspl.transform.arcs.symmetry import ListProperty, ListUses, emptiness_test, end_of, membership

Case: TypeAlias = tuple[Operand, Operand]
"""A guard, and a term that counts only where the guard holds."""

_FEW_ITEMS = 4
"""A term that asks about more items of a list is smaller when it uses list numbers."""


class Copies(NamedTuple):
    """Terms that differ only in which list they read, by the number of that list."""

    terms: dict[int, Term]

    @property
    def sample(self) -> Term:
        return next(iter(self.terms.values()))


def find_copies(terms: Iterable[Operand], uses: ListUses) -> tuple[list[Copies], list[Operand]]:
    """Group the terms that read exactly one list into `Copies`. Also return the other terms."""
    found: dict[int, list[Copies]] = defaultdict(list)
    others = []
    for term in terms:
        if type(term) is not Term or (use := uses.of(term)).group is None:
            others.append(term)
            continue
        same = found[use.template]
        if (free := next((c for c in same if use.number not in c.terms), None)) is None:
            same.append(free := Copies({}))
        free.terms[use.number] = term
    return [copies for same in found.values() for copies in same], others


class Merger:
    """Builds the cases. They may still contain operations on sequences."""

    def __init__(self, graphs: Mapping[SequenceGroup, ArcGraph], uses: ListUses) -> None:
        self.graphs, self.uses = graphs, uses
        self.bodies, self.factory = uses.bodies, uses.bodies.factory

    def can_merge_loop(self, loop: Term) -> bool:
        """Whether `loop_cases` takes this loop for several lists: the body may only test whether
        the list is empty, or has a given item (a property of type `int`)."""
        properties = self.uses.of(self.bodies.body(loop)).properties
        return all(type(p) is int or p is ListProperty.EMPTY for p in properties)

    def _iterations(
        self, rule: LoopRule, graph: ArcGraph, numbers: Collection[int]
    ) -> Iterator[tuple[Sequence[int], Operand]]:
        """Each item or leg in the rule's extent, with the test that one of these lists has it."""
        make, items = graph.make, range(graph.count)
        if rule.extent is Extent.ITEMS:
            if len(numbers) > 1:
                graph.request_arcs(numbers)
            yield from (([item], graph.is_in(item, numbers)) for item in items)
        elif rule.extent is not Extent.LEGS:
            graph.request_arcs(numbers)
            yield from (([i], graph.is_end(i, numbers, rule.extent is Extent.LAST)) for i in items)
        else:
            for arcs, guards in graph.arcs_of(numbers):
                for item, heads in enumerate(arcs.routes.heads):
                    for at in range(1 + arcs.optional, len(heads)):
                        is_next = make("==", arcs.successors[item], at)
                        yield [item, heads[at]], make("and", is_next, guards[item])

    def loop_cases(self, loop: Term, numbers: Collection[int]) -> Iterator[Case]:
        """The loop's body for the items or legs of these lists. Where the body is a table or a
        number, the legs from one item are one case, which the item's successor selects from."""
        rule: LoopRule = loop.arguments[0]
        graph, body = self.graphs[loop.arguments[1].arguments[0]], self.bodies.body(loop)
        instance, values = self.bodies.instances(loop), graph.group.items.items
        reads_list = len(numbers) > 1 and self.uses.of(body).group is not None

        def body_at(*items: int) -> Operand:
            check_time()
            found = instance([values[item] for item in items])
            return self._for_item(found, items[0], rule.semiring) if reads_list else found

        table = self.bodies.array(rule, body) if rule.extent is Extent.LEGS else None
        is_number = type_of(body).numeric and type_of(rule.empty).numeric
        if rule.extent is not Extent.LEGS or (table is None and not is_number):
            for items, test in self._iterations(rule, graph, numbers):
                yield test, body_at(*items)
            return
        for arcs, guards in graph.arcs_of(numbers):
            for item, heads in enumerate(arcs.routes.heads):
                others = heads[1 + arcs.optional :]
                if table is None:
                    branches = [body_at(item, other) for other in others]
                else:
                    branches = _row(table, item, others, loop)
                yield guards[item], self._selected(arcs, item, branches, rule.filler, loop)

    def _selected(
        self, arcs: Arcs, item: int, branches: list[Operand], empty: Value, like: Term
    ) -> Operand:
        """The branch for the leg that leaves the item, or `empty` if there is no such leg."""
        check_time()
        make, successor = partial(self.factory.value, like.span), arcs.successors[item]
        entries: list[Any] = [empty] * (1 + arcs.optional) + branches
        kinds = set(map(type, entries))
        if Term not in kinds and all(constant_key(e) == constant_key(empty) for e in entries):
            return empty
        if not kinds <= {int, bool, Fraction}:
            return make("pick", successor, *entries)
        return make("index", List(entries), make("sum", successor, 1))

    def cases(
        self, copies: Copies, is_neutral: Callable[[Operand], bool], semiring: Semiring | None
    ) -> list[Case] | None:
        """Cases of which exactly one holds for each list whose term is not neutral. None unless the
        terms ask only about a few items, or only about one end of their lists."""
        term, numbers = copies.sample, copies.terms.keys()
        use = self.uses.of(term)
        if use.group is None or len(numbers) == 1:
            return None
        graph, asked = self.graphs[use.group], use.properties - {ListProperty.EMPTY}
        items, make = sorted(item for item in asked if type(item) is int), graph.make
        found: list[Case] = []
        if len(items) == len(use.properties) <= _FEW_ITEMS:  # Only tests `item in list`.
            if not is_neutral(self._for_item(term, None, semiring)):
                return None
            for at, item in enumerate(items):  # Each list counts at the lowest item that it has.
                if not is_neutral(case := self._for_item(term, item, semiring, items[:at])):
                    apart = (make("not", graph.shares_list(item, other)) for other in items[:at])
                    found.append((make("and", graph.is_in(item, numbers), *apart), case))
            return found
        if not graph.has_legs or asked not in (set(), {ListProperty.FIRST}, {ListProperty.LAST}):
            return None
        # One case for each possible end item, and one for each list that may be empty.
        graph.request_arcs(numbers)
        for item in range(graph.count):
            guard = graph.is_end(item, numbers, last=ListProperty.LAST in asked)
            found.append((guard, self._for_item(term, item, semiring)))
        if not is_neutral(empty := self._for_item(term, None, semiring)):
            used = graph.used_lists(numbers)
            found += [(make("<=", used, count), empty) for count in range(len(numbers))]
        return found

    def _for_item(
        self,
        root: Operand,
        item: int | None,
        semiring: Semiring | None,
        lacking: Collection[int] = (),
    ) -> Operand:
        """Specialise the term to a list that has `item` and none of the `lacking` items. If the
        term reads an end of its list, `item` is at that end. With no item, the list is empty."""
        apply, known = rebuilder(self.factory, semiring), dict[Term, Operand]()

        def visit(term: Any) -> Any:
            if type(term) is not Term or (group := self.uses.of(term).group) is None:
                return term
            if term not in known:
                known[term] = specialise(term, self.graphs[group])
            return known[term]

        def specialise(term: Term, graph: ArcGraph) -> Any:
            if test := membership(term):
                other = test[0].item
                if item is None or other in lacking:
                    return False
                return other == item or graph.shares_list(item, other)
            if emptiness := emptiness_test(term):
                return emptiness[1] == (item is not None)
            if end_of(term):
                return term.arguments[2] if item is None else graph.group.items.items[item]
            return apply(term, list(map(visit, term.arguments)))

        found: Operand = visit(root)
        return found


def _row(table: Values, item: int, others: Sequence[int], like: Term) -> list[Operand]:
    """The table's entries for the legs from one item to the others."""
    if isinstance(table, Scaled):
        numerators, unit = table.numerators[item, others].tolist(), table.denominator
        return numerators if unit == 1 else [ratio(n, unit) for n in numerators]
    entries = map(table.palette.__getitem__, table.codes[item, others].tolist())
    return [Term("failure", [e], like.span) if type(e) is Failure else e for e in entries]
