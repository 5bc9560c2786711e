"""A genetic algorithm for the makespan of a project, on activity lists with justification.

Two-point crossover: a child is its father's list, with the tasks of one stretch in its mother's
order. Its schedule is then justified (Valls, Ballestín and Quintanilla): all tasks are scheduled as
late as possible in the order of their ends, and then as early as possible in the order of their new
starts. Each task's mode is chosen separately.
"""

from collections.abc import Sequence

import cython
from cython import address, bint, cast, double, pointer, sizeof, void
from cython.cimports.libc.string import memcpy
from cython.cimports.scspl.engine.schedules.decoder import Decoder, draw, option_of
from cython.cimports.scspl.engine.store import Arena, Int, Word

_RIVALS = cython.declare(Int, 4)
"""A child replaces the worst of this many individuals."""
_MOST_MUTATIONS = cython.declare(Int, 3)

Individual = cython.struct(
    order=pointer[Int],
    modes=pointer[Int],
    violation=double,
    cost=double,
    digest=Word,  # A hash of the start times.
)


@cython.final
@cython.cclass
class ListEvolution(Arena):
    decoder: Decoder
    mirror: Decoder  # The decoder of the same problem with time reversed.
    count: Int
    population: pointer[Individual]
    room: Int
    size: Int
    child: Individual
    best: Individual
    keys: pointer[Int]
    spare: pointer[Int]
    moves_tried = cython.declare(Int, visibility="readonly")
    improvements = cython.declare(Int, visibility="readonly")  # How often `best` has changed.

    def __init__(self, decoder: Decoder, mirror: Decoder, room: Int) -> None:
        """`room` is the size of the largest population."""
        at: Int
        self.decoder, self.mirror, self.count, self.room = decoder, mirror, decoder.count, room
        self.population = cast(pointer[Individual], self.allocate(room, sizeof(Individual)))
        for at in range(room):
            self.population[at] = self._new()
        self.child, self.best = self._new(), self._new()
        self.keys, self.spare = self.integers(self.count), self.integers(self.count)

    @cython.cfunc
    def _new(self) -> Individual:
        return Individual(self.integers(self.count), self.integers(self.count), 0, 0, 0)

    def load(self, order: Sequence[int], modes: Sequence[int]) -> None:
        """Begin a new population from this activity list, and forget the best."""
        at: Int
        for at in range(self.count):
            self.child.order[at], self.child.modes[at] = order[at], modes[at]
        self._rate()
        self._copy(address(self.best))
        self.size, self.improvements = 0, self.improvements + 1

    def best_list(self) -> tuple[list[int], list[int]]:
        """The best activity list, and its modes."""
        at: Int
        return (
            [self.best.order[at] for at in range(self.count)],
            [self.best.modes[at] for at in range(self.count)],
        )

    def run(self, work: Int, size: Int) -> None:
        """Random individuals are added until the population has this size."""
        end: Int = self.decoder.work + work
        size = max(2, min(size, self.room))
        with cython.nogil:
            while self.decoder.work < end:
                self._step(size)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _step(self, size: Int) -> void:
        """Make one child, and let it replace a worse individual unless it is a duplicate."""
        at: Int
        self.moves_tried += 1
        if self.size < size:
            self._inherit(address(self.best))
            for at in range(self.count):
                self.keys[self.child.order[at]] = at + draw(self.decoder, self.count * 2 // 3 + 1)
            self.decoder.sort(self.child.order, self.keys, True)
        else:
            self._cross(self._parent(), self._parent())
        self._mutate()
        self._justify()
        if is_better(address(self.child), address(self.best)):
            self._copy(address(self.best))
            self.improvements += 1
        if self.size < size:
            self._copy(self.population + self.size)
            self.size += 1
            return
        self.decoder.work += self.size // 2
        for at in range(self.size):
            if self.population[at].digest == self.child.digest:
                return
        worst: pointer[Individual] = self._worst_of(_RIVALS)
        if not is_better(worst, address(self.child)):
            self._copy(worst)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _worst_of(self, count: Int) -> pointer[Individual]:
        """The worst of `count` consecutive individuals, from a random place in the population."""
        first: Int = draw(self.decoder, self.size)
        worst: pointer[Individual] = self.population + first
        at: Int
        for at in range(1, count):
            if is_better(worst, self.population + (first + at) % self.size):
                worst = self.population + (first + at) % self.size
        return worst

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _parent(self) -> pointer[Individual]:
        """Binary tournament selection."""
        a: pointer[Individual] = self.population + draw(self.decoder, self.size)
        b: pointer[Individual] = self.population + draw(self.decoder, self.size)
        return a if is_better(a, b) else b

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _inherit(self, parent: pointer[Individual]) -> void:
        memcpy(self.child.order, parent.order, 8 * self.count)
        memcpy(self.child.modes, parent.modes, 8 * self.count)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _copy(self, target: pointer[Individual]) -> void:
        """Overwrite an individual with the child."""
        memcpy(target.order, self.child.order, 8 * self.count)
        memcpy(target.modes, self.child.modes, 8 * self.count)
        target.violation, target.cost = self.child.violation, self.child.cost
        target.digest = self.child.digest

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _cross(self, father: pointer[Individual], mother: pointer[Individual]) -> void:
        first: Int = draw(self.decoder, self.count + 1)
        end: Int = draw(self.decoder, self.count + 1)
        if first > end:
            first, end = end, first
        at: Int
        self._inherit(father)
        for at in range(self.count):
            self.keys[father.order[at]] = first <= at < end
        for at in range(self.count):
            task: Int = mother.order[at]
            if self.keys[task]:
                self.child.order[first], self.child.modes[task] = task, mother.modes[task]
                first += 1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _mutate(self) -> void:
        at: Int
        for at in range(self.count):
            self.keys[self.child.order[at]] = at
        for at in range(draw(self.decoder, _MOST_MUTATIONS + 1)):
            task: Int = draw(self.decoder, self.count)
            self.keys[task] += draw(self.decoder, self.count // 2 + 3) - self.count // 4 - 1
            self.child.modes[task] = draw(self.decoder, self.decoder.tasks[task].mode_count)
        self.decoder.sort(self.child.order, self.keys, draw(self.decoder, 2))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _justify(self) -> void:
        order: pointer[Int] = self.child.order
        before: Int = self.mirror.work
        at: Int
        memcpy(self.decoder.modes, self.child.modes, 8 * self.count)
        memcpy(self.mirror.modes, self.child.modes, 8 * self.count)
        self.decoder.decode(order)
        for at in range(self.count):
            self.spare[at] = order[self.count - 1 - at]
            self.keys[at] = -self.decoder.starts[at] - option_of(self.decoder, at).span
        self.mirror.sort(self.spare, self.keys, True)
        self.mirror.decode(self.spare)
        for at in range(self.count):
            order[at], self.keys[at] = self.spare[self.count - 1 - at], -self.mirror.starts[at]
        self.decoder.sort(order, self.keys, True)
        self.decoder.work += self.mirror.work - before
        self._rate()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _rate(self) -> void:
        totals = cython.declare(double[2])
        at: Int
        memcpy(self.decoder.modes, self.child.modes, 8 * self.count)
        self.decoder.decode(self.child.order)
        self.decoder.evaluate(totals)
        digest: Word = 0
        for at in range(self.count):
            digest = digest * 1000003 + cast(Word, self.decoder.starts[at])
        self.child.violation, self.child.cost, self.child.digest = totals[0], totals[1], digest


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def is_better(a: pointer[Individual], b: pointer[Individual]) -> bint:
    return a.violation < b.violation or (a.violation == b.violation and a.cost < b.cost)
