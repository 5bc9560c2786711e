"""Soft node and arc consistency: moving levels by residuation, with the rule CR."""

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
    """CR: target := target ⊗ (source ⇓ target), and source := source ⊖ (source ⇓ target)."""
    if source not in network.tables:
        return
    coding, semiring, table = network.coding, network.problem.semiring, network.tables[source]
    axes = tuple(axis for axis, at in enumerate(source) if at not in target)
    amounts = best = coding.sum(table, axes)
    if (amounts == coding.one).all():
        return
    if not semiring.invertible or semiring.form is Form.OTHER:
        # Proposition 4.1 does not apply, so each move is checked. Failing the projection itself,
        # the best of each component may be exact; failing that, nothing moves.
        options, amounts = (coding.ideal(table, axes), amounts), coding.one
        for option in options:
            spread = Factor(target, option).spread(source)
            rest = coding.remove(table, spread)
            exact = (coding.times(spread, rest) == table) & coding.leq(rest, coding.one)
            amounts = np.where(exact.all(axis=axes), option, amounts)
    spread = Factor(target, amounts).spread(source)
    rest = np.where(
        (spread == coding.zero) | (spread == coding.one), table, coding.remove(table, spread)
    )
    projected = [Factor(source, table)] if network.listener and np.all(amounts == best) else []
    rule = "soft arc" if target else "soft node"
    _transfer(network, rule, Factor(source, rest), Factor(target, amounts), projected)


def _transfer(
    network: Network, rule: str, left: Factor, taken: Factor, projected: Sequence[Factor] = ()
) -> None:
    """Put what is `left` in its location, and combine what was `taken` into its own."""
    coding, (source, rest), (target, amounts) = network.coding, left, taken
    held = network.factor(target)
    after = coding.times(held.array, amounts)
    if network.listener:
        changes = network.differences(held, after)
        moved = np.asarray(amounts)[np.asarray(held.array != after)]
        compensations = network.differences(network.factor(source), rest)
        if changes or compensations:
            network.listener(
                events.Moved(
                    rule,
                    network.location(source),
                    network.location(target),
                    tuple(coding.decode(moved[at, ...]) for at in range(len(moved))),
                    changes,
                    compensations,
                    network.workings(held, after, projected),
                )
            )
    network.tables[source] = rest  # Only nearer to neutral: no rule needs waking.
    if (held.array != after).any():
        network.assign(Factor(target, after))


class SoftNodeRules(Rules):
    """Algorithm 1."""

    name = "soft_node"

    def reading(self, network: Network, scope: Scope) -> Iterable[Function]:
        if len(scope) == 1:
            yield Rule(prune, (scope,))
            yield Rule(move, (scope, ()))
        else:
            yield from super().reading(network, scope)

    def termination(self) -> Termination:
        return Termination(True, "only a removed value refills the queue, and values are finite")


class SoftArcRules(SoftNodeRules):
    """Algorithm 2, for any arity, always projecting onto the unary constraint."""

    name = "soft_arc"

    def reading(self, network: Network, scope: Scope) -> Iterable[Function]:
        yield from super().reading(network, scope)
        if len(scope) > 1:
            yield from (Rule(move, (scope, (at,))) for at in scope)

    def after_removal(self, network: Network, variable: int) -> Iterable[Function]:
        yield from super().after_removal(network, variable)
        yield from (Rule(move, (scope, (at,))) for scope, at in self.linked(network, variable))
        yield from self.wide_rules(network, variable)


class Normalisation(Rules):
    """The preprocessing of section 4.3: each constraint gives up a level to the constant."""

    name = "normalise"
    amount: Level | None = None
    """By default, each gives its own best."""

    def coding(self) -> Coding:
        return self.problem.semiring.coding(None)

    def prepare(self, listener: events.Listener | None, options: OptionValues) -> None:
        self.amount = options.get("amount")

    def initial(self, network: Network) -> list[Function]:
        self.notes += [f"`{c.name}` stays as it is: it is too wide" for c in network.wide]
        scopes = sorted(scope for scope in network.tables if scope and network.members(scope))
        return [Rule(self.take, (scope,)) for scope in scopes]

    def take(self, network: Network, scope: Scope) -> None:
        semiring, table = self.problem.semiring, network.tabulate(scope)
        amount = self.amount
        if amount is not None:
            amount = semiring.product([amount] * network.members(scope))
        alone = normalise(self.problem.with_constraints([table]), amount)
        taken, left = map(FactorEncoder(self.problem, network.coding).factor, alone.constraints)
        if taken.array != network.coding.one:
            _transfer(network, self.name, left, taken)
        elif amount not in (None, semiring.one):
            self.notes.append(
                f"`{table.name}` stays as it is: taking {semiring.brief(amount)} out of it with ⊖ "
                "and putting it back would not give the same levels"
            )

    def reading(self, network: Network, scope: Scope) -> Iterable[Function]:
        return ()

    def termination(self) -> Termination:
        return Termination(True, "each constraint is visited once")
