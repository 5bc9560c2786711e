"""Parameters by which `auto` chooses a method."""

import math


class AutoTuning:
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
