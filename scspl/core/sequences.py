"""Sequence variables, and the integer variables that stand for them.

A declaration such as `var route[Van] in sequence(Stop)` is one `SequenceGroup`. For each item it
has two ordinary variables: the number of the item's list, and the item's position in that list. A
hard constraint allows exactly one assignment of these variables for each value of the lists.
"""

import math
from collections.abc import Iterable, Mapping, Sequence

from scspl.base.errors import ScsplError, did_you_mean
from scspl.base.numbers import exact
from scspl.base.values import List, OutputValue, Set, Value, format_value, key, kind, mention
from scspl.core.variable import Variable


class ItemVariable(Variable):
    """The list or the position of one item. Propagation and traces work on these variables, so
    the name is written for users: `position(mill, route)` or `list(mill, route)`."""

    __slots__ = ("group", "item")

    def __init__(self, group: "SequenceGroup", role: str, item: int, domain: Set) -> None:
        super().__init__(f"{role}({format_value(group.items.items[item])}, {group.name})", domain)
        self.group, self.item = group, item

    def statement(self, value: OutputValue) -> str:
        """What this value of the variable means, for a message: `mill is in route[2]`."""
        group = self.group
        item = mention(group.items.items[self.item])
        if self is group.position_variables[self.item]:
            return f"{item} is at position {value}"
        assert isinstance(value, int)
        return f"{item} is in {group.names[value - 1] if value else 'no list'}"


class ListsVariable(Variable):
    """Several lists of a group as one table variable. Each value holds the items of every list."""

    __slots__ = ("names", "rows")

    def __init__(self, names: Sequence[str], rows: Iterable[tuple[tuple[Value, ...], ...]]) -> None:
        self.names = tuple(names)
        self.rows = list({key(row): row for row in rows}.values())
        """The values of the domain, with a more precise type."""
        super().__init__(", ".join(names), Set(self.rows))


