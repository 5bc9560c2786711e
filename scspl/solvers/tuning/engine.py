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
    parallel_turn_factor: int = 5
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
    longest_parallel_turn: int = 1_000_000_000
    """Work. Between its turns a team has little to go on with."""
