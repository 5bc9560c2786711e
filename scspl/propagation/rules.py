"""Local consistency rules: solve a subproblem and assign the result to a location.

This is Definition 4 of "the propagation paper": Bistarelli, Gennari and Rossi, "Constraint
propagation for soft constraint satisfaction problems". A *location* is a scope, with the one table
that the network has for that scope. A *wide* constraint has too many tuples for a table. These
rules keep every assignment's level only if × is idempotent; otherwise see the module `moves`.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeAlias

import numpy as np

from scspl.base.budget import check_time
from scspl.core import Constraint, Problem, events
from scspl.core.factors import Factor, Scope, combine, project
from scspl.core.graph import components
from scspl.core.options import OptionValues
from scspl.core.results import Termination
from scspl.propagation.network import Network
from scspl.semirings import Semiring
from scspl.semirings.coding import Array, Coding

Function: TypeAlias = Callable[[Network], Network]
_FINITE_CHAINS = "the semiring is finite, so every chain is finite (propagation paper, Theorem 6)"


@dataclass(slots=True, unsafe_hash=True)
class Rule:
    """A propagation function with its arguments. Equal rules are queued only once."""

    function: Callable[..., None]
    arguments: tuple[Any, ...]

    def __call__(self, network: Network) -> Network:
        self.function(network, *self.arguments)
        return network

    def describe(self, network: Network) -> str:
        """The rule for a trace, with the model's names: `arc(cxy, y)`."""
        variables = network.problem.variables

        def name(part: Any) -> str | None:
            if isinstance(part, int):
                return variables[part].name
            if isinstance(part, tuple):
                return variables[part[0]].name if len(part) == 1 else network.location(part).name
            return (part.name or "constant") if isinstance(part, Constraint) else None

        names = ", ".join(filter(None, map(name, self.arguments)))
        return f"{self.function.__name__}({names or 'all'})"


def times_is_meet(semiring: Semiring) -> bool:
    """Whether × is the greatest lower bound. Then adding implied constraints changes no level."""
    return semiring.idempotent and not semiring.bipolar


def assign_solution(
    network: Network, target: Scope, rule: str, sources: Sequence[Scope], *others: Scope
) -> None:
    """Combine the tables of the target, the sources and the others, and assign their projection
    onto the target to the target. A trace names only the sources."""
    factors = [network.factor(scope) for scope in dict.fromkeys([target, *sources, *others])]
    solution = project(network.coding, combine(network.coding, factors), target)
    network.lower(solution, rule, sources, factors)


def node(network: Network, variable: int) -> None:
    assign_solution(network, (), "node", [(variable,)])


def arc(network: Network, scope: Scope, variable: int) -> None:
    if scope in network.tables:
        sources = [scope, *((at,) for at in scope if at != variable)]
        assign_solution(network, (variable,), "arc", sources)


def path(network: Network, x: int, y: int) -> None:
    assign_solution(network, (x, y), "path", [(x,), (y,)])
    for link in network.scopes_of[x]:
        check_time()
        if len(third := set(link) - {x, y}) != 1:
            continue
        z = third.pop()
        within = [tuple(sorted(scope)) for scope in ((x, z), (y, z), (x, y, z))]
        sources = [scope for scope in within if scope in network.tables]
        # A single binary table implies no more than `arc` finds.
        if len(sources) > 1 or len(link) == 3:
            assign_solution(network, (x, y), "path", sources, (z,))


def bounds(network: Network, scope: Scope, variable: int) -> None:
    """Like `arc`, but only for the first and the last value. After a removal it must run again. If
    × is not idempotent, it only marks values as `forbidden`."""
    coding, unary = network.coding, network.tables[variable,].copy()
    ends = np.unique([0, len(unary) - 1])
    rows = Factor(scope, network.tables[scope].take(ends, scope.index(variable)))
    others = [network.factor((at,)) for at in scope if at != variable]
    support = project(coding, combine(coding, [rows, *others]), [variable]).array
    unary[ends] = implied(network, unary[ends], support)
    network.lower(Factor((variable,), unary), "bounds", [scope])


def wide(network: Network, constraint: Constraint) -> None:
    """Lower each value's level to the best level that a wide constraint allows with that value."""
    if (scope := network.wide.get(constraint)) is not None:
        supports = constraint.supports(network.problem.semiring, network.domains_of(scope))
        for at, levels in zip(scope, supports, strict=True):
            check_time()
            unary = implied(network, network.tables[at,], network.coding.encode(levels))
            network.lower(Factor((at,), unary), "arc", [constraint])


def implied(network: Network, levels: Array, consequence: Array) -> Array:
    """Combine levels with those of an implied constraint. If × is not the greatest lower bound,
    only the `forbidden` levels of that constraint are used, so that no level is counted twice."""
    coding = network.coding
    if times_is_meet(network.problem.semiring):
        return coding.times(levels, consequence)
    return np.where(consequence == coding.zero, coding.zero, levels)


def prune(network: Network, variables: Iterable[int]) -> None:
    """Remove the values that are forbidden, alone or together with the constant."""
    coding = network.coding
    for at in variables:
        check_time()
        levels = coding.times(network.tables[()], network.tables[at,])
        if (removed := levels == coding.zero).any():
            network.remove(at, removed, levels, "it is forbidden")
            if network.inconsistent:
                return


