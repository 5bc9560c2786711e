"""Parameters of the methods for Pareto fronts on tables, which are in `solvers.fronts`.

Dynamic programming makes passes over a decision diagram. A *label* is a partial solution, and a
pass keeps at most *width* labels per layer. A *direction* is a vector of weights for the criteria,
and gives a lower bound. A *tick* is a deterministic unit of time, about 40 microseconds.
"""

from typing import NamedTuple


class TableFrontTuning(NamedTuple):
    unproved_points: int = 4000
    """The most points that one pass adds to a front that is not proved. More are of no use to a
    reader, and take long to print."""
    box_points: int = 10_000
    """The most points of a front of three criteria whose local upper bounds are computed."""
    distance_points: int = 4000
    """The same limit for bounding the distance to the true front, which must not delay output."""

    # Dynamic programming.
    most_arcs: int = 1_000_000
    """Dynamic programming is used only if the decision diagram has at most this many arcs."""
    most_wide: int = 30
    """Dynamic programming is used only if at most this many formulas are too large to tabulate."""
    turn: int = 50_000
    """Ticks before other methods take turns with dynamic programming."""
    others_share: float = 0.2
    """The relative running time of those methods, and of an exact search on a large front."""
    small_front: int = 1000
    """A method that finds one point at a time will not complete a front with more points."""
    first_width: int = 32
    growth: int = 4
    """The factor by which the width grows after each pass."""
    hard_width: int = 2048
    """If the pass of this width finds no solution, a search with propagation takes over. If it does
    not prove the front, tighter bounds are computed in `distance_directions` directions."""
    regret_weight: float = 0.25
    """How much a good bound counts when labels are chosen, against an even spread on the front."""
    sorted_width: int = 1 << 18
    """A layer of this width is sorted in about half a second."""
    seconds_for_sorted_width: float = 30
    """With more time left, the width may be larger in proportion."""
    first_directions: int = 8
    directions: int = 45
    """Directions after the first pass, for two criteria. Each further criterion adds as many."""
    distance_directions: int = 400
    bound_work: int = 20_000_000
    """The limit on arcs * directions * `price_steps`: a large diagram gets fewer directions."""
    price_steps: int = 16
    """Iterations that improve the Lagrangian multipliers of the capacity constraints."""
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
    """Ticks for minimising one weighted sum of the criteria in the first round."""
    most_sums: int = 40
    """The most weighted sums in one round."""
    sum_resolution: int = 1000
    """Costs in a weighted sum are scaled to integers, so that the median cost is this number."""
    explored_together: int = 256
    neighbour_values: int = 32
    """In a larger domain, only this many random values are tried."""
    rounds_between_offers: int = 8
