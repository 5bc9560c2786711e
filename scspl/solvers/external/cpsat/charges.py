"""Fixed charges: a capacity that is there only once something is paid for.

A model says that a bin holds at most 150, and elsewhere that it is in use if anything is in it.
The relaxation then pays for a sliver of each bin. The row "at most 150 × in use" mends that.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from scspl.base.numbers import Finite, Number
from scspl.solvers.external.cpsat.affine import Affine, of_literal, weighted


class FixedCharges:
    def __init__(self) -> None:
        self._shut: dict[int, list[tuple[frozenset[int], int]]] = defaultdict(list)
        """For a Boolean: sets that hold it, each with a literal that makes them all false."""
        self._loads: list[tuple[Mapping[int, Finite], Finite]] = []

    def note_shut(self, literals: Sequence[int], given: Sequence[int]) -> None:
        """None of the literals holds, if those that are given do."""
        if len(given) == 1 and len(literals) > 2:
            entry = frozenset(literals), given[0]
            for literal in literals:
                self._shut[literal].append(entry)

    def note_load(self, weights: Mapping[int, Finite], room: Number, given: Sequence[int]) -> None:
        """Booleans with positive weights add up to at most `room`."""
        if room < min(weights.values()):
            self.note_shut(list(weights), given)
        elif not given and not isinstance(room, float):
            self._loads.append((weights, room))

    def rows(self) -> Iterator[Affine]:
        """Each is at most 0."""
        for weights, room in self._loads:
            for members, shut in self._shut.get(next(iter(weights)), ()):
                if members.issuperset(weights):
                    load = [(weight, of_literal(boolean)) for boolean, weight in weights.items()]
                    yield weighted([*load, (-room, of_literal(~shut))])
