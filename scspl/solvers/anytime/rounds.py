"""A portfolio that shares time among a prover, local search and large-neighbourhood search.

The prover is a complete solver. Time is divided into rounds of growing length, of which the last
ends at the time limit. A method's share of a round follows from what it gained in the round before.
With several jobs, local search takes whole threads, and the other methods take turns on the rest. A
`Turn` is an interval of time. A structure is a recognised schedule or packing with its own
heuristics; other problems use local search on their expression graph. `search.latest` is the newest
solution, or None. `proving.jobs` is 0 unless the prover has been started and not stopped. Unless
`clock.is_real`, time is a count of work, so that the run is repeatable.
"""

import math
from contextlib import closing
from functools import cached_property

from scspl import engine
from scspl.base.budget import TIME_LIMIT, Stopped
from scspl.base.errors import UnsupportedError
from scspl.base.resumable import Resumable, Steps, until
from scspl.solvers.anytime.clock import Clock, Turn
from scspl.solvers.anytime.gains import FrontGains, Gains, Participant, next_shares
from scspl.solvers.anytime.graph.nodes import ContradictionError
from scspl.solvers.anytime.heuristics import GraphHeuristics, Heuristics, StructureHeuristics
from scspl.solvers.anytime.packing.reading import read_packing
from scspl.solvers.anytime.packing.structure import PackingStructure
from scspl.solvers.anytime.proving import Prover, Proving
from scspl.solvers.anytime.schedules.reading import read_schedule
from scspl.solvers.anytime.schedules.structure import ScheduleStructure
from scspl.solvers.anytime.structures import ProblemStructure
from scspl.solvers.notices import warn_of_slow_solvers
from scspl.solvers.search import Search
from scspl.solvers.stopping import STEP_LIMIT

PROVING, ANNEALING, LNS = Participant