class SequenceGroup:
    """The lists of one declaration, which share a set of items. Methods identify items and lists by
    their numbers, from 0. Only the values of the integer variables count from 1."""

    def __init__(self, name: str, names: Sequence[str], items: Set, optional: bool) -> None:
        self.name, self.items, self.optional = name, items, optional
        self.names = tuple(names)
        """The names of the lists: `order`, or `route[1]`, `route[2]` and so on."""
        self.is_permutation = len(names) == 1 and not optional
        numbers, places = range(items.size), Set(range(1, items.size + 1))
        choices = Set(range(0 if optional else 1, len(names) + 1))
        to_assign = () if self.is_permutation else numbers
        self.list_variables = tuple(ItemVariable(self, "list", n, choices) for n in to_assign)
        """Lists count from 1 here, and 0 means no list. A permutation has no such variables."""
        self.position_variables = tuple(ItemVariable(self, "position", n, places) for n in numbers)
        """Positions count from 1. An item that is in no list has the position 1."""
        self.variables = (*self.list_variables, *self.position_variables)

    @property
    def declaration(self) -> str:
        """The text after `in` in the declaration, with a long set of items shortened."""
        return f"sequence({mention(self.items)}{', optional = true' if self.optional else ''})"

    @property
    def explanation(self) -> str:
        """A sentence that explains `variables`, for output that shows them instead of lists."""
        position = f"position(item, {self.name})"
        if self.is_permutation:
            return f"the sequence `{self.name}` is encoded as a variable `{position}` for each item"
        absent = "; an item in no list has the list 0 and the position 1" if self.optional else ""
        return (
            f"the sequence `{self.name}` is encoded as two variables for each item: "
            f"`list(item, {self.name})` is the number of the item's list, from 1, "
            f"and `{position}` is its position in that list{absent}"
        )

    def count_values(self) -> int:
        """The number of ways to arrange the items in the lists."""
        items, lists = self.items.size, len(self.names)
        return sum(
            math.perm(items, placed) * math.comb(placed + lists - 1, placed)
            for placed in range(0 if self.optional else items, items + 1)
        )

    def members(self, number: int, values: Sequence[int]) -> list[int]:
        """The items of one list in order, from the values of `variables`."""
        count = self.items.size
        items: Iterable[int] = range(count)
        if self.list_variables:
            items = [item for item in items if values[item] == number + 1]
        return sorted(items, key=values[-count:].__getitem__)

    def decode(self, assignment: Sequence[int]) -> list[list[int]]:
        """The lists, from the domain position of each variable in `variables`."""
        count, first_list = self.items.size, 1 if self.optional else 0
        lists: list[list[int]] = [[] for _ in range(first_list + len(self.names))]
        for item in sorted(range(count), key=assignment[-count:].__getitem__):
            lists[assignment[item] if self.list_variables else 0].append(item)
        return lists[first_list:]

    def encode(self, lists: Sequence[Sequence[int]]) -> list[int]:
        """The reverse of `decode`."""
        numbers, positions = [0] * self.items.size, [0] * self.items.size
        for number, items in enumerate(lists, int(self.optional)):
            for position, item in enumerate(items):
                numbers[item], positions[item] = number, position
        return positions if self.is_permutation else numbers + positions

    def listed(self, items: Iterable[int]) -> List:
        """The list of the items that have these numbers."""
        return List(map(self.items.items.__getitem__, items))

    def left_out(self, given: Mapping[str, object]) -> list[Value]:
        """The items that are in no list. There are none unless all the lists are given."""
        if not self.optional or any(name not in given for name in self.names):
            return []
        placed = {item for items in self.read(given, whole=False) for item in items}
        return [item for at, item in enumerate(self.items) if at not in placed]

    def read(self, given: Mapping[str, object], whole: bool) -> list[list[int]]:
        """The lists from their values by name. A list that is not given is empty. With `whole`,
        every item that is not optional must be in a list."""
        lists: list[list[int]] = []
        list_of_item: dict[int, str] = {}
        for name in self.names:
            lists.append(self._numbers(name, given.get(name, ())))
            for item in lists[-1]:
                if item in list_of_item:
                    raise self._repeated(item, list_of_item[item], name)
                list_of_item[item] = name
        if whole and not self.optional and len(list_of_item) < self.items.size:
            missing = Set(item for at, item in enumerate(self.items) if at not in list_of_item)
            where = f"`{self.name}`" if self.is_permutation else f"the lists of `{self.name}`"
            verb = "is" if missing.size == 1 else "are"
            message = f"{mention(missing)[1:-1]} {verb} missing from {where}"
            hint = "add the missing items, or declare `sequence(…, optional = true)`"
            raise ScsplError("incomplete-assignment", message, hint)
        return lists

    def _numbers(self, name: str, given: object) -> list[int]:
        if not isinstance(given, List | list | tuple):
            message = f"`{name}` is a sequence and takes a list, but `{mention(given)}` is "
            raise ScsplError("wrong-kind", message + kind(given), "write `[a, b, c]`")
        numbers = []
        for value in given.items if isinstance(given, List) else given:
            value = value if (number := exact(value)) is None else number
            if (at := self.items.position(List(value) if type(value) is list else value)) is None:
                message = f"`{mention(value)}` is not an item of `{name}`"
                hint = did_you_mean(value, self.items) or f"its items are {mention(self.items)}"
                raise ScsplError("outside-domain", message, hint)
            numbers.append(at)
        return numbers

    def _repeated(self, item: int, first: str, second: str) -> ScsplError:
        where = f"twice in `{first}`" if first == second else f"in both `{first}` and `{second}`"
        message = f"`{mention(self.items.items[item])}` is {where}"
        return ScsplError("repeated-item", message, "an item can occur only once; remove one")

    def __repr__(self) -> str:
        return f"<sequence {self.name} of {mention(self.items)}>"


def groups_of(variables: Iterable[Variable]) -> list[SequenceGroup]:
    """The groups that have a variable among these."""
    return list(dict.fromkeys(v.group for v in variables if type(v) is ItemVariable))


def by_name(variables: Iterable[Variable], positions: Iterable[int]) -> dict[str, OutputValue]:
    """An assignment as a mapping from names to values. If all the variables of a sequence group are
    given, the group's lists replace them."""
    given = dict(zip(variables, positions, strict=True))
    whole = {g for g in groups_of(given) if all(variable in given for variable in g.variables)}
    found: dict[str, OutputValue] = {}
    for variable, at in given.items():
        if not (whole and type(variable) is ItemVariable and variable.group in whole):
            found[variable.name] = variable.domain[at]
        elif (group := variable.group).names[0] not in found:
            lists = group.decode([given[member] for member in group.variables])
            for name, items in zip(group.names, lists, strict=True):
                found[name] = [*group.listed(items).items]
    return found
