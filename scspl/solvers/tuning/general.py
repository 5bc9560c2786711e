"""Parameters of a run as a whole, of the plain (Python) solvers, and of parallel search.

There are two deterministic units of time: a *tick* is about 40 microseconds, and *work* counts
steps of the compiled engine, of a few nanoseconds each.
"""


class GeneralTuning:
    # The end of a run.
    greedy_seconds: float = 0.25
    """Time for a greedy pass after a stop without a solution. It barely exceeds the time limit."""
    greedy_values: int = 32
    """The values of one variable that this pass tries, so that wide ranges do not slow it."""
    quick_output: int = 20_000
    """Printing is timed on a sample, to reserve time for it, only if solutions * (variables +
    constraints) reaches this number."""
    output_batch: int = 64
    """The least sample of a long list. Fewer solutions are scored one by one, and not in arrays,
    which would overstate the time for the whole list."""
    output_sample: int = 16
    """The output is timed on one in so many solutions, which keeps the timing itself short."""
    output_margin: float = 1.25
    """A factor on the estimate: a long output is slower per solution, as it exceeds the caches."""
    output_overrun: float = 0.2
    """Seconds that the output may take beyond the time limit, so that a short output does not
    reduce the time for the search."""

    scored_together: int = 256
    """Assignments that `Search.offer_all` scores in one pass over the constraints."""
    offer_ticks: int = 5
    """Ticks charged for scoring one such assignment and adding it to a front."""
    recorded_front: int = 64
    """For a front with more points than this, progress is recorded only once for every
    `front size / recorded_front` changes."""

    # Leximin.
    leximin_weights: int = 2**40
    """The limit on the total weight in one weighted subproblem (*stage*) of `leximin`: well within
    what a double, and so a linear relaxation, holds exactly."""
    leximin_tuples: int = 1000
    """A larger arithmetic formula is not made a table, as each stage would read all its tuples."""
    leximin_values: int = 200_000
    """The most levels that are listed, in all, for formulas that have no common unit."""
    worst_level_share: float = 0.7
    """The largest share of a time limit for optimising the worst level, which matters most."""

    # `solve via`.
    via_propagated_tuples: int = 3_000_000
    """A problem with more tuples is not propagated first, as that would take seconds."""
    via_ticks: int = 50_000
    """The abstract problem may be the harder one, so its search ends after about two seconds."""

    # The plain solvers.
    block_tuples: int = 1 << 17
    """A larger message is built in blocks, each of a few milliseconds and little memory."""
    comparisons: int = 1 << 21
    """Pairs of levels from two fronts that are compared at a time, to limit time and memory."""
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
    """With at most this many assignments, `all` needs no separate pass for the optimum."""

    # Local search.
    idle_steps: int = 3000
    """Without a limit, the plain local search ends after this many steps with no improvement."""
    idle_engine_steps: int = 1_000_000
    """The same limit for local search on the engine."""
    idle_ticks: int = 60_000
    """Both versions also end after this many ticks with no improvement, as steps may be slow."""
    remembered_minima: int = 4
    """Local minima for each variable, after which the penalties for a poor total are forgotten."""
    jump_variables: int = 5
    """Then this many variables get random values: penalties seldom lead across forbidden tuples."""
    local_round: int = 3_000_000
    """Work for one strategy on the engine before the next has its turn: about 10 ms."""
    first_neighbourhood: int = 8
    """Variables that LNS frees at first: few enough for nearly every repair to finish."""
    front_repair_nodes: int = 300
    """The node limit of one LNS repair on a Pareto front, so that many points get repaired."""

    # Parallel search.
    ticks_alone: int = 5000
    """A problem that is solved within this many ticks never starts the workers."""
    regions_each: int = 16
    """Subproblems (*regions*) for each worker. Their sizes differ widely, so many are needed."""
    region_ticks: int = 30_000
    """A region that takes longer is split again, and its parts get twice as many ticks."""
    most_region_ticks: int = 250_000
    """The doubling ends here, as a region that is cut again loses the work done on it."""
    seed_ticks: int = 50_000
    """Parallel local searches share their best solutions after this many ticks: two seconds."""
    hbfs_task: int = 6_000_000
    """The least work for a task of hybrid best-first search, in addition to its set-up."""
    hbfs_task_nodes: int = 200
    """The most open nodes in a task. More would be sent back unopened."""
    task_attempts: int = 3
    """The most attempts at a task whose workers die. The task itself is then the likely cause."""
    pieces_each: int = 8
    """Parts per worker into which a hard crisp subproblem of a max-min problem is first split."""
    piece_task: int = 30_000_000
    """The least work for a task on such a part, so that sending its nogoods is worthwhile."""
