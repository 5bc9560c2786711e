"""`solve for route[1]`: a projection onto some of the lists that share their items."""

from collections.abc import Collection
from functools import partial

from scspl.core import Constraint, Origin, Problem, Variable
from scspl.core.expressions.factory import TermFactory
from scspl.core.expressions.formula import EvaluationContext, Expression
from scspl.core.expressions.operators import FORBIDDEN, NEUTRAL
from scspl.core.expressions.terms import Term
from scspl.core.goal import Goal
from scspl.core.results import Solution, SolveResult
from scspl.solvers.start import Start


class ListProjection:
    """A *group* is a set of lists that share their items. Each item has two integer variables, for
    its list and its position, so no subset of the variables describes just one list. Each item
    therefore gets an auxiliary variable for each list that is kept: the item's position in that
    list, or 0 if the item is not in that list."""

    def __init__(self, problem: Problem, goal: Goal, hidden: Collection[str]) -> None:
        """`hidden` names the lists that are projected away, and `goal` keeps their groups whole."""
        self._given, self._hidden, self._kept = problem, hidden, goal.interest
        self.problem, self.goal = problem, goal
        self._sources: list[tuple[int, int, int]] = []
        """For each new variable: the indices of its item's two variables, and the position of its
        list in the domain of the first."""
        if goal.listing or not problem.semiring.total:
            self._add_variables()  # Otherwise any optimum is an answer, whatever is kept of it.

    def _add_variables(self) -> None:
        problem, factory = self._given, TermFactory()
        context = EvaluationContext.plain(problem.semiring)
        make = partial(factory.value, context.span)
        added: list[Variable] = []
        definitions: list[Constraint] = []
        kept = set(range(len(problem.variables)) if self._kept is None else self._kept)
        for group in dict.fromkeys(problem.lists[n] for n in problem.lists if n in self._hidden):
            kept -= set(problem.indices([group.name]))
            for number, name in enumerate(group.names, 1):
                pairs = zip(group.list_variables, group.position_variables, strict=True)
                for which_list, position in () if name in self._hidden else pairs:
                    label = position.name.removesuffix(f"{group.name})") + f"{name})"
                    added.append(Variable(label, range(group.items.size + 1)))
                    new, where, at = (
                        factory.term("variable", [v], context.span)
                        for v in (added[-1], which_list, position)
                    )
                    test = make("==", new, make("if", make("==", where, number), at, 0))
                    term = make("if", test, NEUTRAL, FORBIDDEN)
                    assert type(term) is Term
                    definitions.append(Expression(term, context, Origin(label), total=True))
                    indices = problem.index[which_list], problem.index[position]
                    self._sources.append((*indices, which_list.position(number)))
        variables, constraints = [*problem.variables, *added], [*problem.constraints, *definitions]
        self.problem = Problem(problem.semiring, variables, constraints, checked=True)
        interest = (*sorted(kept), *range(len(problem.variables), len(variables)))
        self.goal = self.goal._replace(interest=interest)

    def extended(self, start: Start) -> Start:
        """The start, with the values that follow from it for the new variables."""
        sources = enumerate(self._sources, len(self._given.variables))
        new = {
            at: start[position] + 1 if start[which_list] == wanted else 0
            for at, (which_list, position, wanted) in sources
            if which_list in start and position in start
        }
        return {**start, **new}

    def restored(self, result: SolveResult) -> SolveResult:
        """The result without the new variables and the hidden lists."""
        return result._replace(solutions=tuple(map(self._solution, result.solutions)))

    def _solution(self, solution: Solution) -> Solution:
        count = len(self._given.variables)
        witnesses = tuple(values[:count] for values in solution.witnesses)
        kept = range(count) if self._kept is None else self._kept
        named = self._given.names([witnesses[0][at] for at in kept], kept)
        shown = {name: value for name, value in named.items() if name not in self._hidden}
        return solution._replace(assignment=shown, witnesses=witnesses)
