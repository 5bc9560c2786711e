"""The numbers that steer the solvers. None of them changes an answer, only the way to it.

A search takes the tuning that is current when it is made, and hands it to its children and its
workers. Tests use `tuned` to send small problems down the paths that are meant for big ones.

The sizes up to which formulas become tables are in `transform.sizes`, as file writers use them too.

Work is the engine's count of steps, of a few nanoseconds each; ticks are the budget's.
"""

import math
from contextlib import AbstractContextManager
from contextvars import ContextVar
from typing import Any, NamedTuple

from scspl.base.overrides import overridden


class EncodingSizes(NamedTuple):
    """Where one of CP-SAT's encodings gives way to another."""

    compared: int = 256
    """A variable with no more values gets a Boolean for each as soon as it is compared with one."""
    ordered: int = 16
    """With no more, it gets them for an inequality too."""
    tuples: int = 1000
    """The largest table that gets a Boolean for each tuple, which makes the relaxation tight."""
    secants: int = 256
    """A convex power of a number with no more values is bounded by a line for each."""
    distinct: int = 300_000
    """The most Booleans that one `alldifferent` gets for the values of its items."""
    values: int = 200_000
    """The most values of a term that are spelt out, where nothing else will do."""
    table: int = 2_000_000
    """The same for the tuples of a table."""
    function: int = 200_000
    """The most tuples of a Python function that are worked out one by one."""
    conflicts: int = 4
    """Fewer conflicts in a table's row stay conflicts, which the presolve merges into cliques."""


class Strictness(NamedTuple):
    """How simulated annealing treats hard constraints."""

    violation: float
    """The share of the time for which a constraint may be violated, at the start of a run."""
    rise: float
    """The logarithm of the factor by which a weight rises if it is violated for a whole run."""
    focus: int
    """In 256, the moves that start at a violated constraint."""
    grace: float
    """The share of a run during which it need not pass through solutions."""


class PackingMoves(NamedTuple):
    """Percentages of the moves on an order of boxes."""

    left_out: int = 20
    """Those that take a box that did not fit."""
    nearby: int = 40
    """Those whose two places in the order are near each other."""
    choice: int = 25
    """Those that fix or free a box's option, such as its orientation, if it has several."""
    swap: int = 70
    """Of the others, those that swap two boxes. The rest move one box."""
    urgency: int = 3
    """Those that also let the box go before boxes that fit better."""


