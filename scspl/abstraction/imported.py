"""`propagate via`: propagate in the abstract problem α(P), and map the result back to P with γ
(Bistarelli, Codognet and Rossi, "Abstracting soft constraints", Theorems 34, 37, 40, 42)."""

from collections.abc import Iterable
from typing import Any

from scspl.abstraction.insertion import Abstraction
from scspl.abstraction.safety import safe_gamma
from scspl.base.arguments import checked
from scspl.base.budget import overtime
from scspl.core import Problem, Table, events
from scspl.core.constraint import Relabelling
from scspl.core.factors import Factor, Scope
from scspl.core.options import OptionValues, take_budget
from scspl.core.results import PropagateResult, Termination
from scspl.propagation.network import Network
from scspl.propagation.propagate import choose_rules, propagate
from scspl.propagation.rules import Function, Rule, Rules, implied, prune, times_is_meet
from scspl.semirings import Level
from scspl.semirings.coding import Coding
from scspl.transform import tabulated_in_time


def bring_back(network: Network, consequence: Table, name: str) -> None:
    """Combine γ of a propagated abstract table into P. If × is not idempotent, only the forbidden
    tuples are imported."""
    scope, levels = network.restricted(consequence)
    network.lower(Factor(scope, implied(network, network.factor(scope).array, levels)), name, ())


class ImportedRules(Rules):
    """Runs rules on α(P) to their fixpoint, and applies the result to the concrete problem."""

    def __init__(self, problem: Problem, abstraction: Abstraction, rules: str) -> None:
        super().__init__(problem)
        self.abstraction, self.name = abstraction, f"{rules} via {abstraction.name}"
        self.gamma, caveat = safe_gamma(abstraction, problem)
        self.notes += [caveat] if caveat else []
        self.inner = choose_rules(abstraction.abstract(problem), rules)
        self.consequences: list[Table] = []

    def prepare(self, listener: events.Listener | None, options: OptionValues) -> None:
        source, target = self.abstraction.source, self.abstraction.target
        result = propagate(self.inner.problem, self.inner, listener=listener, **options)
        self.stopped = result.stopped
        self.notes += result.notes
        concrete = Relabelling(self._consequence)
        is_bound = times_is_meet(target) or result.bound == target.zero
        constant = Table.constant(result.bound if is_bound else target.one)
        tables = [c for c in result.problem.constraints if isinstance(c, Table) and c.scope]
        self.consequences = [table.relabelled(concrete) for table in (constant, *tables)]
        if not times_is_meet(source):
            self.notes.append(
                f"× is not idempotent in `{source.name}`, so only forbidden tuples are imported"
            )
            bound = self.gamma(result.bound)
            if source.better(source.top, bound) and bound != source.zero:
                limit = f"no solution is better than {source.brief(bound)}"
                self.notes.append(f"the abstract problem also shows that {limit}")

    def _consequence(self, level: Level) -> Level:
        """A concrete bound on every assignment that extends a tuple with this abstract level."""
        source, target = self.abstraction.source, self.abstraction.target
        # After moves by residuation, a tuple's level bounds nothing unless it is forbidden.
        is_bound = times_is_meet(target) or level == target.zero
        bound = self.gamma(level) if is_bound else source.one
        return bound if times_is_meet(source) or bound == source.zero else source.one

    def coding(self) -> Coding:
        palettes = [c.levels for c in (*self.problem.constraints, *self.consequences)]
        known = [palette for palette in palettes if palette is not None]
        return self.problem.semiring.coding(known if len(known) == len(palettes) else None)

    def initial(self, network: Network) -> list[Function]:
        imported = [Rule(bring_back, (table, self.name)) for table in self.consequences]
        return [*imported, Rule(prune, (range(len(network.domains)),))]

    def after_change(self, network: Network, scope: Scope) -> Iterable[Function]:
        if len(scope) < 2:
            yield Rule(prune, (scope or range(len(network.domains)),))

    def termination(self) -> Termination:
        guaranteed, ground = self.inner.termination()
        return Termination(guaranteed, f"in the abstract problem, {ground}")


@checked
def propagate_via(
    problem: Problem, abstraction: Abstraction, rules: str = "arc", **options: Any
) -> PropagateResult:
    """An equivalent problem, tightened by propagating α(P), with the options of `propagate`."""
    with take_budget(options):
        problem = tabulated_in_time(problem)
        with overtime():
            imported = ImportedRules(problem, abstraction, rules)
        return propagate(problem, imported, **options)
