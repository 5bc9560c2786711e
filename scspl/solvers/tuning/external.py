"""Parameters of CP-SAT and toulbar2.

Seconds are CP-SAT's deterministic seconds. A model's length is the number of characters in its
text. A *stage* is one call of CP-SAT: first with a single search, then with a portfolio of
searches. A *box* is a part of the objective space that may still hold points of a Pareto front.
"""

from scspl.flat.sizes import FlatteningSizes


class ExternalTuning:
    encoding: FlatteningSizes = FlatteningSizes()
    call_seconds: float = 0.005
    """Seconds charged for each call, in addition to the time that CP-SAT reports."""
    recheck_seconds: tuple[float, float] = (0.01, 0.5)
    """The second run that confirms `INFEASIBLE` gets the time of the proof, within this range."""
    first_stage: tuple[float, float, float] = (1, 3, 5)
    """Seconds for the single search: for a schedule's sum or a max-min level, for a makespan or any
    other sum, and for a route. The time is longer where a proof is more likely."""
    portfolio_stage: float = 60
    """Seconds for each thread before more searches join. Later proofs are rare."""
    feasibility_stage: float = 0.1
    """Seconds of local search, which gives a medium model a solution before its relaxation does."""
    medium_model: int = 150_000
    """In a longer model, solving the linear relaxation may delay the first solution."""
    small_route: int = 40_000
    """The length of a small model with a circuit or routes: about a dozen nodes."""
    small_route_stages: tuple[float, float] = (0.3, 1)
    """Seconds for the first two searches on such a model: with the relaxation, and without it."""
    large_fleet: int = 2_000_000
    """Up to this length, a model with a routes constraint gets probing and a single search."""
    large_model: int = 400_000
    """The full presolve of a longer model takes seconds."""
    huge_model: int = 1_500_000
    """The relaxation of a longer model is seldom solved."""
    few_tasks: int = 150
    """A schedule with more tasks is seldom proved, and needs neighbourhood search at once."""
    many_threads: int = 8
    """From this many threads on, CP-SAT's default portfolio has all the searches needed."""
    quickly_scored: int = 60_000
    """In a longer model, some intermediate solutions are skipped and not scored."""
    scoring_pause: float = 2e-7
    """The least delay between scoring two solutions, in real seconds per model character."""
    first_query_seconds: float = 1
    """The initial limit for one query on a front, so that hard queries do not delay easy
    queries."""
    spread_share: float = 0.25
    """The share of that limit for a weighted sum or a single criterion, which need no proof."""
    front_sums: int = 7
    """The weighted sums in each round of the search for a front."""
    front_boxes: int = 24
    """The boxes that are searched in the first round. Each later round has twice as many."""
    weight_steps: int = 8
    """The scale of the weights in a weighted sum, so that integers approximate the wanted ratio."""
    front_bisections: int = 200
    least_bisected: float = 1 / 32
    """At most `front_bisections` boxes are bisected, each at least this share of the range wide."""
    core_seconds: float = 0.5
    """Seconds for finding an unsatisfiable core. Assumptions can make a proof far harder."""
    library_near_ties: int = 32
    """*Near ties* are solutions so close to the rounded optimum that they need an exact comparison.
    Each takes a call of the external solver, so the proof is given up after this many."""
    rounded_repeats: int = 2
    """How often CP-SAT is asked to beat a rounded optimum before it minimises the next digits.
    Such a question is answered far sooner, but may gain only one near tie."""
    toulbar2_links: int = 10_000_000
    """The most tuples that link a sparse table's rows to its variables: toulbar2 stores them
    all."""
