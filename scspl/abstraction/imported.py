"""`propagate via`: propagate in α(P), and bring back what holds (Theorems 34, 37, 40 and 42)."""

from collections.abc import Iterable
from typing import Any

from scspl.abstraction.insertion import Abstraction
from scspl.abstraction.safety import concretisation
from scspl.base.arguments import checked
from scspl.base.budget import overtime
from scspl.core import Problem, Table, events
from scspl.core.constraint import Relabelling, cells
from scspl.core.factors import Factor, FactorEncoder, Scope
from scspl.core.options import OptionValues, take_budget
from scspl.core.results import PropagateResult, Termination
from scspl.propagation.network import Network
from scspl.propagation.propagate import choose_rules, propagate
from scspl.propagation.rules import Function, Rule, Rules, implied, lowers_exactly, prune
from scspl.semirings import Level
from scspl.semirings.coding import Coding
from scspl.transform import tabulated_in_time


def bring_back(network: Network, consequence: Table, name: str) -> None:
    """P ⊗ γ(r(α(P))) at one location; where × is not idempotent, only the zeros."""
    factor = FactorEncoder(network.problem, network.coding).factor(consequence)
    left = factor.array[cells(network.choices(factor.scope))]
    levels = implied(network, network.factor(factor.scope).array, left)
    network.lower(Factor(factor.scope, levels), name, ())


class ImportedRules(Rules):
    """The abstract rules r, run to their fixpoint, as rules for the concrete problem."""

    def __init__(self, problem: Problem, abstraction: Abstraction, rules: str) -> None:
        super().__init__(problem)
        self.abstraction, self.name = abstraction, f"{rules} via {abstraction.name}"
        self.gamma, doubt = concretisation(abstraction, problem)
        self.notes += [doubt] if doubt else []
        self.inner = choose_rules(abstraction.abstract(problem), rules)
        self.consequences: list[Table] = []

    def prepare(self, listener: events.Listener | None, options: OptionValues) -> None:
        source, target = self.abstraction.source, self.abstraction.target
        result = propagate(self.inner.problem, self.inner, listener=listener, **options)
        self.stopped = result.stopped
        self.notes += result.notes
        concrete = Relabelling(self._consequence)
        constant = Table.constant(
            result.bound if lowers_exactly(target) or result.bound == target.zero else target.one
        )
        tables = [c for c in result.problem.constraints if isinstance(c, Table) and c.scope]
        self.consequences = [table.relabelled(concrete) for table in (constant, *tables)]
        if not lowers_exactly(source):
            self.notes.append(
                f"× is not idempotent in `{source.name}`, so only `forbidden` is brought back"
            )
            if (
                source.better(source.top, bound := self.gamma(result.bound))
                and bound != source.zero
            ):
                self.notes.append(
                    f"the abstract problem also shows that nothing beats {source.brief(bound)}"
                )

    def _consequence(self, level: Level) -> Level:
        """What the level of an abstract tuple says of every assignment that extends the tuple."""
        source, target = self.abstraction.source, self.abstraction.target
        # After moves by residuation, a tuple's level bounds nothing unless it is forbidden.
        telling = lowers_exactly(target) or level == target.zero
        bound = self.gamma(level) if telling else source.one
        return bound if lowers_exactly(source) or bound == source.zero else source.one

    def coding(self) -> Coding:
        palettes = [c.levels for c in (*self.problem.constraints, *self.consequences)]
        known = [palette for palette in palettes if palette is not None]
        return self.problem.semiring.coding(known if len(known) == len(palettes) else None)

    def initial(self, network: Network) -> list[Function]:
        imported: list[Function] = [
            Rule(bring_back, (table, self.name)) for table in self.consequences
        ]
        return [*imported, Rule(prune, (range(len(network.domains)),))]

    def reading(self, network: Network, scope: Scope) -> Iterable[Function]:
        if len(scope) < 2:
            yield Rule(prune, (scope or range(len(network.domains)),))

    def termination(self) -> Termination:
        guaranteed, ground = self.inner.termination()
        return Termination(guaranteed, f"in the abstract problem, {ground}")


@checked
def propagate_via(
    problem: Problem, abstraction: Abstraction, rules: str = "arc", **options: Any
) -> PropagateResult:
    """An equivalent problem, lowered by what the rules find in α(P). Options as for `propagate`."""
    with take_budget(options):
        problem = tabulated_in_time(problem)
        with overtime():
            imported = ImportedRules(problem, abstraction, rules)
        return propagate(problem, imported, **options)
