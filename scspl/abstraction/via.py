"""`solve via`: propagate and solve the abstract problem α(P), then solve P with the resulting bound
and solution (Bistarelli, Codognet and Rossi, "Abstracting soft constraints")."""

import math
from collections.abc import Callable
from functools import partial

from scspl.abstraction.imported import ImportedRules
from scspl.abstraction.insertion import Abstraction
from scspl.abstraction.safety import safe_gamma
from scspl.base.arguments import checked
from scspl.base.budget import INTERRUPTED, TIME_LIMIT, WORK_LIMIT, Budget, Stopped
from scspl.base.errors import warning
from scspl.base.resumable import Steps, until
from scspl.core import Problem
from scspl.core.options import OptionValues
from scspl.propagation.propagate import propagate
from scspl.semirings import Form, Level
from scspl.solvers import Goal, Search, Solver
from scspl.solvers.interface import ResumableSolver
from scspl.solvers.registry import find_solver


class Via(ResumableSolver):
    """Wraps a solver, and first works on the abstract problem. The optimum does not change."""

    @checked
    def __init__(self, abstraction: Abstraction, solver: str | Solver = "auto") -> None:
        self.abstraction = abstraction
        self.solver = find_solver(solver) if isinstance(solver, str) else solver
        vars(self).update(name=self.solver.name, options=self.solver.options)

    def missing(self) -> str | None:
        return self.solver.missing()

    def refusal(self, problem: Problem, goal: Goal) -> str | None:
        safe_gamma(self.abstraction, problem)  # Raises if the map breaks a law.
        return self.solver.refusal(problem, goal)

    def steps(self, search: Search, options: OptionValues) -> Steps:
        gamma, caveat = safe_gamma(self.abstraction, search.problem)
        report: dict[str, object] = {"abstraction": self.abstraction.name, "tuples_lowered": 0}
        search.facts["via"] = report
        if caveat:
            hint = "the abstraction is therefore used only to guide the search"
            search.warnings.append(warning("unverified-abstraction", caveat, hint))
        problem = self._propagated(search, report)
        yield
        optimum = self._solve_abstractly(search, gamma, report)
        yield
        # Theorem 27: under an order-reflecting homomorphism every optimum is abstractly optimal,
        # so the tuples that are abstractly worse than the abstract optimum can be forbidden.
        confine = self.abstraction.homomorphic and problem.semiring.form is Form.MAX_MIN
        if confine and optimum is not None and search.goal.top is None:
            report["confined"] = True
            alpha, source, target = self.abstraction.alpha, search.semiring, self.abstraction.target
            problem = problem.relabelled(
                source, lambda v: v if target.leq(optimum, alpha(v)) else source.zero
            )
        if self.solver.refusal(problem, search.goal):
            problem = search.problem
        concrete = search.child(problem, search.goal, search.archive.cutoff, search.follow)
        concrete.bound = search.bound
        for values in search.archive.witnesses():
            concrete.offer(values, quietly=True)
        solve_with = self.solver.steps
        if search.executor:
            from scspl.solvers.parallel.dispatch import run_shared

            solve_with = partial(run_shared, self.solver)
        return (yield from concrete.attempt(lambda concrete: solve_with(concrete, options)))

    def _propagated(self, search: Search, report: dict[str, object]) -> Problem:
        problem = search.problem
        tuples = sum(min(constraint.size, 10**6) for constraint in problem.constraints)
        if tuples > search.tuning.via_propagated_tuples:
            return problem
        limit = None if search.budget.remaining == math.inf else max(0, search.budget.remaining / 4)
        rules = ImportedRules(problem, self.abstraction, "arc")
        result = propagate(problem, rules, listener=search.listener, time_limit=limit)
        if result.stopped == INTERRUPTED:
            raise KeyboardInterrupt
        report["tuples_lowered"] = sum(difference.tuples for difference in result.differences)
        report["values_removed"] = sum(problem.sizes) - sum(map(len, result.domains.values()))
        search.tighten(result.bound)
        return result.problem if result.differences or report["values_removed"] else problem

    def _solve_abstractly(
        self, search: Search, gamma: Callable[[Level], Level], report: dict[str, object]
    ) -> Level | None:
        """Pass on the solutions and bounds of α(P) (Theorem 29). Return its optimum, if proved."""
        semiring = search.semiring

        def relay(abstract: Search) -> None:
            report["abstract_nodes"] = abstract.counts["nodes"]
            bound = gamma(abstract.progress().bound)
            report["bound"] = semiring.format(bound)
            if abstract.latest:
                level = search.problem.level(abstract.latest[0])
                report["reached"] = semiring.format(level)
                search.offer(abstract.latest[0], level, quietly=True)
            search.tighten(bound)

        def until_settled(abstract: Search) -> Steps:
            steps = find_solver("auto").steps(abstract, {})
            return bool((yield from until(steps, lambda: search.settled)))

        abstract = Search(
            self.abstraction.abstract(search.problem),
            budget=Budget(search.budget.remaining / 2, search.tuning.via_ticks),
            seed=search.seed, listener=search.listener, relay=relay,
        )  # fmt: skip
        try:
            proved = abstract.run(until_settled)
        except Stopped as stop:
            if stop.reason not in (WORK_LIMIT, TIME_LIMIT):
                raise
            proved = False
        if proved:
            abstract.bound = abstract.semiring.sum(abstract.archive.best())
        relay(abstract)
        return abstract.best if proved else None