class Rules:
    """A set of rules, and which to run after a change. This base class is node consistency."""

    name = "node"

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.notes: list[str] = []
        """Notes for the user, for example that other rules ran in place of those requested."""
        self.stopped: str | None = None
        """Why `prepare` was cut short, if it was."""

    def coding(self) -> Coding:
        """A coding for every level that these rules can reach."""
        return self.problem.coding

    def prepare(self, listener: events.Listener | None, options: OptionValues) -> None:
        """Work that comes before the first rule."""

    def initial(self, network: Network) -> list[Function]:
        """All the rules, for the initial queue."""
        return self._rules_of(network, list(network.tables), range(len(network.domains)))

    def _rules_of(
        self, network: Network, scopes: Iterable[Scope], variables: Iterable[int]
    ) -> list[Function]:
        rules: list[Function] = []
        for scope in scopes:
            check_time()
            rules += self.after_change(network, scope)
        for at in variables:
            check_time()
            rules += self.after_removal(network, at)
        return rules

    def after_change(self, network: Network, scope: Scope) -> Iterable[Function]:
        """The rules that may have work once this location has changed."""
        if len(scope) == 1:
            yield Rule(prune, (scope,))
            yield Rule(node, scope)
        elif not scope and self.problem.semiring.zero_divisors:
            yield Rule(prune, (range(len(network.domains)),))

    def after_removal(self, network: Network, variable: int) -> Iterable[Function]:
        return self.after_change(network, (variable,))

    def rules_to_wake(self, network: Network) -> list[Function]:
        """The rules to run again after the latest changes. Clears the record of those changes."""
        rules = self._rules_of(network, network.changed, network.shrunk)
        network.changed.clear()
        network.shrunk.clear()
        return rules

    def termination(self) -> Termination:
        """Theorems 6 to 8 of the propagation paper, for functions built from + and ×."""
        semiring = self.problem.semiring
        if semiring.idempotent:
            ground = "the rules are built from + and an idempotent × (propagation paper, Theorem 8)"
            return Termination(True, ground)
        if semiring.size is not None:
            return Termination(True, _FINITE_CHAINS)
        if _closure_is_finite(self.problem):
            ground = "the problem's levels have a finite closure under + and ×"
            return Termination(True, f"{ground} (propagation paper, Theorem 7)")
        return Termination(False, "× is not idempotent, so levels can get worse without end")

    def linked(self, network: Network, variable: int) -> Iterable[tuple[Scope, int]]:
        """Each table of a variable, with each of its other variables."""
        return ((s, at) for s in network.scopes_of[variable] for at in s if at != variable)

    def wide_rules(self, network: Network, variable: int) -> Iterable[Function]:
        return (Rule(wide, (c,)) for c, scope in network.wide.items() if variable in scope)


def _closure_is_finite(problem: Problem, most: int = 200) -> bool:
    semiring = problem.semiring
    if any(c.levels is None for c in problem.constraints):
        return False
    closure = {level for c in problem.constraints for level in c.levels or ()}
    while len(closure) <= most:
        new = {op(a, b) for a in closure for b in closure for op in (semiring.plus, semiring.times)}
        if new <= closure:
            return True
        closure |= new
    return False


class ArcRules(Rules):
    name = "arc"
    revise = staticmethod(arc)

    def after_change(self, network: Network, scope: Scope) -> Iterable[Function]:
        yield from super().after_change(network, scope)
        if len(scope) == 1:
            yield from (Rule(self.revise, link) for link in self.linked(network, scope[0]))
        else:
            yield from (Rule(self.revise, (scope, at)) for at in scope)

    def after_removal(self, network: Network, variable: int) -> Iterable[Function]:
        yield from super().after_removal(network, variable)
        yield from self.wide_rules(network, variable)


class BoundsRules(ArcRules):
    name = "bounds"
    revise = staticmethod(bounds)

    def after_change(self, network: Network, scope: Scope) -> Iterable[Function]:
        exact = times_is_meet(self.problem.semiring)
        rules = super().after_change(network, scope)
        return (rule for rule in rules if exact or rule != Rule(node, scope))

    def after_removal(self, network: Network, variable: int) -> Iterable[Function]:
        yield from super().after_removal(network, variable)
        yield from (Rule(bounds, (scope, variable)) for scope in network.scopes_of[variable])

    def termination(self) -> Termination:
        if self.problem.semiring.idempotent:
            return super().termination()
        return Termination(True, "a step can only forbid a value, and the domains are finite")


class PathRules(ArcRules):
    name = "path"

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        parts = components(len(problem.variables), problem.scopes)
        self._part: dict[int, Sequence[int]] = {at: part for part in parts for at in part}
        self._pairs = cache(self._pairs_with)

    def _pairs_with(self, variable: int) -> list[Function]:
        others = (at for at in self._part[variable] if at != variable)
        return [Rule(path, (min(at, variable), max(at, variable))) for at in others]

    def after_change(self, network: Network, scope: Scope) -> Iterable[Function]:
        yield from super().after_change(network, scope)
        if len(scope) <= 3:
            for at in scope:
                yield from self._pairs(at)


class UserRules(Rules):
    """A user's functions. Nothing is known about them, so any change queues them all again."""

    name = "own functions"

    def __init__(self, problem: Problem, functions: Iterable[Function]) -> None:
        super().__init__(problem)
        self.functions: list[Function] = [*functions, Rule(prune, (range(len(problem.variables)),))]

    def coding(self) -> Coding:
        return self.problem.semiring.coding(None)

    def initial(self, network: Network) -> list[Function]:
        return self.functions

    def after_change(self, network: Network, scope: Scope) -> Iterable[Function]:
        return self.functions

    def termination(self) -> Termination:
        if self.problem.semiring.size is not None:
            return Termination(True, _FINITE_CHAINS)
        return Termination(False, "the functions are arbitrary, and the semiring is infinite")
