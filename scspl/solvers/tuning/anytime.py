"""Parameters of the anytime solver, which runs heuristics alternately with a complete solver.

The complete solver is called the *proving search*. Time is divided into *rounds*, in which each
method gets a *turn*. A *run* is one cooling schedule of simulated annealing. *Work* is a
deterministic count of steps of the compiled code. The *graph* holds the invariants for local
search, and a *structure* is a recognised schedule or packing, which has its own heuristics.
"""

from typing import NamedTuple


class Strictness(NamedTuple):
    """How simulated annealing treats hard constraints."""

    violation: float
    """The share of the time for which a constraint may be violated, at the start of a run."""
    rise: float
    """The logarithm of the factor by which a weight rises if it is violated for a whole run."""
    focus: int
    """How many of 256 moves start at a violated constraint."""
    grace: float
    """The share of a run that may pass without a solution before the weights rise faster."""


class PackingMoves(NamedTuple):
    """Percentages of the moves on an order of boxes."""

    left_out: int = 20
    """Moves of a box that did not fit."""
    nearby: int = 40
    """Moves between two positions that are close in the order."""
    choice: int = 25
    """Moves that fix or free a box's option, such as its orientation, if it has several."""
    swap: int = 70
    """Of the other moves, the swaps of two boxes. The rest move one box."""
    urgency: int = 3
    """Moves that also let the box go before boxes that fit better."""


class PackingTuning(NamedTuple):
    """An *attempt* is one run of annealing for containers of given sizes."""

    construction_work: int = 300_000
    """About half a second. After this, bottom-left placement tries no further order."""
    moves: PackingMoves = PackingMoves()
    first_moves: int = 500
    growth: float = 1.3
    """The factor by which an attempt's number of moves grows after each failure."""
    most_moves: int = 300_000
    boldest_share: float = 0.3
    """The most of the unused area that one attempt tries to remove."""
    without_waste: float = 0.25
    """The share of the attempts that try to remove all of it. If such a packing exists, best fit
    often finds it sooner than a packing with a little waste."""
    restarts: float = 0.3
    """The share of the failures after which the search starts again from a sorted order."""
    temperatures: tuple[float, float] = (0.3, 0.02)
    """At the start and end of an attempt, as shares of the mean area or the mean cost of a box."""
    cooling_steps: int = 20
    scoring_work: int = 4000
    """The kernel's work that takes as long as scoring a packing in Python, for each box."""


class FrontTuning(NamedTuple):
    """For the anytime solver on a Pareto front."""

    extreme_share: float = 0.35
    """The share of a turn for the runs on single criteria."""
    sum_share: float = 0.4
    """The share of the rest of the turn for weighted sums. Chebyshev functions get the
    remainder."""
    run_length: float = 0.5
    """A run lasts so many times the geometric mean of the turn and one exact scoring."""
    shortest_run: float = 0.03
    fewest_runs: int = 12
    """A turn has runs shorter than `shortest_run` if it would otherwise have fewer than these."""
    setup_work: int = 200_000
    """The work that is charged for preparing a run."""
    cooled: tuple[float, ...] = (0, 0.3, 0.5, 0.7)
    """A run skips one of these shares of its cooling schedule."""
    steps: tuple[float, ...] = (0.01, 0.05, 0.2)
    """How far a reference point is ahead of the front, as a share of the way to the ideal point."""
    margin: float = 0.05
    """How far the rays start below the ideal point, as a share of each criterion's range."""
    steepness: float = 8
    """The weight of the Chebyshev term, relative to the weighted sum."""
    known_points: int = 200
    """A run compares its solutions with so many points of the front."""
    scoring_share: float = 0.25
    """The time for scoring a run's solutions exactly, relative to the run."""
    proof_gain: float = 0.002
    """The proving search counts as gaining this share of the front's ranges in each round, so that
    it gets most of the time once the heuristics gain less."""


