"""Maps a problem's variables to decisions: the leaves of the local search's expression graph.

The elements of an array share one domain, the union of their domains, so that moves can exchange
values between them. A group of Booleans of which at most one is true becomes one decision.
"""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from scspl.base.errors import UnsupportedError
from scspl.base.grids import grouped
from scspl.base.values import Set, Value, count_values, key
from scspl.core import Variable
from scspl.core.expressions.value_arrays import Coded
from scspl.engine.anytime import MAX_EXACT
from scspl.semirings.coding import Array
from scspl.solvers.anytime.graph.builder import GraphBuilder, Index
from scspl.solvers.anytime.graph.lowered import Lookup, ValueTable
from scspl.solvers.anytime.graph.nodes import FEW_VALUES, Decision, NodeOperand


class Element(NamedTuple):
    """A variable's array, and its indices there."""

    array: str
    """Empty for a variable that is in no array."""
    indices: Index


class BooleanGroup(NamedTuple):
    """Booleans of one array, of which exactly one (with `optional`, at most one) is true.
    `chosen` is the index in their domain of the value that counts as true."""

    members: Sequence[Variable]
    axes: tuple[int, ...]
    """The dimensions of the array in which the members' indices differ."""
    chosen: int
    optional: bool


def elements_of(variables: Sequence[Variable]) -> dict[Variable, Element]:
    return {
        variable: Element(array if index else "", tuple(map(key, index)))
        for array, group in grouped({variable.name: variable for variable in variables}).items()
        for index, variable in group
    }