class PackingTuning(NamedTuple):
    """An attempt is one run of annealing for sheets of given sizes."""

    construction_work: int = 300_000
    """About half a second. After this, bottom-left placement tries no further order."""
    moves: PackingMoves = PackingMoves()
    first_moves: int = 500
    growth: float = 1.3
    """Of the moves of an attempt, after each failure."""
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
    """Of a turn, for the runs on single criteria."""
    sum_share: float = 0.4
    """Of the rest of the turn, for weighted sums. Chebyshev functions get the remainder."""
    run_length: float = 0.5
    """A run lasts so many times the geometric mean of the turn and one exact scoring."""
    shortest_run: float = 0.03
    fewest_runs: int = 12
    """A turn has runs shorter than `shortest_run` if it would otherwise have fewer than these."""
    setup_work: int = 200_000
    """What the preparation of a run is counted as."""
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
    """Seconds are those of `anytime.clock.Clock`. Weights are in temperatures."""

    enabled: bool = True
    """Off within the proving search that takes turns with the anytime solver."""
    tick_seconds: float = 40e-6
    work_per_second: float = 2e8
    """Of the kernel."""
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
    """With a larger `arcs.estimate_size`, CP-SAT needs gigabytes and seldom proves anything."""
    written_cases: int = 20_000
    """`Tuning.written_cases` for the proving search. With more, the heuristics make better use of
    the time."""
    deferred_setup: float = 3600
    """The set-up time assumed for a model above `largest_arc_model`, so that CP-SAT runs last."""
    first_proof: float = 1.2
    """For the proving search alone. Easy problems end within it, and never build the graph."""
    first_list_proof: float = 3
    """The same with sequences: CP-SAT has no bound until it has solved a relaxation on arcs."""
    first_repeatable_proof: float = 10
    """The same where CP-SAT is restarted after each turn: long enough for its first stage."""
    head_start: float = 1.5
    """In set-up times, what the proving search gets on top of that."""
    numeric_head_start: float = 12
    """The same where many variables are wide ranges."""
    early_proof: float = 6
    closed_gap: tuple[float, float] = (0.75, 0.99)
    """A prover is not stopped while its bound is at this share of the best cost: the first share
    during `early_proof`, and the second after that."""
    run_before_proof: float = 0.06
    """For the heuristics of a recognised structure, before the proving search starts."""
    first_run: float = 0.3
    first_round: float = 2.8
    growth: float = 4
    """Of the rounds. A run of annealing starts afresh, so the last should have most of the time."""
    least_share: float = 0.06
    proving_beside_structure: float = 0.45
    """With a time limit, the prover's largest share where a structure has its own local search."""
    process_seconds: float = 0.25
    """For starting CP-SAT's process."""
    report_pause: float = 10
    """Between two solutions that are scored exactly, in times of one scoring."""

    # Simulated annealing.
    strictness: tuple[Strictness, ...] = (
        Strictness(0.01, 150, 128, 0.4),
        Strictness(0.1, 600, 64, 0.85),
    )
    """The first suits constraints that are hard to repair, as a roster's are. The second suits
    those that only stand between solutions, as a timetable's do."""
    longest_comparison: float = 10
    """A longer turn is not divided among those settings."""
    last_violation: float = 0.02
    """The factor by which `Strictness.violation` has fallen at the end of a run."""
    doubling: float = 0.04
    """After `Strictness.grace`, the share of a run without solutions that doubles the rise."""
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
    """Of the work of the most rewarding move."""
    ruin_share: tuple[float, float] = (3, 0.5)
    """The least work of ruin and recreate, in the same unit: where the cost of an insertion is
    estimated exactly, and where it is not. Its reward understates what such a large move gains."""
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
    """A run that is no longer is divided equally between two searches, to compare them."""
    weaker_share: float = 0.15
    """Of a longer run, for the search that lost the comparison."""

    # Large-neighbourhood search.
    first_neighbourhood: int = 40
    """Decisions."""
    repair_seconds: float = 0.25
    """For one subproblem, at least."""
    repairs_per_turn: int = 30
    """A long turn gives each subproblem more time."""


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
    """A problem whose decision diagram may have more is not narrow."""
    most_wide: int = 30
    """Nor is a problem with more wide formulas, which are then not even tabulated."""
    turn: int = 50_000
    """Ticks before other methods take turns with dynamic programming."""
    others_share: float = 0.2
    """Of its turn, for those methods. Also the share of an exact search on a large front."""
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


