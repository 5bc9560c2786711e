"""Reuses what a turn of a loop does not change, such as `max(weight)` or the rows of a table."""

from collections.abc import Callable, Mapping, Sequence
from operator import is_
from typing import NamedTuple, TypeVar

from scspl.base.values import Value
from scspl.core.expressions.terms import is_open
from scspl.language.parsing import syntax

T = TypeVar("T")


class _Entry(NamedTuple):
    node: object
    """Kept, so that its identity is not given to another."""
    names: tuple[str, ...]
    inputs: Sequence[Value] | None
    value: Value


class Invariants:
    """The last value of each piece of syntax, with what it was calculated from."""

    def __init__(self) -> None:
        self._entries: dict[int, _Entry] = {}

    def reuse(
        self,
        node: object,
        local: Mapping[str, Value],
        given: Sequence[Value],
        make: Callable[[], T],
    ) -> T:
        """`make()`, which may depend only on the loop variables that `node` names and on `given`.

        A term belongs to one constraint, so a value that holds one is not kept.
        """
        entry = self._entries.get(id(node))
        if entry is None or entry.node is not node:
            entry = self._entries[id(node)] = _Entry(node, _names(node), None, None)
        inputs = [*map(local.get, entry.names), *given]
        last = entry.inputs
        if last is not None and len(last) == len(inputs) and all(map(is_, last, inputs)):
            kept: T = entry.value
            return kept
        if not is_open(value := make()):
            self._entries[id(node)] = _Entry(node, entry.names, inputs, value)
        return value


def _names(node: object) -> tuple[str, ...]:
    found, stack = set(), [node]
    while stack:
        if type(part := stack.pop()) is syntax.Name:
            found.add(part.text)
        elif isinstance(part, tuple) and type(part) is not syntax.Literal:
            stack += part
    return tuple(found)
