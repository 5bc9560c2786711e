"""A whole problem as a CP-SAT model, with the ways back from its solutions."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from scspl.base.errors import UnsupportedError
from scspl.base.numbers import INF
from scspl.core import Problem
from scspl.encoding.criteria import Criteria, criterion
from scspl.encoding.ranks import GridScale
from scspl.semirings.coding import Array
from scspl.solvers.external.cpsat.affine import Affine, weighted
from scspl.solvers.external.cpsat.elements import by_elements
from scspl.solvers.external.cpsat.levels import Levels
from scspl.solvers.external.cpsat.long_numbers import evaluated
from scspl.solvers.external.cpsat.model import Model, whole_coefficients
from scspl.solvers.external.cpsat.objective import Objective
from scspl.solvers.external.cpsat.probe import post_mistake
from scspl.solvers.external.cpsat.words import LeadingWord
from scspl.solvers.external.fit import BITS, criteria_of, require_forms, too_large
from scspl.solvers.external.oracle import Query
from scspl.transform.arcs import with_arcs
from scspl.transform.detection import Reformulation, with_globals


@contextmanager
def deep_recursion() -> Iterator[None]:
    """Terms are encoded by recursion, and a long product is a deep term."""
    before = sys.getrecursionlimit()
    sys.setrecursionlimit(max(before, 4000))
    try:
        yield
    except RecursionError:
        raise UnsupportedError("cannot follow a formula that is nested so deeply") from None
    finally:
        sys.setrecursionlimit(before)


def reformulated(problem: Problem, *, every_solution: bool) -> Reformulation:
    """With arcs for its sequences, and with the global constraints that it spells out."""
    with deep_recursion():
        arcs = with_arcs(problem, every_solution=every_solution)
    return with_globals(arcs.problem, every_solution=every_solution)._replace(lists=arcs.lists)


class Translation:
    """It raises `UnsupportedError` for a problem that CP-SAT cannot hold exactly."""

    def __init__(self, found: Reformulation, levels: Levels, full: bool) -> None:
        self.found, self.levels, self.model, self.views = found, levels, levels.model, levels.views
        problem = found.problem
        with deep_recursion():
            variables = dict.fromkeys(
                [*problem.variables, *(v for t in levels.tables for v in t.scope)]
            )
            tables = Problem(problem.semiring, variables, levels.tables, checked=True)
            self.criteria = _criteria(tables, {amount.at for amount in levels.amounts})
            self.measures = Objective(levels, self.criteria, full).measures
        for row in list(self.model.charges.rows()):
            self.model.linear(row, [(-INF, 0)])
        self._read = self.views.reader(tables.variables)
        self.is_long = [not self.fits(measure.value) for measure in self.measures]
        """For each criterion, whether CP-SAT must minimise it word by word."""
        self.text = self.model.take_text()

    @classmethod
    def of(cls, found: Reformulation, full: bool) -> "Translation":
        require_forms(found.problem.semiring)
        with deep_recursion():
            problem = by_elements(found.problem)
            levels = Levels(problem, Model())
            for constraint in problem.constraints:
                levels.add(constraint)
        return cls(found, levels, full)

    @classmethod
    def of_mistakes(cls, problem: Problem) -> "Translation | None":
        """Its solutions are the assignments at which some formula fails."""
        with deep_recursion():
            found = with_arcs(problem, every_solution=False)
            problem = by_elements(found.problem)
            levels = Levels(problem, Model())
            possible = post_mistake(levels, problem)
        return cls(found, levels, full=False) if possible else None

    def fits(self, value: Affine) -> bool:
        fits = self.model.fits(value, 1, whole_coefficients(value))
        return not value.terms or (fits and abs(value.constant) < 2**BITS)

    def values(self, solution: Array) -> list[int]:
        """Of the variables of the criteria's problem."""
        return self.found.restored(self._read(solution))

    def value(self, at: int, solution: Array) -> int:
        """What the model has for a criterion. Its one-sided links may make that too high."""
        value = self.measures[at].value
        return int(value.constant) + evaluated(whole_coefficients(value), solution.tolist())

    def weighted_sum(self, weights: Sequence[int]) -> Affine:
        pairs = zip(weights, self.measures, strict=True)
        return weighted((weight, measure.value) for weight, measure in pairs if weight)

    def branch(
        self, query: Query, start: Mapping[int, int], word: LeadingWord | None = None
    ) -> Model:
        """What a query and a hint add to the model. A long objective needs its `word`."""
        model, variables = self.model.branch(), self.found.problem.variables
        if word:  # First, so that its variables have the same numbers in every branch.
            word.write(model)
        for at, allowed in query.region.items():
            self.views.confine(model, variables[at], allowed)
        rows = zip(self.measures, self.criteria.tops, query.limits, strict=True)
        for at, ((value, lost, steps, _), top, limit) in enumerate(rows):
            if limit > top:
                continue
            model.clause([~(steps[limit - 1] if steps else lost)])
            if at == query.objective and value.terms and not word:
                most = min(limit - 1, value.high)
                domain = [int(min(value.low, most) - value.constant), int(most - value.constant)]
                model.write(
                    f"objective{{{model.terms(value)} domain:{domain} offset:{value.constant}}}"
                )
            else:
                model.linear(value, [(-INF, limit - 1)])
        for values in query.avoided:
            model.clause(self.views.other_than(model, variables[at], v) for at, v in values.items())
        if query.weights and (value := self.weighted_sum(query.weights)).terms:
            model.write(f"objective{{{model.terms(value)} offset:{value.constant}}}")
        for at, inequalities in query.disjunctions:
            counts, chosen = self.measures[at].counts, model.booleans(len(inequalities))
            for literal, (weights, least) in zip(chosen, inequalities, strict=True):
                value = weighted((n, counts[x]) for x, n in weights.items() if x in counts)
                model.linear(value, [(least, INF)], (literal,))
            model.clause(chosen)
        known = {variables[at]: value for at, value in self.found.extended(start).items()}
        _hint(model, dict(self.views.hints(known)))
        return model

    def resumed(self, query: Query, solution: Array, word: LeadingWord | None) -> Model:
        """The branch for a query of which CP-SAT has found this solution."""
        if (at := query.objective) is not None:
            limits = list(query.limits)
            limits[at] = min(limits[at], self.value(at, solution) + 1)
            query = query._replace(limits=limits)
        model = self.branch(query, {}, word)
        # The carries of a long limit depend on that limit, so their old values are of no use.
        kept = len(self.model.highs) if any(self.is_long) else len(solution)
        _hint(model, dict(enumerate(solution[:kept].tolist())))
        return model


def _hint(model: Model, values: Mapping[int, int]) -> None:
    if values:
        model.write(
            f"solution_hint{{vars:{list(values)} values:{list(map(int, values.values()))}}}"
        )


def _criteria(tables: Problem, with_amounts: set[int]) -> Criteria:
    """An amount in a maximum needs a scale in which equal steps are equal."""
    scales = list(criteria_of(tables, long_sums=True).scales)
    for at in with_amounts:
        if not scales[at].adds:
            scales[at] = GridScale(criterion(tables, at))
            if scales[at].top >= 2**BITS:
                raise too_large("these levels, as whole multiples of one unit, come to more")
    return Criteria(tables, scales)
