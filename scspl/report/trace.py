"""Trace events in words, with the model's own names."""

from collections.abc import Sequence

from scspl.base.values import printable
from scspl.core import events
from scspl.report.assignments import shown
from scspl.report.style import counted
from scspl.semirings import Level, Semiring

_MOST = 12
"""Changes spelt out for one event."""


class Narrator:
    """Follows the events of a run, since their levels belong to the latest `Started`."""

    def __init__(self) -> None:
        self.semiring: Semiring | None = None
        self.depth = 0
        """Of the search node in which the latest event took place."""

    def level(self, level: Level) -> str:
        return self.semiring.brief(level) if self.semiring else shown(level)

    def _is_zero(self, level: Level) -> bool:
        return self.semiring is not None and level == self.semiring.zero

    def line(self, event: events.Event) -> str:
        text = printable(self.sentence(event))
        return "  " * (self.depth - isinstance(event, events.Branched)) + text

    def sentence(self, event: events.Event) -> str:
        level = self.level
        match event:
            case events.Started(algorithm, semiring):
                self.semiring, self.depth = semiring, 0
                return f"{algorithm} over {semiring.name}"
            case events.Lowered(rule, sources, target, changes):
                origin = (
                    f", from {' and '.join(s.name for s in sources[: 1 + (rule == 'path')])}"
                    if sources
                    else ""
                )
                return f"{rule}{origin}: {self._changes(target, changes)}"
            case events.Moved(rule, source, target, amounts, changes, compensations):
                moves = [
                    f"{level(amount)} to {_cell(target, change)} "
                    f"({level(change.before)} -> {level(change.after)})"
                    for amount, change in zip(amounts, changes, strict=True)
                ]
                moved = (
                    f"moves {_some(moves)}"
                    if moves
                    else f"gives up what `{target.name}` holds already"
                )
                return (
                    f"{rule}: {source.name} {moved}; "
                    f"{counted(len(compensations), 'tuple')} compensated"
                )
            case events.Removed(variable, value, bound, reason):
                at_best = "" if self._is_zero(bound) else f" at best {level(bound)};"
                return f"remove {variable} = {shown(value)}:{at_best} {reason}"
            case events.Branched(depth, variable, value):
                self.depth = depth
                return f"try {variable} = {shown(value)}"
            case events.Pruned(_, bound):
                if self._is_zero(bound):
                    return "back: everything here is forbidden"
                return f"back: nothing here beats {level(bound)}"
            case events.Found(assignment, reached):
                return (
                    f"found {level(reached)}: "
                    f"{_some([f'{n} = {shown(v)}' for n, v in assignment.items()])}"
                )
            case events.Eliminated(variable, constraints, scope):
                result = f"one on {_some(scope)}" if scope else "a constant"
                return f"eliminate {variable}: {counted(constraints, 'constraint')} -> {result}"
            case events.Cut(at, reached, low, high):
                outcome = "no" if reached is None else f"yes, {level(reached)}"
                where = level(low) if low == high else f"from {level(low)} to {level(high)}"
                return f"cut at {level(at)}: anything better? {outcome}; the optimum is {where}"
            case events.Sunk(levels, tuples):
                return (
                    f"sink at {_some([level(one) for one in levels])}: "
                    f"{counted(tuples, 'tuple')} sunk"
                )
            case events.Repaired(variable, before, after, conflicts):
                return (
                    f"repair {variable}: {shown(before)} -> {shown(after)}, "
                    f"{counted(conflicts, 'conflict')} left"
                )
            case events.Penalised(constraints):
                return f"local minimum: penalise {_some(constraints)}"

    def _changes(self, target: events.Location, changes: Sequence[events.Change]) -> str:
        return _some(
            [f"{_cell(target, c)} {self.level(c.before)} -> {self.level(c.after)}" for c in changes]
        )


def _cell(location: events.Location, change: events.Change) -> str:
    pairs = [
        f"{name} = {shown(value)}"
        for name, value in zip(location.variables, change.row, strict=True)
    ]
    return f"[{', '.join(pairs)}]" if pairs else "the constant"


def _some(parts: Sequence[str]) -> str:
    return ", ".join(parts[:_MOST]) + (
        f" and {len(parts) - _MOST:,} more" if len(parts) > _MOST else ""
    )