class AnytimeTuning(NamedTuple):
    """Times are in seconds of `anytime.clock.Clock`. Weights are multiples of the temperature."""

    enabled: bool = True
    """Off within the proving search that takes turns with the anytime solver."""
    tick_seconds: float = 40e-6
    work_per_second: float = 2e8
    slice_work: int = 1_500_000
    packing: PackingTuning = PackingTuning()
    front: FrontTuning = FrontTuning()

    # Rounds.
    encoded_per_second: float = 40_000
    """Values of variables, and variables of constraints, that CP-SAT is set up for in a second."""
    longest_setup: float = 0.8
    """With a longer set-up, a first solution is built before the proving search starts."""
    longest_list_setup: float = 0.05
    """The same with sequences, where a good first solution is cheap and shortens the proof."""
    largest_arc_model: int = 300_000
    """With a larger `estimate_size`, CP-SAT needs gigabytes and seldom proves anything."""
    most_unrolled_terms: int = 20_000
    """`Tuning.most_unrolled_terms` for the proving search. With more, the heuristics do better."""
    deferred_setup: float = 3600
    """The set-up time assumed for a model above `largest_arc_model`, so that CP-SAT runs last."""
    first_proof: float = 1.2
    """Initial seconds for the proving search alone, so that easy problems never build the graph."""
    first_list_proof: float = 3
    """The same with sequences: CP-SAT has no bound until it has solved a relaxation on arcs."""
    first_repeatable_proof: float = 10
    """The same where CP-SAT is restarted after each turn: long enough for its first stage."""
    head_start: float = 1.5
    """Extra time for the proving search, as a multiple of its set-up time."""
    numeric_head_start: float = 12
    """The same where many variables are wide ranges."""
    early_proof: float = 6
    closed_gap: tuple[float, float] = (0.75, 0.99)
    """The proving search is not stopped while its bound reaches this share of the best cost: the
    first share during `early_proof`, and the second after that."""
    run_before_proof: float = 0.06
    """Seconds for the heuristics of a structure, before the proving search starts."""
    first_run: float = 0.3
    first_round: float = 2.8
    growth: float = 4
    """The growth factor of rounds. Annealing restarts, so the last round needs most of the time."""
    least_share: float = 0.06
    proving_beside_structure: float = 0.45
    """With a time limit, the proving search's largest share if the problem has a structure."""
    process_seconds: float = 0.25
    """The time for starting CP-SAT's process."""
    report_pause: float = 10
    """The pause between exact scorings of solutions, as a multiple of the time for one scoring."""

    # Simulated annealing.
    strictness: tuple[Strictness, ...] = (
        Strictness(0.01, 150, 128, 0.4),
        Strictness(0.1, 600, 64, 0.85),
    )
    """The first setting suits constraints that are hard to repair, as in rostering. The second
    suits constraints that must be violated briefly to reach another solution, as in timetabling."""
    longest_comparison: float = 10
    """A longer turn is not divided among those settings."""
    last_violation: float = 0.02
    """The factor by which `Strictness.violation` has fallen at the end of a run."""
    doubling: float = 0.04
    """After `Strictness.grace`, the rate at which weights rise doubles each time that this share
    of the run passes without a solution."""
    first_weight: float = 5
    least_weight: float = 2
    interval: int = 5
    """Work between two updates of the weights, for each node."""
    most_updates: int = 25_000
    hot: float = 0.1
    """The first temperature, as a share of the 90th percentile of the changes in cost."""
    cold: float = 1 / 7
    """The temperature at which a search freezes, as a share of their first percentile."""
    negligible: float = 0.02
    """Below this share of the mean cost for each decision, a temperature changes little."""
    descent: float = 0.08
    """The time for a lower temperature, relative to that for a higher one."""
    hot_ratio: float = 1.6
    """Cooling is faster while the cost is so many times the best."""
    least_move_share: float = 0.015
    """The least work for a kind of move, as a share of the work for the most successful kind."""
    ruin_share: tuple[float, float] = (3, 0.5)
    """The additional share for ruin and recreate, if insertion costs are estimated exactly, and if
    not. The measured reward understates what such a large move gains."""
    wait_share: float = 0.2
    """The same for the moves that make items wait. Each gains little, but all are needed."""
    ruined_items: int = 10
    tried_insertions: tuple[int, int] = (4, 6)
    """Where the estimates are not exact: the items removed, and the places tried for each."""
    repair_focus: int = 200
    """This and the next three fields hold while there is no solution."""
    repair_rise: float = 1.1
    repair_violation: float = 0.01
    repair_intervals: tuple[int, ...] = (40_000, 400_000, 5000)
    """Work between two updates of the weights. Problems differ, so each is tried in turn."""

    # Schedules.
    tabu_tenures: tuple[int, int] = (4, 12)
    """Iterations. Short tenures suit job shops, and long tenures suit parallel machines."""
    tabu_patience: int = 60_000
    """Iterations without an improvement, after which tabu search returns to its best schedule."""
    list_acceptance: tuple[float, float] = (0.06, 0.002)
    """The share of the worse activity lists that annealing accepts, at first and at the end."""
    population_factor: float = 0.7
    """The size of a population, relative to the square root of the children that a run makes."""
    largest_population: int = 500
    schedule_comparison: float = 3
    """A turn of at most this many seconds is divided equally between two searches to compare
    them."""
    weaker_share: float = 0.15
    """The share of a longer turn for the search that lost the comparison."""

    # Large-neighbourhood search.
    first_neighbourhood: int = 40
    """The number of decision variables that are freed at first."""
    repair_seconds: float = 0.25
    """The least time for one subproblem."""
    repairs_per_turn: int = 30
    """A long turn gives each subproblem more time."""
