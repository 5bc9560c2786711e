"""Parameters of the methods for Pareto fronts on tables."""

from typing import NamedTuple


class TableFrontTuning(NamedTuple):
    """For the methods in `solvers.fronts`."""

    unproved_points: int = 4000
    """The most points that one pass adds to a front that is not proved. More are of no use to a
    reader, and take long to print."""
    box_points: int = 10_000
    """The most points of a front of three criteria whose local upper bounds are worked out."""
    distance_points: int = 4000
    """The same for the distance of an unproved front, which must not delay the output."""

    # Dynamic programming.
    most_arcs: int = 1_000_000
    """Dynamic programming is used only if the decision diagram has at most this many arcs."""
    most_wide: int = 30
    """It is also not used with more wide formulas than this, which are then not tabulated."""
    turn: int = 50_000
    """Ticks before other methods take turns with dynamic programming."""
    others_share: float = 0.2
    """The relative turn of those methods, and of an exact search on a large front."""
    small_front: int = 1000
    """Points. A method that finds one point at a time will not complete a larger front."""
    first_width: int = 32
    growth: int = 4
    hard_width: int = 2048
    """If the pass of this width finds no solution, a search that propagates has the better chance.
    If the pass is no proof, bounds in `distance_directions` make the distance tighter."""
    regret_weight: float = 0.25
    """With 0, every part of the front keeps as many labels, however poor their bounds are."""
    sorted_width: int = 1 << 18
    """A layer of this width is sorted in about half a second."""
    seconds_for_sorted_width: float = 30
    """With more time left, the width may be larger in proportion."""
    first_directions: int = 8
    directions: int = 45
    """For two criteria, and so many more for each further criterion."""
    distance_directions: int = 400
    bound_work: int = 20_000_000
    """Arcs times directions times steps: a large diagram gets fewer directions."""
    price_steps: int = 16
    price_factors: tuple[float, ...] = (1, 0.85, 1.18)
    """The multiples of the best Lagrangian multipliers that are used for partial solutions."""
    portion: int = 1 << 17
    """Labels times directions that are extended in one step."""
    labels_per_tick: int = 40

    # Local search.
    exact_turn: int = 10_000
    """Ticks for the exact search before local search takes turns with it; 0 for no local search."""
    local_turn: int = 10_000
    """Ticks for the weighted sums, and then as many for local search from their solutions."""
    sum_ticks: int = 1000
    """For one weighted sum in the first round."""
    most_sums: int = 40
    """In one round."""
    sum_resolution: int = 1000
    """The whole number for the median cost of a weighted sum."""
    explored_together: int = 256
    neighbour_values: int = 32
    """Of a larger domain, so many values are tried at random."""
    rounds_between_offers: int = 8
