# cython: infer_types=True
"""A genetic algorithm for the makespan of a project, on activity lists with justification.

Two-point crossover: a child is its father's list, with the tasks of one stretch in its mother's
order. Its schedule is then justified (Valls, Ballestín and Quintanilla): all tasks are scheduled as
late as possible in the order of their ends, and then as early as possible in the order of their new
starts. Each task's mode is chosen separately.

An `Individual` has an `order` of the `count` tasks, their `modes`, its `violation` and `cost`, and
a hash of its start times. `genetic.pxd` declares that struct and the fields.
"""

from collections.abc import Sequence

import cython
from cython import address, bint, cast, double, pointer, sizeof, void
from cython.cimports.libc.string import memcpy
from cython.cimports.scspl.engine.schedules.decoder import Decoder
from cython.cimports.scspl.engine.store import Arena, Int, Word

_RIVALS = cython.declare(Int, 4)
"""A child replaces the worst of this many individuals."""
_MOST_MUTATIONS = cython.declare(Int, 3)


@cython.final
@cython.cclass
class ListEvolution(Arena):
    def __init__(self, decoder: Decoder, mirror: Decoder, capacity: Int) -> None:
        """`mirror` decodes the problem with time reversed. `capacity` limits the population."""
        self.decoder, self.mirror = decoder, mirror
        self.count, self.capacity = decoder.count, capacity
        self.population = cast(pointer[Individual], self.allocate(capacity, sizeof(Individual)))
        for at in range(capacity):
            self.population[at] = self._new()
        self.child, self.best = self._new(), self._new()
        self.keys = self.integers(self.count)  # For each task, the key for `Decoder.sort`.
        self.backward = self.integers(self.count)  # The child's list for `mirror`.

    def _new(self) -> Individual:
        return Individual(self.integers(self.count), self.integers(self.count), 0, 0, 0)

    def load(self, order: Sequence[int], modes: Sequence[int]) -> None:
        """Begin a new population from this activity list, and forget the best."""
        for at in range(self.count):
            self.child.order[at], self.child.modes[at] = order[at], modes[at]
        self._evaluate_child()
        self._copy_child_to(address(self.best))
        self.size, self.improvements = 0, self.improvements + 1

    def best_list(self) -> tuple[list[int], list[int]]:
        order = [self.best.order[at] for at in range(self.count)]
        return order, [self.best.modes[task] for task in range(self.count)]

    def run(self, work: Int, size: Int) -> None:
        """Random individuals are added until the population has this size."""
        end: Int = self.decoder.work + work
        size = max(2, min(size, self.capacity))
        with cython.nogil:
            while self.decoder.work < end:
                self._step(size)

    def _step(self, size: Int) -> void:
        """Make one child, and let it replace a worse individual unless it is a duplicate."""
        self.moves_tried += 1
        if self.size < size:
            self._inherit(address(self.best))
            for at in range(self.count):
                noise: Int = self.decoder.randrange(self.count * 2 // 3 + 1)
                self.keys[self.child.order[at]] = at + noise
            self.decoder.sort(self.child.order, self.keys, True)
        else:
            self._cross(self._select_parent(), self._select_parent())
        self._mutate()
        self._justify()
        if is_better(address(self.child), address(self.best)):
            self._copy_child_to(address(self.best))
            self.improvements += 1
        if self.size < size:
            self._copy_child_to(self.population + self.size)
            self.size += 1
            return
        self.decoder.work += self.size // 2
        for at in range(self.size):
            if self.population[at].start_hash == self.child.start_hash:
                return
        worst = self._worst_of(_RIVALS)
        if not is_better(worst, address(self.child)):
            self._copy_child_to(worst)

    def _worst_of(self, count: Int) -> pointer[Individual]:
        """The worst of `count` consecutive individuals, from a random index in the population."""
        first: Int = self.decoder.randrange(self.size)
        worst = self.population + first
        for at in range(1, count):
            if is_better(worst, self.population + (first + at) % self.size):
                worst = self.population + (first + at) % self.size
        return worst

    def _select_parent(self) -> pointer[Individual]:
        """Binary tournament selection."""
        a = self.population + self.decoder.randrange(self.size)
        b = self.population + self.decoder.randrange(self.size)
        return a if is_better(a, b) else b

    def _inherit(self, parent: pointer[Individual]) -> void:
        memcpy(self.child.order, parent.order, 8 * self.count)
        memcpy(self.child.modes, parent.modes, 8 * self.count)

    def _copy_child_to(self, target: pointer[Individual]) -> void:
        memcpy(target.order, self.child.order, 8 * self.count)
        memcpy(target.modes, self.child.modes, 8 * self.count)
        target.violation, target.cost = self.child.violation, self.child.cost
        target.start_hash = self.child.start_hash

    def _cross(self, father: pointer[Individual], mother: pointer[Individual]) -> void:
        first: Int = self.decoder.randrange(self.count + 1)
        end: Int = self.decoder.randrange(self.count + 1)
        if first > end:
            first, end = end, first
        self._inherit(father)
        is_in_stretch = self.keys  # The array is free here.
        for at in range(self.count):
            is_in_stretch[father.order[at]] = first <= at < end
        for at in range(self.count):
            task: Int = mother.order[at]
            if is_in_stretch[task]:
                self.child.order[first], self.child.modes[task] = task, mother.modes[task]
                first += 1

    def _mutate(self) -> void:
        for at in range(self.count):
            self.keys[self.child.order[at]] = at
        for at in range(self.decoder.randrange(_MOST_MUTATIONS + 1)):
            task: Int = self.decoder.randrange(self.count)
            self.keys[task] += self.decoder.randrange(self.count // 2 + 3) - self.count // 4 - 1
            self.child.modes[task] = self.decoder.randrange(self.decoder.tasks[task].mode_count)
        # A broken precedence is repaired by moving either the successor or the predecessor.
        self.decoder.sort(self.child.order, self.keys, self.decoder.randrange(2))

    def _justify(self) -> void:
        order: pointer[Int] = self.child.order
        before: Int = self.mirror.work
        memcpy(self.decoder.modes, self.child.modes, 8 * self.count)
        memcpy(self.mirror.modes, self.child.modes, 8 * self.count)
        self.decoder.decode(order)
        for at in range(self.count):
            self.backward[at] = order[self.count - 1 - at]
            self.keys[at] = -self.decoder.starts[at] - self.decoder.option_of(at).span
        self.mirror.sort(self.backward, self.keys, True)
        self.mirror.decode(self.backward)
        for at in range(self.count):
            order[at], self.keys[at] = self.backward[self.count - 1 - at], -self.mirror.starts[at]
        self.decoder.sort(order, self.keys, True)
        self.decoder.work += self.mirror.work - before
        self._evaluate_child()

    def _evaluate_child(self) -> void:
        totals = cython.declare(double[2])
        memcpy(self.decoder.modes, self.child.modes, 8 * self.count)
        self.decoder.decode(self.child.order)
        self.decoder.evaluate(totals)
        start_hash: Word = 0
        for at in range(self.count):
            start_hash = start_hash * 1000003 + cast(Word, self.decoder.starts[at])
        self.child.violation, self.child.cost = totals[0], totals[1]
        self.child.start_hash = start_hash


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def is_better(a: pointer[Individual], b: pointer[Individual]) -> bint:
    return a.violation < b.violation or (a.violation == b.violation and a.cost < b.cost)