class VariableMap:
    """Gives each variable's value as a function of its decision. A variable's position is the
    index of its value in its domain."""

    def __init__(
        self,
        builder: GraphBuilder,
        elements: Mapping[Variable, Element],
        choices: Sequence[BooleanGroup] = (),
    ) -> None:
        self.builder, self.elements = builder, elements
        self.decisions: list[Decision] = []
        self.members: dict[Decision, list[Variable]] = defaultdict(list)
        self._values: dict[Variable, Lookup | NodeOperand] = {}
        self._positions: dict[Variable, tuple[Decision, Array | int]] = {}
        """A variable's position for each value of its decision, or a shift that gives it."""
        self._shared: dict[Hashable, ValueTable] = {}
        self._arrays: dict[Hashable, Array] = {}
        by_shape: dict[Hashable, list[BooleanGroup]] = defaultdict(list)
        for choice in choices:
            by_shape[elements[choice.members[0]].array, choice.axes].append(choice)
        for alike in by_shape.values():
            self._add_choices(alike)
        by_array: dict[Hashable, list[Variable]] = defaultdict(list)
        for variable, element in elements.items():
            if variable not in self._values:
                by_array[element.array or id(variable.values)].append(variable)
        for array in by_array.values():
            self._add_array(array)

    def __getitem__(self, variable: Variable) -> Lookup | NodeOperand:
        return self._values[variable]

    def _add_array(self, variables: Sequence[Variable]) -> None:
        """Give the variables one shared domain, unless the union of their domains is too large."""
        domains = list({id(variable.values): variable.domain for variable in variables}.values())
        ranges = [domain for domain in domains if isinstance(domain, range)]
        union: Sequence[Value] = domains[0]
        if len(ranges) == len(domains):
            union = range(min(r.start for r in ranges), max(r.stop for r in ranges))
            if max(-union.start, union.stop) >= MAX_EXACT / 4:
                raise UnsupportedError("does not support domain values with more than 14 digits")
            if count_values(union) > max(FEW_VALUES, 4 * max(map(count_values, ranges))):
                return self._add_apart(variables)
        elif len(domains) > 1:
            if max(map(count_values, domains)) > FEW_VALUES:
                return self._add_apart(variables)
            union = Set(value for domain in domains for value in domain).items
            if count_values(union) > FEW_VALUES:
                return self._add_apart(variables)
        domain = union if isinstance(union, range) else tuple(map(key, union))
        for variable in variables:
            self._add_variable(variable, union, domain)
        return None

    def _add_apart(self, variables: Sequence[Variable]) -> None:
        for variable in variables:
            self._add_array([variable])

    def _add_variable(self, variable: Variable, union: Sequence[Value], domain: Hashable) -> None:
        decision = self._decision(count_values(union), domain, self.elements[variable])
        self.members[decision].append(variable)
        if isinstance(union, range) and isinstance(variable.domain, range):
            shift = variable.domain.start - union.start
            decision.constrain(shift, shift + variable.size - 1)
            self._positions[variable] = decision, shift
        elif union is variable.domain:
            self._positions[variable] = decision, 0
        else:
            found = [variable.values.position(value) for value in union]
            decision.allowed = np.array([position is not None for position in found])
            self._positions[variable] = decision, np.array([position or 0 for position in found])
        if isinstance(union, range) and count_values(union) > FEW_VALUES:
            decision.step = count_values(union) ** 0.5
            self._values[variable] = NodeOperand(decision, None, 1, union.start)
            return
        if (cache_key := union if isinstance(union, range) else id(union)) not in self._shared:
            self._shared[cache_key] = ValueTable(Coded(union, np.arange(count_values(union))))
        self._values[variable] = Lookup(decision, self._shared[cache_key])

    def _add_choices(self, choices: Sequence[BooleanGroup]) -> None:
        """The choices are in one array, along the same axes. A value names the chosen member."""
        axes = choices[0].axes

        def label(member: Variable) -> Index:
            return tuple(self.elements[member].indices[axis] for axis in axes)

        labels: list[Index] = [()] if any(choice.optional for choice in choices) else []
        labels += dict.fromkeys(label(member) for choice in choices for member in choice.members)
        value_of, domain = {name: at for at, name in enumerate(labels)}, tuple(labels)
        for choice in choices:
            array, index = self.elements[choice.members[0]]
            index = tuple(part for axis, part in enumerate(index) if axis not in axes)
            decision = self._decision(len(labels), domain, Element(f"{array}{axes}", index))
            decision.allowed = np.zeros(len(labels), dtype=bool)
            decision.allowed[0] = choice.optional
            for member in choice.members:
                decision.allowed[value := value_of[label(member)]] = True
                if (cache_key := (len(labels), value, choice.chosen)) not in self._arrays:
                    is_member = np.arange(len(labels)) == value
                    self._arrays[cache_key] = np.where(is_member, choice.chosen, 1 - choice.chosen)
                positions = self._arrays[cache_key]
                if (function := (cache_key, id(member.values))) not in self._shared:
                    self._shared[function] = ValueTable(Coded(member.domain, positions))
                self._values[member] = Lookup(decision, self._shared[function])
                self._positions[member] = decision, positions
                self.members[decision].append(member)

    def _decision(self, size: int, domain: Hashable, element: Element) -> Decision:
        self.decisions.append(self.builder.decision(size, domain, *element))
        return self.decisions[-1]

    def decision_of(self, variable: Variable) -> Decision:
        return self._positions[variable][0]

    def positions(self, variable: Variable) -> tuple[Decision, Array]:
        """The variable's decision, and the variable's position for each value of the decision."""
        decision, positions = self._positions[variable]
        if not isinstance(positions, int):
            return decision, positions
        if (cache_key := (decision.size, positions, variable.size, None)) not in self._arrays:
            shifted = np.arange(decision.size) - positions
            self._arrays[cache_key] = shifted.clip(0, variable.size - 1)
        return decision, self._arrays[cache_key]

    def position(self, variable: Variable, value: int) -> int:
        """The variable's position where its decision has this value."""
        positions = self._positions[variable][1]
        return value - positions if isinstance(positions, int) else int(positions[value])

    def value(self, decision: Decision, given: Mapping[Variable, int]) -> int | None:
        """The decision's value for these positions of variables; None if they decide no value."""
        members = [member for member in self.members[decision] if member in given]
        if not members:
            return None
        if isinstance(shift := self._positions[members[0]][1], int):
            return given[members[0]] + shift
        fits = np.all([self.positions(member)[1] == given[member] for member in members], axis=0)
        found = np.flatnonzero(fits if decision.allowed is None else fits & decision.allowed)
        return int(found[0]) if len(found) else None
