"""Parameters of the searches on the compiled engine.

*Work* is a deterministic unit of time: one step of the engine, a few nanoseconds. For a sum of
costs, four strategies run one after another in *rounds* of growing work: hybrid best-first search
(HBFS), backtracking with tree decomposition (BTD), large-neighbourhood search (LNS), and E-GENET
local search. A strategy's *turn* is its part of a round.
"""


class EngineTuning:
    slice_work: int = 1_000_000
    """Work between two checks of the time limit: a few milliseconds."""
    step_work: int = 10_000_000
    """Work between two points at which a single tree search can be paused: some 40 ms."""
    front_seed_failures: int = 300
    """The failure limit of each depth-first search that finds initial points of a Pareto front."""
    direction_resolution: int = 8
    """In weighted sums of criteria, the weight of the criterion with the widest range. A higher
    value balances the criteria better, but needs larger costs."""
    dense_tuples: int = 4096
    """A sparse table with at most this many tuples becomes dense, as EDAC needs dense tables."""

    # Problems that minimise a sum of costs.
    first_round: int = 4_000_000
    """Work for HBFS alone. Easy problems are solved before any other strategy is set up."""
    longest_round: int = 400_000_000
    """The most work of a round, about a second, so that every strategy keeps getting turns."""
    hbfs_share: float = 1
    """HBFS's turn as a multiple of the round's work. Only HBFS raises the bound gradually."""
    btd_share: float = 1
    """BTD's turn on a narrow decomposition, where BTD is more likely than HBFS to finish."""
    lns_share: float = 1
    """The longest turn of LNS. The turn shrinks while LNS finds nothing."""
    genet_share: float = 0.25
    """The longest turn of E-GENET, whose steps are cheap and whose improvements come early."""
    relaxation_gain: float = 1 / 3
    """The costs after min-sum diffusion (the *relaxation*) are used only if they close this share
    of the gap between the bounds, because diffusion leaves the search fewer tuples of cost 0."""
    relaxation_tuples: int = 20_000_000
    """A problem with more tuples is not relaxed, as the relaxation copies every table."""
    relaxation_sweeps: int = 400
    """The most sweeps of diffusion. After so many, the bound hardly rises."""
    relaxation_work: int = 2_000_000_000
    """The most work for diffusion: some seconds."""
    presolve_message: int = 1 << 11
    """Presolving accepts a new table of this many tuples, if the bucket has one of equal arity."""
    presolve_bucket: int = 1 << 21
    """Tuples. Presolving eliminates no variable whose bucket has more: some milliseconds."""
    dead_end_work: int = 200_000_000
    """About half a second. Dead-end elimination then stops, even if it could remove more values."""
    ties_at_once: int = 1000
    """*Near ties* are solutions so close to the rounded optimum that they need an exact comparison.
    After this many, the search looks for independent choices that cause them."""
    tie_tuples: int = 10_000_000
    """Those choices are solved separately if elimination needs at most this many tuples (0.1 s)."""
    tie_work: int = 10_000_000_000
    """Work for near ties, plus ten times the work of the search. Symmetry can make them endless."""
    parallel_turn_factor: int = 5
    """Parallel HBFS gets turns this many times longer, as its workers wait during other turns."""
    elimination_bytes: int = 600_000_000
    """The most memory for the messages of bucket elimination, when it replaces the search."""
    btd_variables: int = 5000
    """The most variables for BTD, which is recursive and could exhaust the stack."""
    separator_tuples: float = 1e9
    """If a separator has more tuples, BTD seldom meets the same assignment of it again."""
    goods_bytes: int = 400_000_000
    """The most memory for BTD's cache of subproblem results. BTD stops when the cache is full."""
    open_nodes: int = 200_000
    """With this many open nodes, HBFS searches depth first, so that its memory stops growing."""

    # Max-min problems. A *cut* is the crisp problem that allows only tuples above a given level.
    improvement_work: int = 300_000
    """Work for one attempt of *guided improvement*, which looks for a solution that dominates a
    given point of a Pareto front. If the work runs out, the point is kept for now."""
    guided_ranks: int = 1000
    """The most levels of a criterion in guided improvement, whose memory is quadratic in them."""
    guided_tuples: int = 100_000
    """The most tuples of a soft global constraint that guided improvement writes out."""
    trial_cut_work: int = 3_000_000
    """Work for a trial search of a cut, which is abandoned if the cut is not easy."""
    bisect: bool = True
    """Start with bisection. Far from the optimum, a cut is easy to solve or to refute."""
    cut_genet_share: float = 0.1
    """The share of the work for local search, which finds solutions but cannot refute a cut."""
    bounding_share: float = 1 / 32
    """The share for refuting a stricter cut, which improves the bound in case time runs out."""
    clique_values: float = 1.25
    """A clique of disequalities gets no all-different constraint if it has more values than this
    per variable, as matching would prune little."""
    cut_batch: int = 1 << 18
    """Tuples of tables of one shape that are cut in one array operation, to save calls."""
    trial_cuts_alone: int = 3
    """Workers are started once a turn is this many times longer than `trial_cut_work`."""
    longest_parallel_turn: int = 1_000_000_000
    """The most work of a turn in parallel search, as workers are mostly idle between turns."""