class Tuning(NamedTuple):
    anytime: AnytimeTuning = AnytimeTuning()
    fronts: TableFrontTuning = TableFrontTuning()

    # The end of a run.
    greedy_seconds: float = 0.25
    """For a greedy pass after a stop without a solution: well within a limit's tolerance."""
    greedy_values: int = 32
    """The values of one variable that this pass tries, so that wide ranges do not slow it."""
    quick_output: int = 20_000
    """Solutions times variables and constraints. Less is printed in a moment, and is not timed."""
    output_batch: int = 64
    """The least sample of a long list. Fewer solutions are scored one by one, and not in arrays,
    which would overstate the time for the whole list."""
    output_sample: int = 16
    """The output is timed on one in so many solutions, which keeps the timing itself short."""
    output_margin: float = 1.25
    """A long output takes longer for each solution than its sample, as caches no longer hold it."""
    output_overrun: float = 0.2
    """Seconds that the output may take beyond the limit, so that a short one costs no search."""

    scored_together: int = 256
    """Assignments that `Search.offer_all` scores in one pass over the constraints."""
    offer_ticks: int = 5
    """For scoring one of those, and adding it to a front."""
    recorded_front: int = 64
    """The progress of a larger front is recorded only once in (its size / this) changes."""

    # Choosing a method.
    quick_tuples: int = 300_000
    """What elimination gets through in a few milliseconds, so that nothing else is tried."""
    affordable_tuples: int = 200_000_000
    """What it gets through in a few seconds."""
    tiny_part: int = 200
    """Assignments. Independent parts with no more are not worth a search each."""
    few_variables: int = 11
    """An independent part with no more is not worth a CP-SAT process of its own."""
    tuples_per_variable: int = 200
    """Allowed on top of those totals, so that a long chain of small buckets is eliminated too."""
    trivial_tuples: int = 1000
    """Elimination with no more is quick in any semiring."""
    front_price: int = 30
    """About how many times longer a tuple takes if it holds a front and not a single level."""
    elimination_turn: int = 5000
    """Ticks for elimination before a search takes turns with it: small problems end within it."""
    search_share: float = 0.5
    """Of elimination's turn, for that search. Elimination is the likelier to end with a proof."""
    shortest_share: float = 0.05
    """Seconds. Independent parts do not share less time, as restarting them would use it up."""
    sampled_front: int = 100
    """Points of each part's front that are combined while the search is still incomplete."""
    long_product: int = 600
    """Factors. An exact product of more has so many digits that logarithms are quicker."""
    chain_rows: int = 2_000_000
    """The most rows in the tables that carry the running total of a wide sum."""
    plain_space: int = 10_000
    """Assignments. With no more, the plain solvers are done before the engine is loaded."""
    quiet_ticks: float = 50_000
    """About two seconds. A search that ends sooner does not warn that it used slow solvers."""
    explains_plain: bool = True
    """Off while the built-in solvers only take turns with CP-SAT, and so need no warning."""

    # Between the built-in solvers and CP-SAT.
    cpsat: bool = True
    """Off where CP-SAT is a rival in the same race."""
    narrow_tuples: int = 10_000
    """A formula on two variables with more is better left as arithmetic than made a table."""
    small_bits: int = 40
    """With at most 2 to this power of assignments, the built-in solvers always begin."""
    opening: int = 4000
    """Ticks for the built-in solvers before CP-SAT takes over: about what its start costs."""
    written_cases: float = math.inf
    """The built-in solvers give up on sequences whose loops have more cases to write out."""
    opening_tuples: int = 500_000
    """There is no opening if wide ranges would first have to be spelt out in more."""
    table_ticks: int = 4
    """For making a small table, or a slice of a large one."""
    first_turn: int = 25_000
    """Ticks, where neither is sure to win. The engine's local search has its best chance early."""
    table_turns: int = 3
    """Its first turn is so much longer if every formula is small, as it then mostly wins."""
    cpsat_ticks: float = 62_500
    """Ticks in one of CP-SAT's deterministic seconds, which takes one to three real seconds."""

    # CP-SAT. Seconds are its deterministic ones, and a model's length is in characters.
    encoding: EncodingSizes = EncodingSizes()
    call_seconds: float = 0.005
    """What a call costs beyond what CP-SAT counts."""
    recheck_seconds: tuple[float, float] = (0.01, 0.5)
    """The check of `INFEASIBLE` gets as much as the proof took, within this range."""
    first_stage: tuple[float, float, float] = (1, 3, 5)
    """Seconds for one search alone: on a schedule's sum or a rank, on a makespan or any other sum,
    and on a route. The later in this list, the likelier that one search proves the optimum."""
    portfolio_stage: float = 60
    """Seconds for each thread before more searches join: most proofs that come, come by then."""
    feasibility_stage: float = 0.1
    """Seconds of local search, which gives a medium model a solution before its relaxation does."""
    medium_model: int = 150_000
    """The relaxation of a longer model may delay the first solution."""
    small_route: int = 40_000
    """Characters of a model with a circuit or routes. That is about a dozen items."""
    small_route_stages: tuple[float, float] = (0.3, 1)
    """Seconds for the first two searches on such a model: with the relaxation, and without it."""
    large_fleet: int = 2_000_000
    """Characters, up to which a model with a routes constraint gets probing and a lone search."""
    large_model: int = 400_000
    """The full presolve of a longer model takes seconds."""
    huge_model: int = 1_500_000
    """The relaxation of a longer model is seldom solved."""
    few_tasks: int = 150
    """A schedule with more is seldom proved, and needs neighbourhood search from the start."""
    many_threads: int = 8
    """From so many on, CP-SAT's own choice of searches includes all that scspl would name."""
    quickly_scored: int = 60_000
    """Of a longer model, not every solution on the way is scored."""
    scoring_pause: float = 2e-7
    """The least real seconds between scoring two of its solutions, for each character."""
    first_query_seconds: float = 1
    """For one query on a front at first, so that a hard query does not delay the easy ones."""
    spread_share: float = 0.25
    """Of that, for a weighted sum or one criterion alone. These queries need no proof."""
    front_sums: int = 7
    """The weighted sums in each round of the search for a front."""
    front_boxes: int = 24
    """The boxes that are searched in the first round. Each later round has twice as many."""
    weight_steps: int = 8
    """The least weight in a weighted sum, so that whole weights come close to the wanted ratio."""
    front_bisections: int = 200
    least_bisected: float = 1 / 32
    """So many boxes are bisected at most, each at least this share of the front's range wide."""
    core_seconds: float = 0.5
    """For an unsatisfiable core. A proof under assumptions may be far harder than one without."""
    library_near_ties: int = 32
    """Near ties that a library looks at before the proof is given up. Each takes a call."""
    rounded_repeats: int = 2
    """How often CP-SAT is asked to beat a rounded optimum before it minimises the next digits.
    Such a question is answered far sooner, but may gain only one near tie."""
    toulbar2_links: int = 10_000_000
    """The most tuples that tie a sparse table's rows to its variables: toulbar2 holds them all."""

    leximin_weights: int = 2**40
    """The most that the weights of one stage of `leximin` add up to: well within what a double,
    and so a linear relaxation, holds exactly."""
    leximin_tuples: int = 1000
    """Arithmetic with more is not made a table, as each stage would have to read all its tuples."""
    leximin_values: int = 200_000
    """The most levels that are listed, in all, for formulas that have no common unit."""
    worst_level_share: float = 0.7
    """The most of a time limit for the max-min problem, as the worst level matters most."""

    # `solve via`.
    via_propagated_tuples: int = 3_000_000
    """A problem with more is not propagated first, as that would take seconds."""
    via_ticks: int = 50_000
    """The abstract problem may be the harder one, so its search ends after about two seconds."""

    # The plain solvers.
    block_tuples: int = 1 << 17
    """A larger message is built in blocks, each of a few milliseconds and little memory."""
    comparisons: int = 1 << 21
    """Pairs of levels of two fronts that are compared at a time, for the same reasons."""
    tuples_per_tick: int = 4000
    """Operations on arrays of machine integers, at about 10 ns each."""
    products_per_tick: int = 10
    """Operations on single levels in Python, at about 4 µs each."""
    unpruned_products: int = 20_000
    """Products of two fronts that are collected before the beaten ones are dropped."""
    counted_bucket: int = 10_000_000
    """With a larger bucket, a listing's rows are not counted first: that would take seconds."""
    mini_bucket_tuples: int = 200_000
    """The default size of a mini-bucket: a few milliseconds."""
    one_pass_space: int = 100
    """Assignments. With no more, `all` does not first look for the optimum in a pass of its own."""

    # Local search.
    idle_steps: int = 3000
    """Without a limit, the plain version ends after so many steps with no gain: about a second."""
    idle_engine_steps: int = 1_000_000
    """The same on the engine."""
    idle_ticks: int = 60_000
    """Either ends sooner after this much work with no gain, as steps may be slow."""
    remembered_minima: int = 4
    """Local minima for each variable, after which the penalties for a poor total are forgotten."""
    jump_variables: int = 5
    """They then get a random value, since penalties alone seldom lead across forbidden tuples."""
    local_round: int = 3_000_000
    """Work for one strategy on the engine before the next has its turn: about 10 ms."""
    first_neighbourhood: int = 8
    """Variables that LNS frees at first: few enough for nearly every repair to finish."""
    front_repair_nodes: int = 300
    """For one repair on a front, so that many points get a turn."""

    # The engine.
    slice_work: int = 1_000_000
    """Work between two looks at the clock: a few milliseconds."""
    step_work: int = 10_000_000
    """Work between two points at which a single tree search can be paused: some 40 ms."""
    front_seed_failures: int = 300
    """For each of the dives that give a first front."""
    direction_resolution: int = 8
    """The weight of a front's widest criterion. Higher balances better, but needs larger costs."""
    dense_tuples: int = 4096
    """A sparse table with no more is spelt out, as costs move only through dense ones."""

    # Sums on the engine.
    first_round: int = 4_000_000
    """Work. Easy problems end within it, before any other strategy has been set up."""
    longest_round: int = 400_000_000
    """Work. Rounds grow to about a second, so that every strategy keeps getting turns."""
    hbfs_share: float = 1
    """Of a round's work, for HBFS: the only strategy that raises the bound as it goes."""
    btd_share: float = 1
    """For BTD on a narrow decomposition, where it is the likelier to end the search."""
    lns_share: float = 1
    """For LNS, at most: it shrinks while LNS finds nothing."""
    walk_share: float = 0.25
    """For E-GENET, at most. Its steps are cheap, and it gives what it can early."""
    relaxation_gain: float = 1 / 3
    """Of the gap. A relaxation that closes less is not worth blurring the tables' zeros."""
    relaxation_tuples: int = 20_000_000
    """A problem with more is not relaxed, as the relaxation copies every table."""
    relaxation_sweeps: int = 400
    """By then the bound has all but stopped rising."""
    relaxation_work: int = 2_000_000_000
    """Some seconds, after which the search gets the bound as it is."""
    presolve_message: int = 1 << 11
    """Tuples of a message that is as wide as its bucket's widest table: it slows no search."""
    presolve_bucket: int = 1 << 21
    """Tuples. Presolving eliminates no variable whose bucket has more: some milliseconds."""
    dead_end_work: int = 200_000_000
    """About half a second, after which the values that are still to go are left to the search."""
    ties_at_once: int = 1000
    """Near ties that are compared one by one, before they are taken for independent choices."""
    tie_tuples: int = 10_000_000
    """Those choices are solved apart where elimination would get through in a tenth of a second."""
    tie_work: int = 10_000_000_000
    """Symmetry can make near ties endless. They get this much work, and ten times the search's."""
    team_rounds: int = 5
    """A team's turn is so much longer, as its workers wait during the other strategies' turns."""
    elimination_bytes: int = 600_000_000
    """For the messages of bucket elimination, when it takes over from the search."""
    btd_variables: int = 5000
    """BTD recurses, so it is kept to problems that cannot exhaust the stack."""
    separator_tuples: float = 1e9
    """Under a separator with more, a recorded good is seldom met again."""
    goods_bytes: int = 400_000_000
    """For BTD's goods. When they are used up, BTD leaves the work to the others."""
    open_nodes: int = 200_000
    """With so many, HBFS dives to the end, so that its memory stops growing."""

    # Max-min problems on the engine.
    improvement_work: int = 300_000
    """For one step of guided improvement. A point that is hard to improve is kept for now."""
    guided_ranks: int = 1000
    """The most levels of a criterion in guided improvement, whose memory is quadratic in them."""
    guided_tuples: int = 100_000
    """The most tuples of a soft global constraint that guided improvement writes out."""
    probe: int = 3_000_000
    """Work for a cut that is only worth having if it is easy."""
    bisect: bool = True
    """Probe before the hard cut. Far from the optimum a cut is easy, whichever way it goes."""
    sinking_share: float = 0.1
    """Of a turn's work, for local search, which finds solutions but refutes nothing."""
    bounding_share: float = 1 / 32
    """For a tighter cut, which only serves the bound in case time runs out."""
    clique_values: float = 1.25
    """Matching prunes little where a clique has more values than this for each variable."""
    cut_batch: int = 1 << 18
    """Tuples of tables of one shape that are cut in one array operation, to save calls."""
    probes_alone: int = 3
    """A team is called once a turn is longer than so many probes, which pays for its start."""
    longest_team_turn: int = 1_000_000_000
    """Work. Between its turns a team has little to go on with."""

    # Teams.
    ticks_alone: int = 5000
    """A problem that is solved with so little never starts the workers."""
    regions_each: int = 16
    """For each worker. Regions differ widely in size, and many of them even that out."""
    region_ticks: int = 30_000
    """A region that takes more is cut again, and its parts get twice as much."""
    most_region_ticks: int = 250_000
    """The doubling ends here, as a region that is cut again loses the work done on it."""
    seed_ticks: int = 50_000
    """About two seconds, after which the local searches share their best."""
    hbfs_task: int = 6_000_000
    """The least work for a task of open nodes, beside what building its store takes."""
    hbfs_task_nodes: int = 200
    """The most open nodes in a task. More would be sent back unopened."""
    task_attempts: int = 3
    """A task that has lost so many workers is probably what kills them."""
    pieces_each: int = 8
    """For each worker, the pieces that a hard cut is first split into."""
    piece_task: int = 30_000_000
    """The least work for a task on a piece, which must pay for sending its nogoods."""


_current = ContextVar("tuning", default=Tuning())  # noqa: B039
current = _current.get


def tuned(**changes: Any) -> AbstractContextManager[None]:
    """The searches that are made within this block have these fields changed."""
    return overridden(_current, **changes)
