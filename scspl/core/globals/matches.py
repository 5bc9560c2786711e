"""`matches`: a list of values is a word of a regular expression. This is the `regular` constraint.

The arguments are the pattern's text, and then the items. An item that is `ABSENT` is left out.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from scspl.base.numbers import is_finite
from scspl.base.values import List, Value, key
from scspl.core.automata import ABSENT, OTHER, REJECTED, PatternAutomaton, compile_pattern
from scspl.core.expressions.outcomes import Outcomes
from scspl.core.expressions.record import Make, Operator, Signature, T
from scspl.core.expressions.types import of_any_values, type_of


def holds(pattern: str, *items: Value) -> bool:
    return compile_pattern(pattern).accepts(items)


def can_take(item: object, value: Value) -> bool:
    """False only if the item's type rules the value out."""
    possible = type_of(item)
    if possible.listed is not None and not isinstance(possible.listed, range):
        return key(value) in map(key, possible.listed)
    if possible.others is None:
        return True
    if is_finite(value):
        return possible.low <= value <= possible.high and (value * possible.denominator) % 1 == 0
    return value in possible.others


def _on_outcomes(operands: list[Outcomes]) -> Outcomes:
    """False as soon as no word of the values that are left is accepted."""
    pattern, *items = operands
    assert isinstance(pattern, list)
    automaton, states = compile_pattern(pattern[0]), np.zeros(1, dtype=np.int64)
    for values in items:
        targets = automaton.transitions[states][:, _alphabet(automaton, values)]
        states = np.unique(targets[targets != REJECTED])
    return [False, True] if automaton.accepting[states].any() else [False]


def _alphabet(automaton: PatternAutomaton, values: object) -> list[int]:
    """The letters of some values; or all letters, if the values are not known."""
    if isinstance(values, list | tuple):
        return sorted(set(map(automaton.letter, values)))
    return list(range(automaton.transitions.shape[1]))


def decompose(make: Make[T], pattern: str, *items: Any) -> T:
    """Follow the state through the layers of the unrolled automaton, and require each step.

    After a rejected step the state goes on as if an accepted value had been read. So local search
    sees one violation for each wrong value, and a change affects the next states only until they
    agree with the old states again. Each layer is a flat list, indexed by state offset plus letter.
    """
    automaton = compile_pattern(pattern)
    named = {key(value): value for values in automaton.atoms.values() for value in values}
    choices = [[v for v in (ABSENT, *named.values()) if can_take(item, v)] for item in items]
    alphabets = [[OTHER, *_alphabet(automaton, values)] for values in choices]
    if (layers := automaton.unrolled(alphabets)) is None:
        return make("any")
    state_offset: T | int = 0
    steps = []
    for item, values, layer in zip(items, choices, layers, strict=True):
        letters = (make("if", make("==", item, v), automaton.letter(v), 0) for v in values)
        entry = make("sum", state_offset, make("sum", 1, *letters))
        steps.append(make("index", List((layer != REJECTED).ravel().tolist()), entry))
        targets = np.where(layer == REJECTED, layer.max(axis=1, keepdims=True), layer)
        state_offset = make("index", List((targets * layer.shape[1]).ravel().tolist()), entry)
    return make("all", *steps)


def _write(texts: Sequence[str]) -> str:
    return f"[{', '.join(texts[1:])}], {texts[0]}"


OPERATOR = Operator(
    "matches",
    holds,
    of_any_values,
    gives_condition=True,
    function=Signature(2, 2, selects=True, is_ordered=True, write=_write),
    on_outcomes=_on_outcomes,
    decompose=decompose,
    is_global=True,
)
