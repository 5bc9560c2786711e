"""The state that all search strategies for a sum of costs share: the presolved cost network, the
best solution so far (the *incumbent*) and the lower bound."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from scspl.core.graph import Elimination, min_fill
from scspl.encoding.costs import CostScale
from scspl.engine import FORBIDDEN
from scspl.solvers.native.network import CostNetwork, build_network
from scspl.solvers.native.slices import Dive
from scspl.solvers.native.stores import cost_store
from scspl.solvers.native.sums.hbfs import HBFS
from scspl.solvers.native.sums.presolve import Presolved
from scspl.solvers.search import Search


class Minimiser:
    """The `Incumbent` of one search. The strategies see only `core`, the network after presolving,
    whose variables are those in `order`. `lower` and `upper` exclude `core.constant`."""

    def __init__(self, search: Search, scale: CostScale) -> None:
        self.search, self.scale, self.tuning = search, scale, search.tuning
        network = build_network(search, scale.costs, scale.top)
        self.presolved = Presolved(network, search, scale)
        self.order = list(self.presolved.left)
        self.core = self.presolved.network.renumbered(self.order)
        self.lower, self._total, self._moved_to_constant = -1, FORBIDDEN, 0
        self._best: list[int] | None = None
        self.delays_offers = False
        """Offer solutions only now and then. This needs a call of `flush` at the end."""
        self._pending: tuple[list[int], int] | None = None
        self._due = 0
        self._latest: object = None
        """The last of the search's solutions that `_best` and `_ceiling` take account of."""
        self._ceiling = scale.ceiling(search.threshold)
        """Only totals below this, including the constant, can improve on the search's solutions."""
        self._hint: list[int] | None = None
        """Values from a start or another method, to be tried first. -1 means no value."""
        self._build()
        if search.start and self._best is None:
            self._hint = self.presolved.project(search.start_values(), self.order)

    def _build(self) -> None:
        self.spare = self.core.require_memory()
        """The bytes that are left for strategies that need a separate store."""
        self.weights = np.ones(len(self.core.scopes()))
        self.store = cost_store(self.core, self.upper, self.weights)
        if self.store:
            self.dive = Dive(self.store)
            self.hbfs = HBFS(self.dive, self, self.report_bound)

    def restart(self, core: CostNetwork) -> None:
        """Continue with an equivalent network, a new store and new open nodes."""
        self._rebase(core)
        self._build()

    def _rebase(self, core: CostNetwork) -> None:
        """Continue with an equivalent network, whose constant holds more of the costs."""
        gained = core.constant - self.core.constant
        self.lower, self._total, self.core = self.lower - gained, self._total - gained, core
        self._moved_to_constant += gained

    def _adopt(self) -> None:
        """Take over a solution that another method has offered to the search."""
        if (latest := self.search.latest) is not None and latest is not self._latest:
            self._latest, self._ceiling = latest, self.scale.ceiling(self.search.threshold)
            if self._ceiling - self.core.constant <= self._total:
                self._best = self._hint = self.presolved.project(latest[0], self.order)
                self.search.counts["adopted"] += 1

    @property
    def best(self) -> list[int] | None:
        self._adopt()
        return self._best

    @property
    def upper(self) -> int:
        self._adopt()
        return min(self._total, self._ceiling - self.core.constant)

    @property
    def is_far_from_proof(self) -> bool:
        """Whether the problem is large and the gap is wide, so that a proof is unlikely soon."""
        return len(self.order) >= 30 and 2 * self.lower + self._moved_to_constant < self.upper

    def found(self, values: list[int], total: int) -> None:
        self._best, self._total = values, min(total, self._total)
        self._pending = values, total + self.core.constant
        self._offer_if_due()

    def _offer_if_due(self) -> None:
        if not self.delays_offers or self.search.budget.spent >= self._due:
            self.flush()

    def flush(self) -> None:
        """Offer the best solution now. Scoring it can take longer than finding the next."""
        if self._pending is None:
            return
        self._adopt()
        search, (values, total), self._pending = self.search, self._pending, None
        self._due = search.budget.spent + len(search.problem.constraints)
        level = self.scale.bound(total) if self.scale.exact else None
        search.offer(self.presolved.recover(values, self.order), level)
        self._latest, self._ceiling = search.latest, self.scale.ceiling(search.threshold)

    def report_bound(self, lower: int) -> None:
        self._offer_if_due()
        if (lower := min(lower, self.upper)) > self.lower:
            self.lower = lower
            self.search.tighten(self.scale.bound(lower + self.core.constant))

    def follow_hint(self, move_to: Callable[[list[int]], None] | None = None) -> None:
        """Make the tree search continue from the hint, and also the local search with `move_to`."""
        self._adopt()
        if self._hint and self.store:
            self.store.prefer(self._hint)
            if move_to:
                move_to(self._hint)
                self._hint = None

    @cached_property
    def plan(self) -> Elimination | None:
        """An order in which to eliminate the core, or to decompose it."""
        core = self.core
        if core.globals or len(core.sizes) > self.tuning.btd_variables:
            return None
        return min_fill(core.sizes, core.tables, give_up=1e150)

    def try_elimination(self, tuples: float) -> bool:
        """Eliminate all remaining variables and return True, if that takes at most `tuples`."""
        plan, sizes = self.plan, self.core.sizes
        if plan is None or plan.total > tuples:
            return False
        messages = [math.prod(sizes[at] for at in separator) for separator in plan.separators]
        memory = 8 * (sum(messages) + 3 * max(messages, default=0))
        if memory > min(self.tuning.elimination_bytes, self.spare):
            return False
        self.flush()
        self.search.announce("bucket elimination")
        for at in plan.order:
            self.presolved.eliminate(self.order[at])
        wanted = self.upper + self.core.constant
        self.order = []
        self._rebase(self.presolved.network.renumbered([]))
        if self.core.constant < wanted:
            self.found([], 0)
        return True
