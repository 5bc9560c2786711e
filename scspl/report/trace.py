"""Describes trace events in words, for `--trace` and for the stepper of the HTML report.

`core/events.py` says what each kind of event means.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby

from scspl.base.values import printable
from scspl.core import Problem, events
from scspl.report.assignments import value_text
from scspl.report.phrases import bound_name, calculation, residual
from scspl.report.style import Style, columns, counted, indented
from scspl.semirings import Level, Semiring

_MAX_ITEMS = 12
"""At most this many items are listed for one event."""


class Narrator:
    """Describes events one by one. It must see them in order, because the levels in an event belong
    to the semiring of the latest `Started` event."""

    def __init__(self, semiring: Semiring) -> None:
        self.semiring = semiring
        self.depth = 0
        """The depth of the search node in which the latest event took place."""
        self._optimum_known = False

    def sentence(self, event: events.Event) -> str:
        level, zero = self.semiring.brief, self.semiring.zero
        match event:
            case events.Started(algorithm, semiring):
                again = ", for another part or for more solutions" if self._optimum_known else ""
                self.semiring, self.depth, self._optimum_known = semiring, 0, False
                return f"{algorithm} over {semiring.name}{again}"
            case events.Lowered(rule, sources, target, changes):
                names = " and ".join(s.name for s in sources[: 2 if rule == "path" else 1])
                origin = f", from {names}" if sources else ""
                text, wipe_out = self._changes(target, changes), self._wipe_out_remark(event)
                return f"{rule}{origin}: {text}{wipe_out and f'; {wipe_out}'}"
            case events.Moved(rule, source, target, amounts, changes, compensations):
                moves = [
                    f"{level(amount)} to {_cell(target, change.row)} "
                    f"({level(change.before)} -> {level(change.after)})"
                    for amount, change in zip(amounts, changes, strict=True)
                ]
                reduced = f"is reduced by what `{target.name}` already contains"
                moved = f"moves {_listed(moves)}" if moves else reduced
                compensated = f"{counted(len(compensations), 'tuple')} compensated"
                remark = self._wipe_out_remark(event) or compensated
                return f"{rule}: {source.name} {moved}; {remark}"
            case events.Removed():
                return self.removal([event])
            case events.Queued(_, waiting, size):
                return f"queue: {_listed(waiting, size) or 'empty'}"
            case events.Branched(depth, variable, value):
                self.depth = depth
                return f"try {variable} = {value_text(value)}"
            case events.Pruned(_, bound) if bound == zero:
                return "backtrack: every assignment in this branch is forbidden"
            case events.Pruned(_, bound):
                return f"backtrack: {bound_name(self.semiring)} {level(bound)}"
            case events.Found(assignment, reached, parts, method):
                values = _listed([f"{name} = {value_text(v)}" for name, v in assignment.items()])
                if len(parts) > 1:
                    values += f", since {calculation(self.semiring, (parts,), reached)}"
                return f"found level {level(reached)}{method and f' by {method}'}: {values}"
            case events.Eliminated(variable, constraints, scope):
                result = f"1 constraint on {_listed(scope)}" if scope else "a constant"
                return f"eliminate {variable}: {counted(constraints, 'constraint')} -> {result}"
            case events.Cut(at, reached, low, high):
                outcome = "no better solution exists"
                if reached is not None:
                    outcome = f"found a better solution, at level {level(reached)}"
                if low != high:
                    outcome += f"; the optimum is between {level(low)} and {level(high)}"
                elif not self._optimum_known:
                    outcome += f"; the optimum is {level(low)}"
                self._optimum_known = low == high
                return f"cut at {level(at)}: {outcome}"
            case events.Continued(reason):
                return f"the optimum is known, but {reason}"
            case events.Sunk(levels, tuples):
                best, count = _listed(list(map(level, levels))), counted(tuples, "tuple")
                return f"sinking: forbid the tuples that are not better than {best} ({count})"
            case events.Repaired(variable, before, after, conflicts):
                change = f"{value_text(before)} -> {value_text(after)}"
                return f"repair {variable}: {change}, {counted(conflicts, 'conflict')} left"
            case events.Penalised(constraints):
                return f"local minimum: penalise {_listed(constraints)}"

    def removal(self, removed: Sequence[events.Removed]) -> str:
        """Describe the removal of several values of one variable for the same reason."""
        variable, _, _, reason, empties = removed[-1]
        values = _listed([value_text(event.value) for event in removed], limit=3 * _MAX_ITEMS)
        bounds = [self.semiring.brief(event.level) for event in removed]
        bounds = bounds[:1] if len(set(bounds)) == 1 else bounds
        all_forbidden = all(event.level == self.semiring.zero for event in removed)
        at_best = "" if all_forbidden else f" level at best {_listed(bounds)};"
        if len(removed) > 1:
            reason = reason.replace("it ", "each ", 1).replace("all its ", "all their ", 1)
        emptied = f"; no value of {variable} is left" if empties else ""
        return f"remove {variable} = {values}:{at_best} {reason}{emptied}"

    def details(self, event: events.Event) -> list[str]:
        """Return the lines of an event's arithmetic, or of its new table, if they are short."""
        semiring = self.semiring
        match event:
            case events.Lowered(changes=changes) if len(changes) <= _MAX_ITEMS // 2:
                return list(self._calculations(event, [c.after for c in changes]))
            case events.Moved() if len(event.compensations) <= _MAX_ITEMS:
                return [*self._calculations(event, event.amounts), *self._compensations(event)]
            case events.Eliminated(scope=scope, rows=rows) if rows:
                table = []
                for row, levels, working in rows:
                    results = " or ".join(calculation(semiring, working, level) for level in levels)
                    table.append([*map(value_text, row), results])
                return columns([[*scope, "level"], *table], Style()) if scope else table[0]
            case events.Sunk(listed=listed):
                return [
                    f"{location.name} {_cell(location, change.row)} "
                    f"{semiring.brief(change.before)} -> {semiring.brief(change.after)}"
                    for location, change in listed
                ]
        return []

    def _calculations(
        self, event: events.Lowered | events.Moved, results: Sequence[Level]
    ) -> Iterator[str]:
        for change, working, result in zip(event.changes, event.workings, results, strict=False):
            if sum(map(len, working)) > 1:
                cell = f"{_cell(event.target, change.row)} " if change.row else ""
                yield cell + calculation(self.semiring, working, result)

    def _compensations(self, event: events.Moved) -> Iterator[str]:
        amounts = {c.row: amount for c, amount in zip(event.changes, event.amounts, strict=True)}
        places = [event.source.variables.index(name) for name in event.target.variables]
        for row, before, after in event.compensations:
            if (moved := tuple(row[at] for at in places)) in amounts:
                left = residual(self.semiring, before, amounts[moved], after)
                yield f"{_cell(event.source, row)} {left}"

    def _wipe_out_remark(self, event: events.Lowered | events.Moved) -> str:
        """If the constant became `forbidden` because a domain is empty, name that variable."""
        sources = event.sources if isinstance(event, events.Lowered) else [event.source]
        lost = any(not c.row and c.after == self.semiring.zero for c in event.changes)
        if lost and len(sources) == 1 and len(sources[0].variables) == 1:
            return f"no value of {sources[0].variables[0]} is left"
        return ""

    def _changes(self, target: events.Location, changes: Sequence[events.Change]) -> str:
        """Describe changed levels. Values of one variable with the same change are grouped."""
        level, single = self.semiring.brief, len(target.variables) == 1
        groups: dict[object, list[events.Change]] = {}
        for at, change in enumerate(changes):
            groups.setdefault((change.before, change.after) if single else at, []).append(change)
        parts = []
        for group in groups.values():
            cell = _cell(target, group[0].row)
            if len(group) > 1:
                cell = f"[{target.variables[0]} = {_listed([value_text(c.row[0]) for c in group])}]"
            parts.append(f"{cell} {level(group[0].before)} -> {level(group[0].after)}")
        return _listed(parts)


