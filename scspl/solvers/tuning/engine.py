"""Parameters of the searches on the compiled engine."""


class EngineTuning:
    slice_work: int = 1_000_000
    """Work between two looks at the clock: a few milliseconds."""
    step_work: int = 10_000_000
    """Work between two points at which a single tree search can be paused: some 40 ms."""
    front_seed_failures: int = 300
    """For each of the dives that give a first front."""
    direction_resolution: int = 8
    """The weight of a front's widest criterion. Higher balances better, but needs larger costs."""
    dense_tuples: int = 4096
    """A sparse table with at most this many tuples becomes dense, as EDAC needs dense tables."""

    # Sums on the engine.
    first_round: int = 4_000_000
    """Work for HBFS alone. Easy problems end within it, before any other strategy is set up."""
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
    """The share of the gap that the relaxation must close, as it makes zero costs rarer."""
    relaxation_tuples: int = 20_000_000
    """A problem with more tuples is not relaxed, as the relaxation copies every table."""
    relaxation_sweeps: int = 400
    """By then the bound has all but stopped rising."""
    relaxation_work: int = 2_000_000_000
    """Some seconds, after which the search gets the bound as it is."""
    presolve_message: int = 1 << 11
    """Presolving accepts a new table of this many tuples, if the bucket has one of equal arity."""
    presolve_bucket: int = 1 << 21
    """Tuples. Presolving eliminates no variable whose bucket has more: some milliseconds."""
    dead_end_work: int = 200_000_000
    """About half a second. Dead-end elimination then stops, even if it could remove more values."""
    ties_at_once: int = 1000
    """After this many near ties, the search looks for independent choices that cause them."""
    tie_tuples: int = 10_000_000
    """Those choices are solved separately if elimination needs at most this many tuples (0.1 s)."""
    tie_work: int = 10_000_000_000
    """Symmetry can make near ties endless. They get this much work, and ten times the search's."""
    parallel_turn_factor: int = 5
    """Parallel HBFS gets turns this many times longer, as its workers wait during other turns."""
    elimination_bytes: int = 600_000_000
    """For the messages of bucket elimination, when it takes over from the search."""
    btd_variables: int = 5000
    """BTD recurses, so it is kept to problems that cannot exhaust the stack."""
    separator_tuples: float = 1e9
    """If a separator has more tuples, BTD seldom meets the same assignment of it again."""
    goods_bytes: int = 400_000_000
    """For BTD's goods. When they are used up, BTD leaves the work to the others."""
    open_nodes: int = 200_000
    """With this many open nodes, HBFS searches depth first, so that its memory stops growing."""

    # Max-min problems on the engine.
    improvement_work: int = 300_000
    """For one step of guided improvement. A point that is hard to improve is kept for now."""
    guided_ranks: int = 1000
    """The most levels of a criterion in guided improvement, whose memory is quadratic in them."""
    guided_tuples: int = 100_000
    """The most tuples of a soft global constraint that guided improvement writes out."""
    probe: int = 3_000_000
    """Work for a cut that is abandoned unless it is easy."""
    bisect: bool = True
    """Start with bisection. Far from the optimum, a cut is easy to solve or to refute."""
    sinking_share: float = 0.1
    """Of a turn's work, for local search, which finds solutions but refutes nothing."""
    bounding_share: float = 1 / 32
    """For a tighter cut, which only serves the bound in case time runs out."""
    clique_values: float = 1.25
    """Matching prunes little where a clique has more values than this for each variable."""
    cut_batch: int = 1 << 18
    """Tuples of tables of one shape that are cut in one array operation, to save calls."""
    probes_alone: int = 3
    """Workers are started once a turn is this many times longer than `probe`."""
    longest_parallel_turn: int = 1_000_000_000
    """Work. Turns stay this short, as the workers are mostly idle between their turns."""
