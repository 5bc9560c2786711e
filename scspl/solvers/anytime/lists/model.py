"""Lists that share their items, as decisions (leaves) of the local search's expression graph.

Each decision is an input: a value that follows from the lists, such as a successor, a sum along a
list or a time. `engine.anytime.list_store` computes the same values, compiled. A dimension has one
time for each item. A push is a difference constraint on the times along a list, and a precedence
relates two given times.
"""

import itertools
from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from scspl.base.numbers import INF
from scspl.core import Variable
from scspl.core.expressions.rules import Extent
from scspl.semirings.coding import Array
from scspl.solvers.anytime.graph.monotonic import Directions
from scspl.solvers.anytime.graph.nodes import ContradictionError, Decision, Node, NodeOperand
from scspl.solvers.anytime.graph.variables import VariableMap
from scspl.solvers.anytime.lists.earliest import MOST_LATENESS, EarliestTimes, ListPush, Lists, Time
from scspl.solvers.anytime.lists.inputs import GroupInputs, typical
from scspl.solvers.anytime.lists.partners import Partners
from scspl.solvers.anytime.lists.timing import Timings
from scspl.transform.difference_constraints import NO_DELAY


class ListModel:
    def __init__(
        self, inputs: GroupInputs, timings: Timings, variables: VariableMap, partners: Partners
    ) -> None:
        self.group = group = inputs.group
        self.count, self.list_count, self.partners = inputs.count, len(group.names), partners
        self.builder, decision = variables.builder, variables.decision_of
        self.successors = list(map(decision, inputs.successors))
        self.list_numbers = list(map(decision, inputs.list_numbers))
        self.positions = {item: decision(v) for item, v in inputs.positions.items()}
        self.slots = {slot: decision(v) for slot, v in inputs.slots.items()}
        self.sums = {decision(m.variable): m for m in inputs.sums.values()}
        dimensions = timings.dimensions[group]
        self._dimension_variables = [variable for dimension in dimensions for variable in dimension]
        self._variables, self._masks = variables, timings.allowed
        ids = {None: -1} | {dimension: at for at, dimension in enumerate(dimensions)}
        # Lists share equal pushes, and `ListEstimates` relies on that to share their matrices.
        stated = [timings.pushes[group, list_id] for list_id in range(self.list_count)]
        distinct = {
            id(p): ListPush(p.extent, ids[p.source], ids[p.target], p.delays, p.is_equation)
            for pushes in stated
            for p in pushes
        }
        self.pushes = [[distinct[id(push)] for push in pushes] for pushes in stated]
        self.dimension_count = len(dimensions)
        self.times: list[Time] = []
        """The time of dimension k at item c has the index k × `count` + c."""
        time_ids = {variable: at for at, variable in enumerate(self._dimension_variables)}
        self.precedences: dict[int, list[tuple[int, int]]] = defaultdict(list)
        """For a time, the earlier times with their delays."""
        for earlier, later, delay in timings.precedences[group]:
            self.precedences[time_ids[later]].append((time_ids[earlier], delay))
        self.lateness = [
            self.builder.decision(MOST_LATENESS + 1, range(0), "", ())
            for _ in range(self.list_count if dimensions else 0)
        ]
        variables.decisions += self.lateness
        self._time_decisions = list(map(decision, self._dimension_variables))
        self.decisions = [*map(decision, inputs.variables), *self._time_decisions, *self.lateness]
        self.late_nodes: list[Node] = []
        self.releases: dict[int, Decision] = {}
        """For a time that may gain from being later than the earliest: a lower limit that moves
        set. The decision has the same values as that of the time."""
        self.allowed_lists = np.ones((self.count, self.list_count + 1), dtype=bool)
        """For each item, the list numbers that its unary constraints allow."""
        self._set_steps(list({id(p.delays): p.delays for p in distinct.values()}.values()))
        for input_ in self.decisions:
            input_.is_input = True

    def _set_steps(self, delays: list[Array]) -> None:
        """Set the `step` of each sum and time: the typical change that one move causes."""
        tables = {id(m.entries): m.entries for m in self.sums.values()}
        sizes = {table_id: typical(entries) for table_id, entries in tables.items()}
        for decision, list_sum in self.sums.items():
            decision.step = sizes[id(list_sum.entries)]
        legs = [table for table in delays if table.ndim == 2] or delays
        step = max((typical(np.where(table == NO_DELAY, 0, table)) for table in legs), default=1.0)
        for decision in (*self.lateness, *self._time_decisions):
            decision.step = step

    def take_constraints(self) -> None:
        """Call this once the formulas are in the graph. A unary constraint on an input has narrowed
        its domain, but the moves on lists ignore domains. So it becomes a constraint on a node."""
        self.times = list(map(self._time, self._dimension_variables))
        self.late_nodes = [self._limited(late, 0, 0) for late in self.lateness]
        for item, decision in enumerate(self.list_numbers):
            self.allowed_lists[item] = False
            self.allowed_lists[item, list(decision.allowed_values())] = True
        self.allowed_lists[:, 0] &= self.group.optional
        timed = {time.decision for time in self.times}
        for decision in self.decisions:
            if decision not in timed and (decision.is_constrained or decision.allowed is not None):
                self._constrain(decision)
            decision.limits, decision.allowed = (-INF, INF), None

    def add_releases(self, helpful: Directions) -> None:
        """Give a release (see `releases`) to each time that may gain by waiting. Where equations
        fix the delays along a list, the first time must be able to wait too."""
        exact = {(p.extent, p.target) for row in self.pushes for p in row if p.is_equation}
        for time_id, time in enumerate(self.times):
            dimension, size = time_id // self.count, time.decision.size
            is_rigid = (Extent.LEGS, dimension) in exact and (Extent.FIRST, dimension) not in exact
            if is_rigid or 1 in helpful[time.decision]:
                self.releases[time_id] = release = self.builder.decision(size, range(0), "", ())
                release.is_input = True
        self.decisions += self.releases.values()
        self._variables.decisions += self.releases.values()

    def _constrain(self, decision: Decision) -> None:
        """Replace the decision's narrowed domain by a constraint on a new node."""
        if not (values := decision.allowed_values()):
            raise ContradictionError("found a constraint that no sequence satisfies")
        ordered = decision in self.sums or decision in self.positions.values()
        if ordered and (ends := decision.allowed_range()):
            self._limited(decision, *ends)
        else:
            self.builder.forbid(decision, values)

    def _limited(self, decision: Decision, low: int, high: int) -> Node:
        node = self.builder.new_sum([NodeOperand(decision)], integral=True)
        node.constrain(low, high)
        return node

    def _time(self, variable: Variable) -> Time:
        """The bounds and the gaps of a time variable's allowed values."""
        decision = self._variables.decision_of(variable)
        shift = self._variables.value(decision, {variable: 0})
        assert shift is not None
        assert isinstance(variable.domain, range)
        base, values = variable.domain.start - shift, decision.allowed_values()
        if variable in self._masks:
            array = np.asarray(values, dtype=np.int64)
            values = array[self._masks[variable][array - shift]].tolist()
        if not values:
            raise ContradictionError("found a variable whose values all violate a constraint")
        gaps = []
        if not isinstance(values, range):
            for at in np.flatnonzero(np.diff(values) > 1).tolist():
                gaps += [base + values[at] + 1, base + values[at + 1]]
        return Time(decision, base, base + values[0], base + values[-1], gaps)

    @cached_property
    def owners(self) -> dict[Decision, int]:
        """For each input its item; or `count` plus the index of its list."""
        count = self.count
        found = {decision: at for at, decision in enumerate(self.successors)}
        found |= {d: item for item, d in (*enumerate(self.list_numbers), *self.positions.items())}
        found |= {time.decision: at % count for at, time in enumerate(self.times)}
        found |= {decision: count + list_id for list_id, decision in enumerate(self.lateness)}
        found |= {decision: count + list_id for (list_id, _), decision in self.slots.items()}
        return found | {decision: count + m.list_id for decision, m in self.sums.items()}

    @property
    def links_items(self) -> bool:
        """Whether a time of one item waits for a time of another, whatever their lists."""
        rows = self.precedences.items()
        return any((earlier - later) % self.count for later, row in rows for earlier, _ in row)

    def lists(self, values: Mapping[Node, float] | Mapping[Decision, int]) -> list[list[int]]:
        """The lists that these values of the decisions describe."""
        lists: list[list[int]] = []
        for start in self.successors[self.count :]:
            lists.append([])
            item = int(values[start])
            while item < self.count:
                lists[-1].append(item)
                item = int(values[self.successors[item]])
        return lists

    def values(self, lists: Lists, wanted: Mapping[Decision, int | None]) -> dict[Decision, int]:
        """The value of each of `decisions`. A time with a release waits for its `wanted` value."""
        count = self.count
        found = dict.fromkeys([*self.successors, *self.slots.values()], count)
        found |= dict.fromkeys([*self.list_numbers, *self.positions.values()], 0)
        for list_id, items in enumerate(lists):
            for before, item in itertools.pairwise([count + list_id, *items]):
                found[self.successors[before]], found[self.list_numbers[item]] = item, list_id + 1
            for position, item in enumerate(items):
                if item in self.positions:
                    found[self.positions[item]] = position
        for (list_id, position), decision in self.slots.items():
            if -len(lists[list_id]) <= position < len(lists[list_id]):
                found[decision] = lists[list_id][position]
        for decision, total in self.sums.items():
            iterations = total.extent.of(lists[total.list_id])
            found[decision] = sum(total.entries.item(*items) for items in iterations) - total.least
        times = self.times
        waits = {at: wanted.get(times[at].decision) or 0 for at in self.releases}
        releases = {at: times[at].base + wait for at, wait in waits.items()}
        earliest = EarliestTimes(self, lists, releases)
        found |= {time.decision: earliest.times[at] - time.base for at, time in enumerate(times)}
        for at, release in self.releases.items():
            found[release] = earliest.binding.get(at, times[at].base) - times[at].base
        return found | dict(zip(self.lateness, earliest.lateness, strict=False))
