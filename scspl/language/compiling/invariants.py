"""Caches loop-invariant expressions, such as `max(weight)` or the rows of a table in a loop."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from operator import is_
from typing import Any, NamedTuple, TypeVar

from scspl.language.parsing import syntax

T = TypeVar("T")
_Locals = Mapping[str, object]
_SIMPLE = frozenset({int, str, type(None)})


class _Entry(NamedTuple):
    node: object
    """Kept alive, so that no other object gets its `id`."""
    names: tuple[str, ...]
    inputs: Sequence[object] | None
    value: Any


class InvariantCache:
    """The last value of each syntax node, with the inputs that it was computed from."""

    def __init__(self) -> None:
        self._entries: dict[int, _Entry] = {}
        self._recalled: dict[Hashable, Any] = {}

    def _entry(self, node: object) -> _Entry:
        entry = self._entries.get(id(node))
        if entry is None or entry.node is not node:
            entry = self._entries[id(node)] = _Entry(node, tuple(syntax.names_in(node)), None, None)
        return entry

    def reuse(self, node: object, local: _Locals, given: Sequence[Any], make: Callable[[], T]) -> T:
        """The result of `make()`, cached. It may depend only on `given` and on the loop variables
        that `node` uses."""
        entry = self._entry(node)
        inputs = [*map(local.get, entry.names), *given]
        last = entry.inputs
        if last is not None and len(last) == len(inputs) and all(map(is_, last, inputs)):
            kept: T = entry.value
            return kept
        value = make()
        self._entries[id(node)] = _Entry(node, entry.names, inputs, value)
        return value

    def recall(self, node: object, local: _Locals, given: object, make: Callable[[], T]) -> T:
        """As `reuse`, but all results are cached, not only the last. This is for a `where` that
        ignores some loop variable, and so is evaluated again with the same values of the others."""
        inputs = [local.get(name) for name in self._entry(node).names]
        uses_all = len(inputs) - inputs.count(None) == len(local)
        if uses_all or not _SIMPLE.issuperset(map(type, inputs)):
            return make()
        if (identity := (id(node), id(given), *inputs)) not in self._recalled:
            self._recalled[identity] = make()
        kept: T = self._recalled[identity]
        return kept
