"""Divides a schedule's variables among tasks, and lists the modes of each group of tasks.

A mode is an assignment of variables other than times. Tasks that share such variables form a group.
A tie is an equation between two times, such as `end == start + length`.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from scspl.base.budget import timed
from scspl.base.errors import UnsupportedError
from scspl.base.numbers import Finite
from scspl.core import Constraint, Problem, Variable
from scspl.core.expressions import arrays
from scspl.core.expressions.terms import Term, post_order
from scspl.core.graph import DisjointSets
from scspl.engine.schedules import NO_LAG
from scspl.solvers.anytime.readers import clause_variables, levels_by_mode
from scspl.solvers.anytime.schedules.model import TaskPrecedence
from scspl.solvers.anytime.schedules.relations import TimeRelation
from scspl.transform.detection.clauses import Clause
from scspl.transform.detection.inequalities import KnownForms
from scspl.transform.detection.modes import Modes

_MOST_COMBINATIONS = 1 << 18
"""The limit on the value combinations of a group's variables, before constraints filter them."""
_MOST_MODES = 256
"""With more modes in a group, trying them one by one is a poor way to search."""


class TaskVariables:
    """Time variables that equations link make one task. Every other variable is a mode variable of
    one group of tasks. Call `attach` for what each task depends on, and then `list_modes`."""

    def __init__(
        self,
        problem: Problem,
        times: Iterable[Variable],
        ties: Sequence[TimeRelation],
        forms: KnownForms,
    ) -> None:
        self.problem, self.forms, self._ties = problem, forms, ties
        self._sets = DisjointSets(len(problem.variables))
        for tie in ties:
            self._join(tie.before, [tie.after])
        task_ids: dict[int, int] = {}
        self.task_of = {v: task_ids.setdefault(self._root(v), len(task_ids)) for v in times}
        self.times: list[dict[Variable, list[int]]] = [{} for _ in task_ids]
        """For each task: its time variables, each with its offset from the start in each mode."""
        for variable, task in self.task_of.items():
            self.times[task][variable] = []
        self.groups: list[Modes] = []
        self.group_of: list[int] = []
        """By task."""
        self._first_task: dict[Variable, int] = {}
        """For each mode variable, a task of its group."""
        self._attached: set[Variable] = set()
        for tie in ties:
            self.attach(tie.before, tie.mode_variables())

    def _root(self, variable: Variable) -> int:
        return self._sets.root(self.problem.index[variable])

    def _join(self, first: Variable, others: Iterable[Variable]) -> None:
        index = self.problem.index
        self._sets.join(index[first], (index[other] for other in others))

    def attach(self, time: Variable, variables: Iterable[Variable]) -> None:
        """Record that the task of `time` depends on these variables."""
        mode_variables = [variable for variable in variables if variable not in self.task_of]
        self._join(time, mode_variables)
        self._attached.update(mode_variables)

    def attach_relation(self, relation: TimeRelation) -> None:
        """A lag may depend on the modes of both its tasks."""
        root = self._root
        others = [v for v in relation.mode_variables() if root(v) != root(relation.after)]
        self.attach(relation.before, others)

    def list_modes(self, clauses: Sequence[Clause], others: Sequence[Constraint]) -> list[Clause]:
        """List each group's modes. The `clauses` have only mode variables; return those clauses
        that span several groups."""
        root = self._root
        scopes = [clause_variables(clause.literals) for clause in clauses]
        for scope in scopes:
            owners = {root(variable): variable for variable in scope if variable in self._attached}
            if len(owners) == 1:
                self.attach(next(iter(owners.values())), scope)
        members: dict[int, list[Variable]] = defaultdict(list)
        for variable in [*self.task_of, *self.problem.variables]:
            members[root(variable)] += [] if variable in self.task_of else [variable]
        if len(members) > 2 * len(self.times):  # Then the problem is mostly something else.
            raise UnsupportedError("needs most variables to belong to tasks")
        # The groups of tasks come first, as `members` was filled with the times first.
        group_ids = {leader: at for at, leader in enumerate(members)}
        self.group_of = [group_ids[root(next(iter(times)))] for times in self.times]
        # A group of variables that belongs to no task gets a dummy task, which takes no time.
        self.group_of += range(max(self.group_of) + 1, len(members))
        self.times += [{} for _ in self.group_of[len(self.times) :]]
        tasks = {group: task for task, group in enumerate(self.group_of)}
        self._first_task = {v: tasks[group_ids[at]] for at, group in members.items() for v in group}
        rules: dict[int | None, list[Clause]] = defaultdict(list)
        for clause, scope in zip(clauses, scopes, strict=True):
            rules[self.task_of_modes(scope)].append(clause)
        soft: dict[int | None, list[Constraint]] = defaultdict(list)
        for constraint in others:
            soft[self.task_of_modes(constraint.scope)].append(constraint)
        for group, variables in enumerate(timed(members.values())):
            self.groups.append(self._modes(variables, rules[tasks[group]], soft[tasks[group]]))
        self._find_offsets()
        return rules[None]

    def _modes(
        self, variables: list[Variable], clauses: list[Clause], others: list[Constraint]
    ) -> Modes:
        """The combinations of the variables' values that the constraints on them allow."""
        if math.prod(variable.size for variable in variables) > _MOST_COMBINATIONS:
            raise UnsupportedError("needs tasks with fewer modes")
        semiring = self.problem.semiring
        modes = Modes.every(variables, semiring)
        for clause in clauses:
            allowed = np.zeros(modes.count, dtype=bool)  # There may be too many modes for lists.
            for term, truth in clause.literals:
                if type(term) is Term:
                    palette, codes = arrays.evaluate(post_order(term), modes.columns, semiring)
                    allowed |= np.array([value is truth for value in palette])[codes]
                else:
                    allowed |= term is truth
            if not (modes := modes.restricted(allowed)).count:
                raise UnsupportedError("needs an allowed mode for each task")
        for constraint in others if modes.count <= _MOST_MODES else ():
            levels = levels_by_mode(modes, constraint)
            modes = modes.restricted(np.array([level != semiring.zero for level in levels], bool))
        if not 0 < modes.count <= _MOST_MODES:
            raise UnsupportedError(f"needs from 1 to {_MOST_MODES:,} allowed modes for each task")
        return modes

    def _find_offsets(self) -> None:
        ties: dict[int, list[TimeRelation]] = defaultdict(list)
        for tie in self._ties:
            ties[self.task_of[tie.before]].append(tie)
        for task, times in enumerate(self.times):
            modes = self.modes_of(task)
            gaps = [(tie, tie.gaps(modes)) for tie in ties.get(task, ())]
            for mode in range(modes.count if times else 0):
                active = [(tie, gap) for tie, row in gaps if (gap := row[mode]) is not None]
                offsets = _offsets(list(times), active)
                for variable, column in times.items():
                    column.append(offsets[variable])

    def precedence(self, relation: TimeRelation) -> TaskPrecedence:
        """Tabulate the lag between the two starts, by the modes of the two tasks. The lag is the
        relation's gap, plus a shift for the offsets of its two times from their tasks' starts."""
        before, after = self.task_of[relation.before], self.task_of[relation.after]
        first, second = self.modes_of(before), self.modes_of(after)
        early = self.times[before][relation.before]
        late = self.times[after][relation.after]
        if first is second:
            gaps = [[gap] for gap in relation.gaps(first)]
            shifts = [[a - b] for a, b in zip(early, late, strict=True)]
        elif len(set(late)) == 1 and set(second.variables).isdisjoint(relation.mode_variables()):
            gaps = [[gap] for gap in relation.gaps(first)]
            shifts = [[offset - late[0]] for offset in early]
        else:
            rows, columns = np.divmod(np.arange(first.count * second.count), second.count)
            positions = np.vstack([first.positions[:, rows], second.positions[:, columns]])
            both = Modes([*first.variables, *second.variables], positions, first.semiring)
            flat = relation.gaps(both)
            gaps = [flat[at : at + second.count] for at in range(0, len(flat), second.count)]
            shifts = [[a - b for b in late] for a in early]
        lags = [list(map(_lag, *pair)) for pair in zip(gaps, shifts, strict=True)]
        return TaskPrecedence(before, after, lags)

    def modes_of(self, task: int) -> Modes:
        return self.groups[self.group_of[task]]

    def task_of_modes(self, variables: Sequence[Variable]) -> int | None:
        """If these are all mode variables of one group, a task of that group; otherwise None."""
        tasks = {self._first_task.get(variable) for variable in variables}
        if not tasks:
            return len(self.times) - 1
        return tasks.pop() if len(tasks) == 1 else None


def _offsets(times: list[Variable], ties: list[tuple[TimeRelation, Finite]]) -> dict[Variable, int]:
    """Offsets that satisfy the equations. A time that no equation links has the offset 0."""
    offsets: dict[Variable, int] = {}
    for root in times:
        queue = [] if root in offsets else [root]
        offsets.setdefault(root, 0)
        for time in queue:
            for tie, gap in ties:
                if time is tie.before or time is tie.after:
                    other, step = (tie.after, gap) if time is tie.before else (tie.before, -gap)
                    if other not in offsets:
                        queue.append(other)
                    offset = offsets[time] + step
                    if offsets.setdefault(other, int(offset)) != offset:
                        raise UnsupportedError("needs consistent integer offsets of times")
    return offsets


def _lag(gap: Finite | None, shift: int) -> int:
    return NO_LAG if gap is None else math.ceil(gap) + shift
