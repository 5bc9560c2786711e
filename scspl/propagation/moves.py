"""Soft node and arc consistency where × is not idempotent. Levels move between constraints by
residuation (⊖), a weak inverse of ×. The rule CR and all numbered references are from Gadducci and
Santini, "Residuation for bipolar preferences in soft constraints"."""

from collections.abc import Iterable, Sequence

import numpy as np

from scspl.core import events
from scspl.core.factors import Factor, FactorEncoder, Scope
from scspl.core.options import OptionValues
from scspl.core.results import Termination
from scspl.propagation.network import Network
from scspl.propagation.normalisation import normalise
from scspl.propagation.rules import Function, Rule, Rules, prune
from scspl.semirings import Form, Level
from scspl.semirings.coding import Coding


def move(network: Network, source: Scope, target: Scope) -> None:
    """Rule CR: move the projection of the source's table onto `target` into the target's table."""
    if source not in network.tables:
        return
    coding, semiring, table = network.coding, network.problem.semiring, network.tables[source]
    axes = tuple(axis for axis, at in enumerate(source) if at not in target)
    amounts = best = coding.sum(table, axes)
    if (amounts == coding.one).all():
        return
    if not semiring.invertible or semiring.form is Form.OTHER:
        # Proposition 4.1 does not apply, so check that each move is exact. Prefer the projection,
        # then the ideal point; if neither is exact, move nothing.
        options, amounts = (coding.ideal(table, axes), amounts), coding.one
        for option in options:
            spread = Factor(target, option).spread(source)
            rest = coding.remove(table, spread)
            exact = (coding.times(spread, rest) == table) & coding.leq(rest, coding.one)
            amounts = np.where(exact.all(axis=axes), option, amounts)
    spread = Factor(target, amounts).spread(source)
    unchanged = (spread == coding.zero) | (spread == coding.one)
    rest = np.where(unchanged, table, coding.remove(table, spread))
    projected = [Factor(source, table)] if network.listener and np.all(amounts == best) else []
    rule = "soft arc" if target else "soft node"
    _transfer(network, rule, Factor(source, rest), Factor(target, amounts), projected)


def _transfer(
    network: Network, rule: str, left: Factor, taken: Factor, projected: Sequence[Factor] = ()
) -> None:
    """Replace the source's table by `left`, and combine `taken` into the target's table."""
    coding, (source, rest), (target, amounts) = network.coding, left, taken
    held = network.factor(target)
    after = coding.times(held.array, amounts)
    if network.listener:
        changes = network.differences(held, after)
        moved = np.asarray(amounts)[np.asarray(held.array != after)]
        compensations = network.differences(network.factor(source), rest)
        if changes or compensations:
            ends = network.location(source), network.location(target)
            levels = tuple(coding.decode(moved[at, ...]) for at in range(len(moved)))
            workings = network.workings(held, after, projected)
            network.listener(events.Moved(rule, *ends, levels, changes, compensations, workings))
    network.tables[source] = rest  # The levels only improve, so no rule needs to run again.
    if (held.array != after).any():
        network.assign(Factor(target, after))


class SoftNodeRules(Rules):
    """Soft node consistency: Algorithm 1."""

    name = "soft_node"

    def after_change(self, network: Network, scope: Scope) -> Iterable[Function]:
        if len(scope) == 1:
            yield Rule(prune, (scope,))
            yield Rule(move, (scope, ()))
        else:
            yield from super().after_change(network, scope)

    def termination(self) -> Termination:
        return Termination(True, "rules run again only after a removal, and the domains are finite")


class SoftArcRules(SoftNodeRules):
    """Soft arc consistency: Algorithm 2, for any arity. It always projects onto unary tables."""

    name = "soft_arc"

    def after_change(self, network: Network, scope: Scope) -> Iterable[Function]:
        yield from super().after_change(network, scope)
        if len(scope) > 1:
            yield from (Rule(move, (scope, (at,))) for at in scope)

    def after_removal(self, network: Network, variable: int) -> Iterable[Function]:
        yield from super().after_removal(network, variable)
        yield from (Rule(move, (scope, (at,))) for scope, at in self.linked(network, variable))
        yield from self.wide_rules(network, variable)


class Normalisation(Rules):
    """The preprocessing of section 4.3: move a level from each constraint to the constant."""

    name = "normalise"
    amount: Level | None = None
    """The level to move. By default, each constraint's best level."""

    def coding(self) -> Coding:
        return self.problem.semiring.coding(None)

    def prepare(self, listener: events.Listener | None, options: OptionValues) -> None:
        self.amount = options.get("amount")

    def initial(self, network: Network) -> list[Function]:
        self.notes += [f"`{c.name}` is unchanged: it has too many tuples" for c in network.wide]
        scopes = [scope for scope in network.tables if scope and network.constraint_count(scope)]
        return [Rule(self.take, (scope,)) for scope in sorted(scopes)]

    def take(self, network: Network, scope: Scope) -> None:
        semiring, table = self.problem.semiring, network.tabulate(scope)
        amount = self.amount
        if amount is not None:
            amount = semiring.product([amount] * network.constraint_count(scope))
        alone = normalise(self.problem.with_constraints([table]), amount)
        taken, left = map(FactorEncoder(self.problem, network.coding).factor, alone.constraints)
        if taken.array != network.coding.one:
            _transfer(network, self.name, left, taken)
        elif amount not in (None, semiring.one):
            self.notes.append(
                f"`{table.name}` is unchanged: removing {semiring.brief(amount)} with ⊖ "
                "and combining it again with × would not restore the levels"
            )

    def after_change(self, network: Network, scope: Scope) -> Iterable[Function]:
        return ()

    def termination(self) -> Termination:
        return Termination(True, "each constraint is visited once")
