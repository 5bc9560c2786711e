"""Depth-first branch and bound for any semiring, maintaining local consistency.

Each node has a copy of the `Network` of tables, whose levels are array entries in a `coding`.
The search's `archive` holds the solutions so far. The *variables of interest* are those that the
answer shows.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scspl.base.budget import check_time
from scspl.base.resumable import Steps
from scspl.base.values import key
from scspl.core import events
from scspl.core.options import Option, OptionValues
from scspl.propagation.moves import SoftArcRules, SoftNodeRules
from scspl.propagation.network import Network
from scspl.propagation.normalisation import has_gains, normalise
from scspl.propagation.propagate import enforce
from scspl.propagation.rules import ArcRules, Rules, times_is_meet
from scspl.semirings import Level
from scspl.solvers.interface import Capabilities, ResumableSolver
from scspl.solvers.reference.orders import BRANCHING, first_values, first_variables
from scspl.solvers.search import Search


class BranchAndBound(ResumableSolver):
    name = "branch_and_bound"
    summary = "depth-first search with local consistency"
    capabilities = Capabilities(divisible=True)
    options = {  # noqa: RUF012
        "consistency": Option(
            ("none", "forward", "arc"),
            "the propagation at each node: none, forward checking, or arc (the default)",
        ),
        **BRANCHING,
    }

    def steps(self, search: Search, options: OptionValues) -> Steps:
        def explore(search: Search) -> Steps:
            search.announce("branch and bound")
            return _Tree(search, options).explore()

        # `all` finds the optimum first, because a poor level may have very many ties.
        large = search.problem.space > search.tuning.one_pass_space
        optimum_first = search.goal.all and search.semiring.total and large
        if optimum_first and (yield from search.optimum(explore)) is None:
            return True
        return (yield from explore(search))


class _Node(NamedTuple):
    network: Network
    free: list[int]
    """The variables that are not assigned yet."""
    bound: Level


class _Frame(NamedTuple):
    node: _Node
    variable: int
    values: Iterator[int]


class _Tree:
    def __init__(self, search: Search, options: OptionValues) -> None:
        self.search, self.semiring = search, search.semiring
        self.consistency = consistency = options.get("consistency", "arc")
        first = first_variables(search.problem, options)
        self.priorities = {at: turn for turn, at in enumerate(first)}
        self.value_ranks = first_values(search.problem, options)
        problem = normalise(search.problem) if self.semiring.bipolar else search.problem
        self.gains = has_gains(problem)
        """Whether an unassigned constraint may improve the level."""
        known = [c.levels for c in problem.constraints if c.levels is not None]
        # Levels that the archive holds already, and the cutoff, must fit the coding as well.
        extra = [threshold.level for threshold in search.archive.thresholds()]
        all_known = len(known) == len(problem.constraints) and all(map(self.semiring.usable, extra))
        self.coding = self.semiring.coding([*known, extra] if all_known else None)
        self.root = Network(problem, self.coding, search.listener)
        self.rules: Rules
        if times_is_meet(self.semiring):
            self.rules = ArcRules(problem) if consistency == "arc" else Rules(problem)
        else:
            self.rules = SoftArcRules(problem) if consistency == "arc" else SoftNodeRules(problem)
        self.interest = set(search.goal.interest or ())
        self.failures = [0] * len(problem.variables)

    def explore(self) -> Steps:
        search = self.search
        self.root.changed.update(dict.fromkeys(self.root.tables))
        self.root.shrunk.update(dict.fromkeys(range(len(self.failures))))
        stack: list[_Frame] = []
        if root := self._visit(self.root, list(range(len(self.failures))), 0):
            search.tighten(root.bound)
            stack.append(self._branch(root))
        while stack:
            yield
            search.check()
            node, variable, values = stack[-1]
            value = next(values, None)
            if value is None or not self._admits(node.network, node.free, node.bound):
                stack.pop()
                continue
            search.counts["nodes"] += 1
            if search.listener:
                named = search.problem.variables[variable]
                search.listener(events.Branched(len(stack), named.name, named.domain[value]))
            network = node.network.copy()
            network.keep(variable, network.domains[variable] == value)
            if child := self._visit(network, node.free, len(stack)):
                stack.append(self._branch(child))
            else:
                self.failures[variable] += 1
        return True

    def _visit(self, network: Network, free: list[int], depth: int) -> _Node | None:
        """Propagate at a node. None if the node is a solution or is pruned."""
        search = self.search
        while True:
            for variable in free:
                if len(network.domains[variable]) == 1:
                    check_time()
                    network.instantiate(variable)
            free = [at for at in free if len(network.domains[at]) > 1]
            if not free:
                level = self.coding.decode(network.tables[()])
                if not search.offer([int(left[0]) for left in network.domains], level):
                    self._trace_pruned(depth, level)
                return None
            if self.consistency != "none":
                enforce(network, self.rules, self.rules.rules_to_wake(network), search.budget)
            bound = self._bound(network, free)
            if not self._admits(network, free, bound):
                self._trace_pruned(depth, bound)
                return None
            if self.consistency != "none" and not self.gains:
                self._prune(network, free)
            if network.inconsistent:
                self._trace_pruned(depth, bound)
                return None
            pending = network.shrunk and self.consistency != "none"
            if not pending and all(len(network.domains[at]) > 1 for at in free):
                return _Node(network, free, bound)

    def _trace_pruned(self, depth: int, bound: Level) -> None:
        if self.search.listener:
            self.search.listener(events.Pruned(depth, bound))

    def _bound(self, network: Network, free: list[int]) -> Level:
        if self.gains:
            return network.bound()
        levels = [self.coding.decode(network.tables[()])]
        if self.consistency != "none":
            levels += map(network.optimistic, network.wide)  # The constraints without a table.
            if not self.semiring.invertible:  # Otherwise the constant holds these already.
                levels += [self.coding.decode(network.best((at,))) for at in free]
        return self.semiring.product(levels)

    def _admits(self, network: Network, free: list[int], bound: Level) -> bool:
        """Whether a node with this bound could change the answer."""
        if self.search.goal.interest is None or not self.interest.isdisjoint(free):
            return self.search.admits(bound)
        return self.search.admits(bound, [int(left[0]) for left in network.domains])

    def _prune(self, network: Network, free: list[int]) -> None:
        """Remove the values that cannot improve on the solutions found so far."""
        coding, archive = self.coding, self.search.archive
        if archive.adds_extensions:  # Even a poor value of another variable adds to a row's level.
            free = [at for at in free if at in self.interest]
        thresholds = [t for t in archive.thresholds() if t.level != self.semiring.zero]
        if not thresholds or not free:
            return
        unary = np.concatenate([network.tables[at,] for at in free])
        levels = coding.times(network.tables[()], unary)
        cutoffs = coding.encode([threshold.level for threshold in thresholds])[:, None]
        ties = np.array([threshold.ties for threshold in thresholds])[:, None]
        removed = (coding.leq(levels, cutoffs) & ~(ties & (levels == cutoffs))).any(axis=0)
        if removed.any():
            ends = np.cumsum([len(network.domains[at]) for at in free])
            for index in np.unique(ends.searchsorted(np.flatnonzero(removed), side="right")):
                part = slice(ends[index - 1] if index else 0, ends[index])
                reason = "it cannot improve on the best solution so far"
                network.remove(free[index], removed[part], levels[part], reason)

    def _branch(self, node: _Node) -> _Frame:
        """Choose a variable by domain size over degree plus failures, and try its best values
        first. The options `order` and `values` override this."""
        network = node.network
        candidates = [at for at in node.free if at in self.interest] or node.free

        def priority(at: int) -> tuple[float, float]:
            weight = 1 + len(network.scopes_of[at]) + self.failures[at]
            return self.priorities.get(at, math.inf), len(network.domains[at]) / weight

        variable = min(candidates, key=priority)
        left, ranks = network.domains[variable], self.value_ranks
        if ranks is None:
            levels, codes = self.coding.palette(network.tables[variable,])
            keys = [self.semiring.sort_key(level) for level in levels]
            values = left[sorted(range(len(left)), key=lambda at: keys[codes[at]])].tolist()
        else:
            domain = self.search.problem.variables[variable].domain
            values = sorted(left.tolist(), key=lambda at: ranks.get(key(domain[at]), math.inf))
        return _Frame(node, variable, iter(values))
