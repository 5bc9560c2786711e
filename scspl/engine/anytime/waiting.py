"""A move that inserts idle time into a list, such as a route. That can lower a cost of earliness.

Each item has a time in each dimension, such as its arrival: `times[dimension * count + item]`. A
time that may wait has a release: a decision variable that holds a lower limit for the time, minus
`base`. A higher release delays the item, and thereby the items after it in its list.
"""

import cython
from cython import bint, double, pointer, void
from cython.cimports.scspl.engine.anytime.list_store import ListMove, Time, stop_at, time_of
from cython.cimports.scspl.engine.anytime.state import draw
from cython.cimports.scspl.engine.store import Int


@cython.final
@cython.cclass
class Wait(ListMove):
    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def apply(self, place: Int, threshold: double) -> bint:
        """Shift an item's time, often with the times of some items before it; or end its wait."""
        self.store.begin()
        item: Int = self.item_at(place)
        number: Int = self.store.list_of[item]
        first: Int = draw(self.state, self.store.dimension_count) * self.store.count
        time: pointer[Time] = self.store.times + first + item
        reach: Int = time.high - time.low
        while reach > 1 and draw(self.state, 8):
            reach //= 2
        shift: Int = (1 + draw(self.state, max(1, reach))) * (2 * draw(self.state, 2) - 1)
        length: Int = 1 + draw(self.state, 1 << draw(self.state, 6)) if number >= 0 else 1
        at: Int
        if not draw(self.state, 8):
            self.store.clear_releases(item)
            length = 0
        for at in range(min(length, self.store.places[item] + 1) if number >= 0 else length):
            self._shift(
                first + (stop_at(self.store, number, self.store.places[item] - at) if at else item),
                shift,
            )
        if number >= 0:
            self.store.write(number)
        else:
            self.store.write_absent(item)
        self.store.finish()
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _shift(self, number: Int, shift: Int) -> void:
        time: pointer[Time] = self.store.times + number
        wanted: Int = max(time.low, min(time.high, time_of(self.store, number) + shift))
        if time.release >= 0:
            self.state.assign(time.release, wanted - time.base)
