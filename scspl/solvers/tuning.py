"""The numbers that steer the solvers. None of them changes an answer, only the way to it.

A search takes the tuning that is current when it is made, and hands it to its children and its
workers. Tests use `tuned` to send small problems down the paths that are meant for big ones.

Work is the engine's count of steps, of a few nanoseconds each; ticks are the budget's.
"""

from contextlib import AbstractContextManager
from contextvars import ContextVar
from typing import Any, NamedTuple

from scspl.base.overrides import overridden


class Tuning(NamedTuple):
    # Choosing a method.
    quick_tuples: int = 300_000
    """What elimination gets through in a few milliseconds, so that nothing else is tried."""
    affordable_tuples: int = 200_000_000
    """What it gets through in a few seconds."""
    tiny_part: int = 200
    """Assignments. Independent parts with no more are not worth a search each."""
    long_product: int = 600
    """Factors. An exact product of more has so many digits that logarithms are quicker."""
    chain_rows: int = 2_000_000
    """The most rows in the tables that carry the running total of a wide sum."""
    plain_space: int = 10_000
    """Assignments. With no more, the plain solvers are done before the engine is loaded."""

    # Between the built-in solvers and CP-SAT.
    cpsat: bool = True
    """Off where CP-SAT is a rival in the same race."""
    narrow_tuples: int = 10_000
    """A formula on two variables with more is better left as arithmetic than made a table."""
    small_bits: int = 40
    """With at most 2 to this power of assignments, the built-in solvers always begin."""
    opening: int = 4000
    """Ticks for the built-in solvers before CP-SAT takes over: about what its start costs."""
    opening_tuples: int = 500_000
    """There is no opening if wide ranges would first have to be spelt out in more."""
    table_ticks: int = 4
    """For each table that is made on the way."""
    first_turn: int = 25_000
    """Ticks, where neither is sure to win. The engine's local search has its best chance early."""
    table_turns: int = 3
    """Its first turn is so much longer if every formula is small, as it then mostly wins."""
    cpsat_turn: float = 0.4
    """CP-SAT's deterministic seconds in the first round, each of which takes one to three real."""
    handed_over: int = 200
    """Solutions that pass from CP-SAT to the engine after a turn."""

    leximin_weights: int = 2**40
    """The most that the weights of one stage of `leximin` add up to: well within what a double,
    and so a linear relaxation, holds exactly."""

    # Listing by elimination.
    key_bytes: int = 400_000_000
    """For the keys that order ties, which take a long integer for each tuple."""
    spare_ranks: int = 100
    """Without keys, so many assignments past the last are tried, in the hope of seeing all ties."""

    # The engine.
    slice_work: int = 1_000_000
    """Work between two looks at the clock: a few milliseconds."""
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
    probe: int = 3_000_000
    """Work for a cut that is only worth having if it is easy."""
    bisect: bool = True
    """Probe before the hard cut. Far from the optimum a cut is easy, whichever way it goes."""
    sinking_share: float = 0.1
    """Of a turn's work, for local search, which finds solutions but refutes nothing."""
    bounding_share: float = 1 / 32
    """For a tighter cut, which only serves the bound in case time runs out."""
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
    pieces_each: int = 8
    """For each worker, the pieces that a hard cut is first split into."""
    piece_task: int = 30_000_000
    """The least work for a task on a piece, which must pay for sending its nogoods."""


_current = ContextVar("tuning", default=Tuning())  # noqa: B039
current = _current.get


def tuned(**changes: Any) -> AbstractContextManager[None]:
    """The searches that are made within this block have these fields changed."""
    return overridden(_current, **changes)
