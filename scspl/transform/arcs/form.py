"""Builds the arc model of vehicle routing for a problem with sequence variables.

A *group* is the lists of one declaration, and a *fleet* is a subset of them with its own arcs.
`Copies` are terms that differ only in which list they read. They are merged into *cases*: pairs of
a guard and a term that counts only where the guard holds.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from scspl.base.budget import check_time
from scspl.core import Constraint, Problem, Table, Variable
from scspl.core.expressions import patterns
from scspl.core.expressions.formula import is_loop
from scspl.core.expressions.terms import Operand, Term
from scspl.core.sequences import SequenceGroup
from scspl.semirings.coding import Array
from scspl.transform.arcs.analysis import GroupAnalysis
from scspl.transform.arcs.channelling import Channelling
from scspl.transform.arcs.dimensions import Dimensions
from scspl.transform.arcs.graph import ArcGraph, GraphLayout
from scspl.transform.arcs.merging import Case, Copies, find_copies
from scspl.transform.arcs.rewriting import ArcRewriter, only_if
from scspl.transform.arcs.separation import LevelTarget
from scspl.transform.difference_constraints import Dimension


class ArcForm:
    """`problem` has the original variables first. Each of its solutions stands for a solution of
    the original with the same level, which the `channellings` restore."""

    def __init__(self, analysis: GroupAnalysis, layouts: dict[SequenceGroup, GraphLayout]) -> None:
        self._analysis, self._factory = analysis, analysis.factory
        original, self._semiring = analysis.problem, analysis.problem.semiring
        self.graphs = {
            group: ArcGraph(source.term.arguments[0], layouts[group], self._factory)
            for group, source in analysis.definitions.items()
        }
        self._rewriter = ArcRewriter(self.graphs, analysis.uses)
        self._merger = self._rewriter.merger
        constraints = [*analysis.unchanged, *self._conditions(), *self._levels()]
        used: Collection[Variable] = {v for constraint in constraints for v in constraint.scope}
        used = original.index if analysis.every_solution else used
        self.channellings = [Channelling(graph, used) for graph in self.graphs.values()]
        # These come first, so that CP-SAT's encoder has the arcs' literals for the formulas.
        links = [*self._hard(test for c in self.channellings for test in c.conditions())]
        variables = [*original.variables, *(v for g in self.graphs.values() for v in g.variables)]
        self.problem = Problem(original.semiring, variables, [*links, *constraints], checked=True)

    def _hard(self, tests: Iterable[Operand]) -> Iterator[Constraint]:
        """Make hard constraints of conditions that are already rewritten."""
        source = next(iter(self._analysis.definitions.values()))
        for test in tests:
            check_time()
            if type(test) is Term:
                yield self._analysis.parts.hard.constraint(source, test)
            elif test is not True:
                yield Table.constant(self._semiring.zero, source.origin)

    def _conditions(self) -> Iterator[Constraint]:
        analysis, tests = self._analysis, list(self._analysis.other_conditions)
        replaced: set[int] = set()
        for group, dimensions in analysis.dimensions.items():
            yield from self._hard(self._on_dimensions(self.graphs[group], dimensions))
            replaced |= dimensions.replaced
        for copies in analysis.conditions:
            if id(copies) not in replaced:
                make = partial(self._factory.value, copies.sample.span)
                cases = self._cases(copies, "all", lambda value: value is True)
                tests += [only_if(make, *case, True) for case in cases]
        yield from self._hard(self._rewriter.rewrite(test, analysis.ambient) for test in tests)

    def _on_dimensions(self, graph: ArcGraph, dimensions: Dimensions) -> Iterator[Operand]:
        """The conditions on quantities that accumulate along a route, such as times and loads."""
        make = graph.make
        if dimensions.is_overloaded:
            yield False
        for copies, difference in dimensions.differences:
            _, source, target, delays, is_equation = difference
            sources, targets = _terms(graph, source), _terms(graph, target)
            yield from graph.delay_constraints(copies.terms, sources, targets, delays, is_equation)
            if source == target:
                yield from _no_overlaps(graph, copies.terms, delays, sources)
        for load, capacities in dimensions.loads:
            totals = graph.add_load(load)
            for copies, limit in capacities:
                if limit < load.capacity:
                    graph.request_arcs(copies.terms)
                # On the arcs of a single list, the condition as it was written is tighter.
                for fleet in graph.fleets:
                    if len(fleet.numbers) == 1 and (term := copies.terms.get(min(fleet.numbers))):
                        yield self._rewriter.rewrite(term, self._analysis.ambient)
                # The totals' domains enforce only the largest capacity. So bound the total at
                # the last item, plus what the end of the route adds, by these lists' limit.
                for item, added in enumerate(load.last.tolist()):
                    if limit - added < load.capacity:
                        fits = make("<=", totals[item], limit - added)
                        yield only_if(make, graph.is_end(item, copies.terms, last=True), fits, True)

    def _cases(
        self, copies: Copies, combine: str, is_neutral: Callable[[Operand], bool]
    ) -> Iterator[Case]:
        """The copies as cases. A loop whose aggregate is `combine` gives a case per iteration."""
        term, merger = copies.sample, self._merger
        if not patterns.as_loop(term) or term.arguments[0].combine != combine:
            cases = merger.cases(copies, is_neutral, self._analysis.ambient)
            yield from [(True, t) for t in copies.terms.values()] if cases is None else cases
        elif merger.can_merge_loop(term):
            yield from merger.loop_cases(term, copies.terms.keys())
        else:
            for number, loop in copies.terms.items():
                yield from merger.loop_cases(loop, [number])

    def _levels(self) -> Iterator[Constraint]:
        """The soft constraints. A target is the constraint or criterion that a term belongs to."""
        analysis = self._analysis
        for key, (target, terms) in analysis.parts.levels.items():
            is_neutral = partial(self._is_neutral, target)
            all_copies, others = find_copies(terms, analysis.uses)
            cases: list[Case] = [(True, term) for term in others]
            for copies in all_copies:
                cases += self._cases(copies, "times", is_neutral)
            if sums := analysis.parts.sums.get(key):
                cases.append((True, self._factory.value(sums[0].span, "sum", 0, *sums)))
            for guard, term in cases:
                if not is_neutral(term):
                    yield from self._soft(target, guard, term)

    def _is_neutral(self, target: LevelTarget, value: Operand) -> bool:
        return type(value) is not Term and target.level(value) == self._semiring.one

    def _soft(self, target: LevelTarget, guard: Operand, term: Operand) -> Iterator[Constraint]:
        """Constraints that give the term's level where the guard holds."""
        check_time()
        source = target.source
        span = term.span if type(term) is Term else source.term.span
        make = partial(self._factory.value, span)
        if type(term) is Term and is_loop(term):
            for test, body in self._merger.loop_cases(term, [term.arguments[1].arguments[1]]):
                yield from self._soft(target, make("and", guard, test), body)
            return
        term = only_if(make, guard, term, self._analysis.parts.neutral(target, term))
        if target.criterion is not None:
            parts: Any = target.as_tuple(term)
            term = self._factory.term("tuple", parts, span) if type(term) is Term else parts
        yield self._rewriter.piece(source, term)


def _terms(graph: ArcGraph, dimension: Dimension | None) -> Sequence[Operand]:
    if dimension is None:
        return [0] * graph.count
    return [graph.factory.term("variable", [variable], graph.span) for variable in dimension]


def _no_overlaps(
    graph: ArcGraph, numbers: Collection[int], delays: Array, starts: Sequence[Operand]
) -> Iterator[Operand]:
    """Redundant constraints that let CP-SAT use its scheduling propagators: the items of a list
    with separate arcs are tasks on one machine, and each lasts at least its shortest delay."""
    if graph.count < 2:
        return
    legs = ~np.eye(graph.count, dtype=bool)
    lengths = delays[legs].reshape(graph.count, -1).min(axis=1).tolist()
    if min(lengths) < 0 or not any(lengths):
        return
    for arcs in graph.fleets or [graph.all_arcs()]:
        if len(arcs.numbers) == 1 and arcs.numbers.issubset(numbers):
            tasks = (
                (start, only_if(graph.make, graph.is_present(item, arcs), lengths[item], 0))
                for item, start in enumerate(starts)
            )
            yield graph.make("no_overlap", *(part for task in tasks for part in task))