class TimeSharing:
    """`run` interleaves the methods until there is a proof or a limit is reached."""

    def __init__(self, search: Search, prover: Prover | None, setup_seconds: float = 0) -> None:
        """`setup_seconds` estimates how long the prover takes before it starts to search."""
        self.search, self.clock, self.tuning = search, Clock(search), search.tuning.anytime
        self.proving = prover and Proving(search, prover, self.clock, setup_seconds)
        self.gains = Gains(search) if search.semiring.total else FrontGains(search)
        self.shares = {PROVING: 0.35 if prover else 0, ANNEALING: 0.55, LNS: 0.1}
        self._result: bool | None = None
        self._saved = dict.fromkeys(Participant, 0.0)
        """For each method, the seconds of earlier shares that were too short to use."""

    @cached_property
    def _recognised(self) -> ProblemStructure | None:
        """A reader returns None, and quickly, unless it can describe the whole problem."""
        if packing := read_packing(self.search.problem):
            return PackingStructure(packing)
        schedule = read_schedule(self.search.problem)
        return ScheduleStructure(schedule) if schedule else None

    @property
    def structure(self) -> ProblemStructure | None:
        """The structure whose heuristics replace those on the graph."""
        return self._recognised if self._recognised and self._recognised.replaces_graph else None

    @cached_property
    def heuristics(self) -> Heuristics:
        if self.structure:
            return StructureHeuristics(self.search, self.clock, self.structure)
        try:
            return GraphHeuristics(self.search, self.clock)
        except OverflowError:
            reason = "computes with floating-point numbers, and a number in this model is too large"
            raise UnsupportedError(reason) from None

    def run(self, head_start: float | None) -> Steps:
        """With a `head_start`, the prover runs first, and for that many extra seconds."""
        try:
            yield from until(self._rounds(head_start), lambda: self._result is not None)
        except UnsupportedError as error:
            if self.proving is None:
                raise
            # After a contradiction there is no solution to find, so no speed is lost.
            if not isinstance(error, ContradictionError):
                fix = "use only sums, comparisons and global constraints there, on smaller numbers"
                warn_of_slow_solvers(self.search, "the anytime solver", str(error), fix)
            yield from self._prove(math.inf, self.clock.threads)
        finally:
            if self.proving:
                self.proving.stop()
            if "heuristics" in vars(self):
                self.heuristics.close()
        return bool(self._result)

    def _rounds(self, head_start: float | None) -> Resumable[None]:
        search, clock, tuning = self.search, self.clock, self.tuning
        length = yield from self._opening(head_start)
        while clock.remaining > 0:
            # Whether the prover gets most of this round.
            leads = self.shares[PROVING] >= 0.5 or self._must_keep_proving()
            growth = 2 if leads and clock.is_real else tuning.growth
            length *= growth
            if clock.remaining < growth * length:
                length = clock.remaining
            before, self.gains, turn = search.latest, self.gains.next_round(), Turn(clock, length)
            yield from self._prover_round(length, clock.threads) if leads else self._round(length)
            self._update_shares()
            idle = clock.remaining == math.inf or turn.fraction < 0.1  # Nothing has a move to try.
            if self.proving is None and idle and search.latest is before:
                raise Stopped(STEP_LIMIT)
        if self.proving and self.proving.jobs:
            yield from self._prove(math.inf, clock.threads)
        raise Stopped(TIME_LIMIT)

    def _opening(self, head_start: float | None) -> Resumable[float]:
        """Give the prover and local search a trial each. Return the base length of the rounds.

        The prover's trial lasts about `first_proof` seconds, and that of local search `first_run`.
        The prover runs first only with a `head_start`. Even then, with `start_early` the heuristics
        of a structure get `run_before_proof` seconds before the prover starts.
        """
        search, clock, tuning, proving = self.search, self.clock, self.tuning, self.proving
        first_proof = tuning.first_list_proof if search.problem.sequences else tuning.first_proof
        first_proof = first_proof if clock.is_real else tuning.first_repeatable_proof
        setup = proving.setup_seconds if proving else 0
        # On a model that is slow to set up, the prover may also be slow to find a first solution.
        start_early = head_start is None or setup > 3 * tuning.run_before_proof
        if start_early:
            yield from self._start_from_partial_structure(setup)
        if prover_first := head_start is not None:
            if start_early and not search.goal.listing and self.structure:
                yield from self._anneal(tuning.run_before_proof, clock.threads)
            self.gains = self.gains.next_round()
            seconds = min(first_proof + (head_start or 0), clock.remaining / 2)
            yield from self._prove(seconds, clock.threads)
        if not start_early:
            yield from self._start_from_partial_structure(setup)
        length = tuning.first_run + self.heuristics.scoring_seconds
        yield from self._anneal(length, 1 if proving and proving.jobs else clock.threads)
        if proving and not prover_first:
            # Local search may get a second run, of about the length of the prover's set-up.
            longer = proving.setup_seconds * (4 if search.goal.listing else 1)
            if search.goal.listing or not search.latest:
                yield from self._anneal(min(longer, clock.remaining / 5), clock.threads)
        # Only the prover can list all or the top solutions, or add up (with the semiring's +)
        # the levels of all the values of variables that are projected away.
        if search.goal.listing or search.archive.adds_extensions:
            yield from self._prove(math.inf, clock.threads)
        length = max(length, tuning.first_round / tuning.growth)
        if prover_first:
            self._update_shares()
        elif proving and self.proving and clock.remaining > 0:
            self.gains = self.gains.next_round()
            trial = min(first_proof + 2.5 * proving.setup_seconds, clock.remaining / 2)
            if trial > 1.2 * proving.setup_seconds or not search.latest:
                yield from self._prover_round(trial, max(1, clock.threads - 1))
                self._update_shares()
                # Annealing has had the whole trial if there was a thread for it.
                length = max(length, trial if clock.threads > 1 else trial / tuning.growth)
        return length

    def _start_from_partial_structure(self, setup_seconds: float) -> Resumable[None]:
        """One run of the heuristics of a structure that does not replace the graph."""
        if (structure := self._recognised) and not structure.replaces_graph:
            clock = self.clock
            seconds = max(self.tuning.first_run, min(setup_seconds, clock.remaining / 10))
            with closing(StructureHeuristics(self.search, clock, structure)) as heuristics:
                steps = heuristics.improve(Turn(clock, seconds), clock.threads)
                yield from self._credited(ANNEALING, steps, clock.threads)

    def _must_keep_proving(self) -> bool:
        """Most proofs come early, or once the gap is very small. A stopped prover must start again
        from scratch, so at those times it keeps running, whatever the other methods gain."""
        if not (self.proving and self.proving.jobs):
            return False
        if not self.search.latest:  # The heuristics have failed, and there may be no solution.
            return True
        clock, tuning = self.clock, self.tuning
        early = self.proving.seconds < tuning.early_proof and clock.now < clock.remaining
        return self.gains.promises_proof(self.heuristics.criteria, early)

    def _prover_round(self, length: float, jobs: int) -> Resumable[None]:
        """A round in which the prover has most of the time. A stopped CP-SAT loses what it has
        learnt, so the prover keeps its threads and goes on during the other methods' turns."""
        assert self.proving is not None
        least = self.tuning.least_share * length
        spare = self.clock.threads - (self.proving.jobs or jobs) if self.heuristics.local else 0
        if spare:
            self._anneal_in_threads(length - least, spare)
        yield from self._prove(length - least * (1 if spare else 2), jobs)
        yield from self._wait_for_threads() if spare else self._anneal(least, 1)
        if lns_seconds := self._grant(LNS, least, length):
            yield from self._run_lns(lns_seconds, 1)

    def _round(self, length: float) -> Resumable[None]:
        """A round in which each method gets its share of the time."""
        clock, local = self.clock, self.heuristics.local
        self._stop_prover()
        turn, jobs = Turn(clock, length), clock.threads
        seconds = {method: share * length * jobs for method, share in self.shares.items()}
        if local and (threads := min(jobs - 1, round(self.shares[ANNEALING] * jobs))):
            seconds[ANNEALING] = max(0, seconds[ANNEALING] - length * threads)
            self._anneal_in_threads(length, threads)
            jobs -= threads
        scale = length / sum(seconds.values())
        proof_seconds = self._grant(PROVING, seconds[PROVING] * scale, length)
        lns_seconds = self._grant(LNS, seconds[LNS] * scale, length)
        if not local and self.search.latest:
            lns_seconds = length - proof_seconds
        if proof_seconds:
            yield from self._prove(proof_seconds, jobs)
            self._stop_prover()
        annealing = max(turn.left - lns_seconds, self.tuning.least_share * length)
        yield from self._anneal(annealing, jobs)
        if lns_seconds:
            yield from self._run_lns(lns_seconds, jobs)
        yield from self._wait_for_threads()

    def _grant(self, method: Participant, seconds: float, length: float) -> float:
        """The seconds to grant. A share that is too short for the set-up is saved for later."""
        setup = self.tuning.process_seconds
        if method is LNS and self.heuristics.has_lns:
            setup += 2 * self.heuristics.scoring_seconds
        elif method is PROVING and self.proving:
            setup += self.proving.setup_seconds
        else:
            return 0
        self._saved[method] += seconds
        if self._saved[method] < 2 * setup:
            return 0
        granted, self._saved[method] = min(self._saved[method], max(seconds, length / 2)), 0
        return granted

    def _update_shares(self) -> None:
        heuristics = self.heuristics
        self.shares = next_shares(self.shares, self.gains, heuristics.criteria)
        if heuristics.local is None and self.search.latest and not heuristics.has_lns:
            self.shares[PROVING] = 1.0 if self.proving else 0  # No other method can improve.
        elif self.structure and engine.available() and self.clock.remaining < math.inf:
            # Limit the prover's share. With short runs, local search would seldom improve a good
            # solution, and so would never win its share back.
            excess = max(0, self.shares[PROVING] - self.tuning.proving_beside_structure)
            self.shares[PROVING] -= excess
            self.shares[ANNEALING] += excess

    def _credited(self, method: Participant, steps: Resumable[bool | None], jobs: int) -> Steps:
        """Run the steps, and credit their time and their gains to the method."""
        started = self.clock.now
        try:
            with closing(steps):
                while True:
                    try:
                        next(steps)
                    except StopIteration as end:
                        return bool(end.value)
                    finally:
                        self.gains.note(method)
                    self._collect()
                    yield
        finally:
            self.gains.seconds[method] += (self.clock.now - started) * jobs

    def _prove(self, seconds: float, jobs: int) -> Resumable[None]:
        if self.proving is None:
            return
        yield from self._credited(PROVING, self.proving.run(seconds, jobs), jobs)
        if self.proving.result is False and self.search.problem.sequences:
            # The prover gave up on unrolling the loops over lists, so the heuristics go on alone.
            self.proving.stop()
            self.proving, self.shares[PROVING] = None, 0
        elif self.proving.result is not None:
            self._result = self.proving.result
            yield

    def _stop_prover(self) -> None:
        if self.proving and self.clock.is_real:
            self.proving.stop()
            self.gains.note(PROVING)

    def _run_lns(self, seconds: float, jobs: int) -> Resumable[None]:
        steps = self.heuristics.run_lns(Turn(self.clock, seconds), jobs)
        if (yield from self._credited(LNS, steps, jobs)):
            self._result = True
            yield

    def _anneal(self, seconds: float, jobs: int) -> Resumable[None]:
        steps = self.heuristics.improve(Turn(self.clock, seconds), jobs)
        yield from self._credited(ANNEALING, steps, jobs)

    def _anneal_in_threads(self, seconds: float, threads: int) -> None:
        assert self.heuristics.local is not None
        self.heuristics.local.start(Turn(self.clock, seconds), threads)
        self.gains.seconds[ANNEALING] += seconds * threads

    def _wait_for_threads(self) -> Resumable[None]:
        while (local := self.heuristics.local) and local.running:
            yield from local.pause()
        self._collect()

    def _collect(self) -> None:
        """Take in what the threads have found."""
        if "heuristics" in vars(self) and self.heuristics.local:
            self.heuristics.local.report()
            self.gains.note(ANNEALING)
