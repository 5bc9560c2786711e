"""A problem with sequences as an equivalent problem on arcs, the form that CP-SAT takes."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import partial

import numpy as np

from scspl.base.budget import check_time
from scspl.core import Constraint, Problem, Table, Variable
from scspl.core.expressions.constants import Failure
from scspl.core.expressions.formula import Expression, is_loop
from scspl.core.expressions.operators import FORBIDDEN, NEUTRAL
from scspl.core.expressions.terms import Operand, Term
from scspl.core.sequences import SequenceGroup
from scspl.transform.arcs.analysis import GroupAnalysis
from scspl.transform.arcs.dimensions import Dimensions
from scspl.transform.arcs.graph import ArcGraph, GraphLayout
from scspl.transform.arcs.links import Links
from scspl.transform.arcs.merging import Case, Copies, find_copies
from scspl.transform.arcs.pieces import Slot
from scspl.transform.arcs.rewriting import ArcRewriter, only_if
from scspl.transform.difference_constraints import DifferenceConstraint, Dimension
from scspl.transform.laws import LevelChecker


class ArcForm:
    """`problem` has the original variables first. Each of its solutions stands for a solution of
    the original with the same level, which the `links` restore."""

    def __init__(self, analysis: GroupAnalysis, layouts: dict[SequenceGroup, GraphLayout]) -> None:
        self._analysis, self._factory, self._judge = analysis, analysis.factory, LevelChecker()
        original = analysis.problem
        self.graphs = {
            group: ArcGraph(source.term.arguments[0], layouts[group], self._factory)
            for group, source in analysis.definitions.items()
        }
        self._rewriter = ArcRewriter(self.graphs, analysis.uses, analysis.bodies, self._factory)
        self._merger = self._rewriter.merger
        constraints = [*analysis.unchanged, *self._conditions(), *self._levels()]
        used: Collection[Variable] = {v for constraint in constraints for v in constraint.scope}
        used = original.index if analysis.every_solution else used
        self.links = [Links(graph, used) for graph in self.graphs.values()]
        # The links come first, so that CP-SAT's encoder has the arcs' literals for the formulas.
        links = [*self._required(test for own in self.links for test in own.conditions())]
        variables = [*original.variables, *(v for g in self.graphs.values() for v in g.variables)]
        self.problem = Problem(original.semiring, variables, [*links, *constraints], checked=True)

    def _required(self, tests: Iterable[Operand]) -> Iterator[Constraint]:
        """Hard constraints from conditions that are rewritten already."""
        like = next(iter(self._analysis.definitions.values()))
        context = like.context._replace(semiring=self._analysis.problem.semiring)
        for test in tests:
            check_time()
            if type(test) is Term:
                term = self._factory.term("if", [test, NEUTRAL, FORBIDDEN], test.span)
                yield Expression(term, context, like.origin, total=True)
            elif test is not True:
                yield Table.constant(context.semiring.zero, like.origin)

    def _conditions(self) -> Iterator[Constraint]:
        analysis, tests = self._analysis, list(self._analysis.other_conditions)
        for group, dimensions in analysis.dimensions.items():
            yield from self._required(self._on_dimensions(self.graphs[group], dimensions))
        replaced = {key for own in analysis.dimensions.values() for key in own.replaced}
        for copies in (own for own in analysis.conditions if id(own) not in replaced):
            make = partial(self._factory.value, copies.sample.span)
            cases = self._cases(copies, "all", lambda value: value is True)
            tests += [only_if(make, *case, True) for case in cases]
        yield from self._required(self._rewriter.written(t, analysis.ambient) for t in tests)

    def _on_dimensions(self, graph: ArcGraph, dimensions: Dimensions) -> Iterator[Operand]:
        make = graph.make
        if dimensions.is_overloaded:
            yield False
        for copies, push in dimensions.pushes:
            sources, targets = (_terms(graph, own) for own in (push.source, push.target))
            yield from graph.delayed(copies.terms, sources, targets, push.delays, push.is_equation)
            if push.source == push.target:
                yield from _no_overlaps(graph, copies.terms, push, sources)
        for load, capacities in dimensions.loads:
            totals = graph.add_load(load)
            for copies, limit in capacities:
                if limit < load.capacity:
                    graph.request_arcs(copies.terms)
                # On the arcs of a single list, the condition as it was written is tighter.
                alone = (
                    copies.terms.get(min(f.numbers)) for f in graph.fleets if len(f.numbers) == 1
                )
                for term in filter(None, alone):
                    yield self._rewriter.written(term, self._analysis.ambient)
                for item, added in enumerate(load.last.tolist()):
                    if limit - added < load.capacity:
                        fits = make("<=", totals[item], limit - added)
                        yield only_if(make, graph.is_end(item, copies.terms, last=True), fits, True)

    def _cases(
        self, copies: Copies, combine: str, is_neutral: Callable[[Operand], bool]
    ) -> Iterator[Case]:
        """The copies as guarded terms. Loops that `combine` in the given way are taken apart."""
        term, merger = copies.sample, self._merger
        if term.operation != "over" or term.arguments[0].combine != combine:
            cases = merger.cases(copies, is_neutral, self._analysis.ambient)
            yield from [(True, own) for own in copies.terms.values()] if cases is None else cases
        elif merger.can_merge_loop(term):
            yield from merger.loop_cases(term, copies.terms.keys())
        else:
            for number, loop in copies.terms.items():
                yield from merger.loop_cases(loop, [number])

    def _levels(self) -> Iterator[Constraint]:
        analysis = self._analysis
        for key, (slot, terms) in analysis.pieces.levels.items():

            def is_neutral(value: Operand, slot: Slot = slot) -> bool:
                return (
                    type(value) is not Term and slot.level(value) == analysis.problem.semiring.one
                )

            copies, others = find_copies(terms, analysis.uses)
            cases: list[Case] = [(True, term) for term in others]
            cases += [case for own in copies for case in self._cases(own, "times", is_neutral)]
            if sums := analysis.pieces.sums.get(key):
                cases.append((True, self._factory.value(sums[0].span, "sum", 0, *sums)))
            for guard, term in cases:
                if not is_neutral(term):
                    yield from self._soft(slot, guard, term)

    def _soft(self, slot: Slot, guard: Operand, term: Operand) -> Iterator[Constraint]:
        """Constraints that give the term's level where the guard holds."""
        check_time()
        source = slot.source
        span = term.span if type(term) is Term else source.term.span
        make = partial(self._factory.value, span)
        if type(term) is Term and is_loop(term):
            for test, body in self._merger.loop_cases(term, [term.arguments[1].arguments[1]]):
                yield from self._soft(slot, make("and", guard, test), body)
            return
        term = only_if(make, guard, term, self._analysis.pieces.neutral(slot, term))
        term = self._rewriter.written(term, source.context.ambient)
        if type(term) is not Term:
            if type(level := slot.level(term)) is not Failure:
                yield Table.constant(level, source.origin)
                return
            # The mistake counts only if the problem has a solution, which the solver finds out.
            term = Term("failure", [level], span)
        if slot.criterion is not None:
            term = self._factory.term("tuple", slot.parts(term), span)
        total = source.total or self._judge.is_level(term, source.context)
        piece = Expression(term, source.context, source.origin, total=total)
        piece.changes = source.changes
        yield piece


def _terms(graph: ArcGraph, dimension: Dimension | None) -> Sequence[Operand]:
    if dimension is None:
        return [0] * graph.count
    return [graph.factory.term("variable", [variable], graph.span) for variable in dimension]


def _no_overlaps(
    graph: ArcGraph, numbers: Collection[int], push: DifferenceConstraint, starts: Sequence[Operand]
) -> Iterator[Operand]:
    """Where a list has arcs of its own, its items are tasks on one machine, and each lasts at least
    its shortest delay. That is implied, but lets CP-SAT use its propagators for schedules."""
    if graph.count < 2:
        return
    legs = ~np.eye(graph.count, dtype=bool)
    lengths = push.delays[legs].reshape(graph.count, -1).min(axis=1).tolist()
    if min(lengths) < 0 or not any(lengths):
        return
    for arcs in graph.fleets or [graph.all_arcs()]:
        if len(arcs.numbers) == 1 and arcs.numbers.issubset(numbers):
            tasks = (
                (start, only_if(graph.make, graph.is_present(item, arcs), lengths[item], 0))
                for item, start in enumerate(starts)
            )
            yield graph.make("no_overlap", *(part for task in tasks for part in task))