class Transcript:
    """Produces the lines of `--trace`. It buffers events that may be merged with later ones."""

    def __init__(self, problem: Problem) -> None:
        self._semiring, self._narrator = problem.semiring, Narrator(problem.semiring)
        self._sequences_to_explain = problem.sequences
        """A note on how these are encoded is printed once, before the first event that needs it."""
        self._pending_removals: list[events.Removed] = []
        self._idle_rules: list[str] = []
        """The rules that were applied since the last change."""
        self._changed = True
        """Whether anything has changed since the queue was last printed."""

    def lines(self, event: events.Event) -> list[str]:
        if not (self._sequences_to_explain and names_item_variables(event)):
            return self._lines(event)
        groups, self._sequences_to_explain = self._sequences_to_explain, ()
        notes = [printable(f"note: {group.explanation}") for group in groups]
        return notes + self._lines(event)

    def _lines(self, event: events.Event) -> list[str]:
        narrator = self._narrator
        if isinstance(event, events.Queued) and not self._changed and event.applied:
            self._idle_rules.append(event.applied)
            if event.size:
                return []
        self._changed = not isinstance(event, events.Queued)
        if isinstance(event, events.Removed):
            self._pending_removals.append(event)
            return []
        earlier, sentence = self._flush(), narrator.sentence(event)
        depth = narrator.depth - 1 if isinstance(event, events.Branched) else narrator.depth
        return earlier + _indented_by_depth([sentence, *indented(narrator.details(event))], depth)

    def finish(self) -> list[str]:
        """Return the buffered lines at the end of a directive."""
        lines, self._narrator = self._flush(), Narrator(self._semiring)
        return lines

    def _flush(self) -> list[str]:
        lines = [f"no change from {_listed(self._idle_rules)}"] if self._idle_rules else []
        groups = groupby(self._pending_removals, lambda event: (event.variable, event.reason))
        lines += [self._narrator.removal(list(group)) for _, group in groups]
        self._pending_removals, self._idle_rules = [], []
        return _indented_by_depth(lines, self._narrator.depth)


def names_item_variables(event: events.Event) -> bool:
    """Whether the event may name the integer variables that encode a sequence variable."""
    return not isinstance(event, events.Started | events.Found | events.Cut | events.Continued)


def _indented_by_depth(lines: Sequence[str], depth: int) -> list[str]:
    return ["  " * depth + printable(line) for line in lines]


def _cell(location: events.Location, row: events.Row) -> str:
    pairs = [f"{name} = {value_text(v)}" for name, v in zip(location.variables, row, strict=True)]
    return f"[{', '.join(pairs)}]" if pairs else "the constant"


def _listed(parts: Sequence[str], count: int = 0, limit: int = _MAX_ITEMS) -> str:
    """Join the first `limit` parts with commas. `count` is the total, if `parts` is incomplete."""
    more = max(count, len(parts)) - len(parts[:limit])
    return ", ".join(parts[:limit]) + (f" and {more:,} more" if more else "")
