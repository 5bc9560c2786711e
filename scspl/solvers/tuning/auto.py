"""Parameters by which the solver `auto` chooses a method.

A *tick* is a deterministic unit of time, about 40 microseconds. Methods that run alternately get
*turns*. The built-in solvers are the *plain* solvers, in Python, and the compiled *engine*.
"""

import math


class AutoTuning:
    # Choosing a method.
    quick_tuples: int = 300_000
    """Bucket elimination handles this many tuples in milliseconds, so nothing else is tried."""
    affordable_tuples: int = 200_000_000
    """Elimination handles this many tuples in a few seconds."""
    tiny_part: int = 200
    """Independent parts with at most this many assignments are solved together."""
    few_variables: int = 11
    """An independent part with at most this many variables gets no separate CP-SAT process."""
    tuples_per_variable: int = 200
    """Added to the limits on tuples, so that a long chain of small buckets is eliminated too."""
    trivial_tuples: int = 1000
    """Elimination with at most this many tuples is quick in any semiring."""
    front_slowdown: int = 30
    """About how many times longer a tuple takes if it holds a front and not a single level."""
    elimination_turn: int = 5000
    """Ticks for elimination before a search takes turns with it: small problems end within it."""
    search_share: float = 0.5
    """The relative length of that search's turns. Elimination is more likely to give a proof."""
    shortest_share: float = 0.05
    """The shortest time slice for an independent part, in seconds. Restarts waste shorter ones."""
    sampled_front: int = 100
    """Points of each part's front that are combined while the search is still incomplete."""
    long_product: int = 600
    """An exact product of more factors has so many digits that logarithms are quicker."""
    chain_rows: int = 2_000_000
    """The most rows in the tables that carry the running total of a wide sum."""
    plain_space: int = 10_000
    """With at most this many assignments, the plain solvers finish before the engine has loaded."""
    quiet_ticks: float = 50_000
    """About two seconds. A search that ends sooner does not warn that it used slow solvers."""
    explains_plain: bool = True
    """Off while the built-in solvers only take turns with CP-SAT, and so need no warning."""

    # Between the built-in solvers and CP-SAT.
    cpsat: bool = True
    """Off where CP-SAT already runs as another member of a portfolio."""
    narrow_tuples: int = 10_000
    """A formula on two variables with more tuples is left as arithmetic, and not made a table."""
    small_bits: int = 40
    """With at most 2 to this power of assignments, the built-in solvers always begin."""
    cpsat_delay: int = 4000
    """Ticks for the built-in solvers before CP-SAT takes over: about CP-SAT's start-up time."""
    most_unrolled_terms: float = math.inf
    """The built-in solvers give up if the loops over sequence variables unroll to more terms."""
    most_tabulated_tuples: int = 500_000
    """CP-SAT starts at once if tables for the formulas on wide ranges would have more tuples."""
    table_ticks: int = 4
    """Ticks charged for building a small table, or a slice of a large table."""
    first_turn: int = 25_000
    """Ticks for the first turn if the built-in solvers alternate with CP-SAT. The engine's local
    search is most useful early."""
    table_turns: int = 3
    """The built-in solvers' first turn is this many times longer if every formula is small."""
    cpsat_ticks: float = 62_500
    """Ticks in one of CP-SAT's deterministic seconds, which takes one to three real seconds."""
