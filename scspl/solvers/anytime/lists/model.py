"""Lists that share their items, as decisions (leaves) of the local search's expression graph.

Each decision is an input: a value that follows from the lists, such as a successor, a sum along a
list or a time. A dimension has one time for each item, and a push is a difference constraint on
such times. `engine.anytime.list_store` computes the same values, compiled.
"""

import itertools
from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from scspl.base.numbers import INF
from scspl.base.values import count_values
from scspl.core import Variable
from scspl.core.expressions.rules import Extent
from scspl.semirings.coding import Array
from scspl.solvers.anytime.graph.builder import GraphBuilder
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
        self.builder: GraphBuilder = variables.builder
        decision = variables.decision_of
        self.successors = list(map(decision, inputs.successors))
        self.list_numbers = list(map(decision, inputs.list_numbers))
        self.positions = {item: decision(v) for item, v in inputs.positions.items()}
        self.slots = {place: decision(v) for place, v in inputs.slots.items()}
        self.sums = {decision(m.variable): m for m in inputs.sums.values()}
        dimensions = timings.dimensions[group]
        self._dimension_variables = [variable for dimension in dimensions for variable in dimension]
        self._variables, self._masks = variables, timings.allowed
        numbers = {None: -1} | {dimension: at for at, dimension in enumerate(dimensions)}
        # Lists share equal pushes, and `ListEstimates` relies on that to share their matrices.
        distinct = {id(p): p for at in range(self.list_count) for p in timings.pushes[group, at]}
        numbered = {
            at: ListPush(p.extent, numbers[p.source], numbers[p.target], *p[3:])
            for at, p in distinct.items()
        }
        self.pushes = [
            [numbered[id(push)] for push in timings.pushes[group, number]]
            for number in range(self.list_count)
        ]
        self.dimension_count = len(dimensions)
        self.times: list[Time] = []
        """The time of dimension k at item c has the index k × `count` + c."""
        places = {variable: at for at, variable in enumerate(self._dimension_variables)}
        self.precedences: dict[int, list[tuple[int, int]]] = defaultdict(list)
        """For a time, the earlier times with their delays."""
        for earlier, later, delay in timings.precedences[group]:
            self.precedences[places[later]].append((places[earlier], delay))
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
        sizes = {identity: typical(entries) for identity, entries in tables.items()}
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
        for number, time in enumerate(self.times):
            dimension, size = number // self.count, time.decision.size
            is_rigid = (Extent.LEGS, dimension) in exact and (Extent.FIRST, dimension) not in exact
            if is_rigid or 1 in helpful[time.decision]:
                self.releases[number] = release = self.builder.decision(size, range(0), "", ())
                release.is_input = True
        self.decisions += self.releases.values()
        self._variables.decisions += self.releases.values()

    def _constrain(self, decision: Decision) -> None:
        if not (values := decision.allowed_values()):
            raise ContradictionError("finds no list that meets a constraint")
        ordered = decision in self.sums or decision in self.positions.values()
        if ordered and values[-1] - values[0] == count_values(values) - 1:
            self._limited(decision, values[0], values[-1])
        else:
            self.builder.forbid(decision, values)

    def _limited(self, decision: Decision, low: int, high: int) -> Node:
        node = self.builder.new_sum([NodeOperand(decision)], whole=True)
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
            raise ContradictionError("finds a variable for which every value breaks a constraint")
        gaps = []
        if not isinstance(values, range):
            for at in np.flatnonzero(np.diff(values) > 1).tolist():
                gaps += [base + values[at] + 1, base + values[at + 1]]
        return Time(decision, base, base + values[0], base + values[-1], gaps)

    @cached_property
    def owners(self) -> dict[Decision, int]:
        """For each input its item; or the number of items plus the number of its list."""
        count = self.count
        found = {decision: at for at, decision in enumerate(self.successors)}
        found |= {d: item for item, d in (*enumerate(self.list_numbers), *self.positions.items())}
        found |= {time.decision: at % count for at, time in enumerate(self.times)}
        found |= {decision: count + number for number, decision in enumerate(self.lateness)}
        found |= {decision: count + number for (number, _), decision in self.slots.items()}
        return found | {decision: count + m.number for decision, m in self.sums.items()}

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
        """The value of each of `decisions`. A time that has a release waits for its `wanted`
        value."""
        count = self.count
        found = dict.fromkeys([*self.successors, *self.slots.values()], count)
        found |= dict.fromkeys([*self.list_numbers, *self.positions.values()], 0)
        for number, items in enumerate(lists):
            for before, item in itertools.pairwise([count + number, *items]):
                found[self.successors[before]], found[self.list_numbers[item]] = item, number + 1
            for position, item in enumerate(items):
                if item in self.positions:
                    found[self.positions[item]] = position
        for (number, position), decision in self.slots.items():
            if -len(lists[number]) <= position < len(lists[number]):
                found[decision] = lists[number][position]
        for decision, (_, number, extent, entries, least) in self.sums.items():
            found[decision] = (
                sum(entries.item(*stops) for stops in extent.of(lists[number])) - least
            )
        times = self.times
        releases = {
            at: times[at].base + (wanted.get(times[at].decision) or 0) for at in self.releases
        }
        earliest = EarliestTimes(self, lists, releases)
        found |= {time.decision: earliest.times[at] - time.base for at, time in enumerate(times)}
        for at, release in self.releases.items():
            found[release] = earliest.binding.get(at, times[at].base) - times[at].base
        return found | dict(zip(self.lateness, earliest.lateness, strict=False))
