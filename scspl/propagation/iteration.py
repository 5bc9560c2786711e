"""Apt's Generic Iteration algorithm."""

import random
from collections import OrderedDict
from collections.abc import Callable, Collection, Iterable
from itertools import islice
from typing import Generic, Literal, NamedTuple, TypeVar

from scspl.base.arguments import checked

State = TypeVar("State")
Function = Callable[[State], State]
Strategy = Literal["fifo", "lifo", "random"]


class Iteration(NamedTuple, Generic[State]):
    state: State
    steps: int
    stable: bool
    """The state is a fixpoint of every function; otherwise the step limit ended the run."""


@checked
def generic_iteration(
    state: State,
    functions: Iterable[Function[State]],
    update: Callable[[Function[State], State, State], Iterable[Function[State]]] | None = None,
    strategy: Strategy = "fifo",
    limit: int | None = None,
    seed: int = 0,
    watch: Callable[[Function[State] | None, Collection[Function[State]]], None] | None = None,
) -> Iteration[State]:
    """Apply monotone, inflationary functions until none changes the state.

    If the run ends, it ends in their least common fixpoint above the first state, whatever the
    strategy. `update(g, before, after)` names the functions to run again after g. It must give
    (A) every function that `before` satisfied and `after` does not, (B) nothing if g changed
    nothing, and (C) g itself if g may have more to do. The default gives all after any change.
    `watch(g, waiting)` sees the queue after each g, and with None before the first.
    """
    everything = list(functions)
    pending = OrderedDict.fromkeys(everything)
    choose = random.Random(seed).randrange if strategy == "random" else None
    steps = 0
    if watch:
        watch(None, pending)
    while pending and steps != limit:
        if choose:
            pending.move_to_end(next(islice(pending, choose(len(pending)), None)))
        function, _ = pending.popitem(last=strategy != "fifo")
        after = function(state)
        if update:
            pending.update(dict.fromkeys(update(function, state, after)))
        elif after != state:
            pending.update(dict.fromkeys(everything))
        state, steps = after, steps + 1
        if watch:
            watch(function, pending)
    return Iteration(state, steps, stable=not pending)
