"""Parameters of CP-SAT and toulbar2."""

from scspl.flat.sizes import FlatteningSizes


class ExternalTuning:
    # CP-SAT. Seconds are deterministic seconds, and a model's length is in characters.
    encoding: FlatteningSizes = FlatteningSizes()
    call_seconds: float = 0.005
    """What a call costs beyond what CP-SAT counts."""
    recheck_seconds: tuple[float, float] = (0.01, 0.5)
    """The check of `INFEASIBLE` gets as much as the proof took, within this range."""
    first_stage: tuple[float, float, float] = (1, 3, 5)
    """Seconds for the single first search: on a schedule's sum or a rank, on a makespan or any
    other sum, and on a route. It gets more time where it is more likely to prove the optimum."""
    portfolio_stage: float = 60
    """Seconds for each thread before more searches join. Later proofs are rare."""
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
    """From this many threads on, CP-SAT's default portfolio has all the searches needed."""
    quickly_scored: int = 60_000
    """In a longer model, some intermediate solutions are skipped and not scored."""
    scoring_pause: float = 2e-7
    """The least delay between scoring two solutions, in real seconds per model character."""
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
    """A library gives up the proof after this many near ties. Each takes a call."""
    rounded_repeats: int = 2
    """How often CP-SAT is asked to beat a rounded optimum before it minimises the next digits.
    Such a question is answered far sooner, but may gain only one near tie."""
    toulbar2_links: int = 10_000_000
    """The most tuples that tie a sparse table's rows to its variables: toulbar2 holds them all."""
