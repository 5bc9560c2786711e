"""The heuristics for a packing: bottom-left placement, and annealing on the order of boxes."""

import math
import random
from collections.abc import Generator, Iterator
from dataclasses import replace
from functools import partial
from itertools import accumulate
from statistics import fmean

import numpy as np

from scspl.base.resumable import Resumable
from scspl.core import Assignment
from scspl.encoding.real_costs import LARGEST_COST
from scspl.solvers.anytime.clock import Turn, Work
from scspl.solvers.anytime.construction.work import WorkCounter
from scspl.solvers.anytime.packing.bottom_left import bottom_left, sorted_orders
from scspl.solvers.anytime.packing.bounds import area_bound
from scspl.solvers.anytime.packing.model import PackingModel, PlacedBox
from scspl.solvers.anytime.packing.targets import Targets, first_targets
from scspl.solvers.anytime.scalarisation import Scalarisation, ScalarRun
from scspl.solvers.anytime.structures import CostedAssignment, Improver, Point, ProblemStructure
from scspl.solvers.search import Search
from scspl.solvers.tuning.anytime import AnytimeTuning, PackingTuning


class PackingStructure(ProblemStructure):
    construction = "bottom-left placement"
    local_search = "skyline search"

    def __init__(self, model: PackingModel) -> None:
        self.model = model

    def first_solution(self, search: Search) -> Resumable[Assignment | None]:
        """The best packing of several orders, within a work limit. Also report the area bound."""
        model, work = self.model, WorkCounter(search.check)
        if (bound := area_bound(model)) is not None:
            search.tighten(bound)
        found: list[CostedAssignment] = []
        for order in sorted_orders(model):
            for sizes in first_targets(model):
                packing = yield from bottom_left(model, order, sizes, work)
                if packing and (scored := model.scored(packing)):
                    found.append(scored)
            if found and work.done > search.tuning.anytime.packing.construction_work:
                break
        return min(found).assignment if found else None

    def improver(
        self, seed: int, tuning: AnytimeTuning, slice_work: int, run: ScalarRun | None = None
    ) -> Improver:
        model, scalarisation = self.model, run.scalarisation if run else None
        if scalarisation:
            model = replace(model, boxes=[b.weighted(scalarisation.weights) for b in model.boxes])
        return PackingImprover(model, seed, tuning.packing, slice_work, scalarisation)


class PackingImprover(Improver):
    """Tries to fit the boxes into smaller sheets (bins). After a failed attempt, the next attempt
    reduces the sheets by less and gets more moves. A run continues from where the last ended."""

    def __init__(
        self, model: PackingModel, seed: int, tuning: PackingTuning, slice_work: int,
        scalarisation: Scalarisation | None = None,
    ) -> None:  # fmt: skip
        from scspl.engine.packing.order_search import OrderSearch
        from scspl.engine.packing.skyline import SkylineDecoder

        self.model, self.tuning, self.slice_work = model, tuning, slice_work
        self.rng, boxes = random.Random(seed), model.boxes
        sheets = range(len(model.sheets))
        groups = [box.options_by_sheet.get(sheet, []) for sheet in sheets for box in boxes]
        self._options = [option for group in groups for option in group]
        rows = [
            (at % len(boxes), option.width, option.height, option.right, option.top)
            for at, group in enumerate(groups)
            for option in group
        ]
        firsts = np.array([0, *accumulate(map(len, groups))], dtype=np.int64)
        obstacles = np.array(sorted(model.obstacles, key=lambda o: o.y), dtype=np.int64)
        decoder = SkylineDecoder(len(boxes), np.array(rows, dtype=np.int64), firsts, obstacles)
        facts = np.zeros((len(boxes), 3))  # The rows are `BoxFacts`.
        for row, box in zip(facts, boxes, strict=True):
            absent = box.absent_option
            choices = max(map(len, box.options_by_sheet.values()), default=0)
            row[:] = (0, absent.cost, choices + 1) if absent else (box.smallest.area, 0, choices)
        costs = np.array([option.cost for option in self._options], dtype=float)
        self._kernel = OrderSearch(decoder, facts, costs, tuning.moves, seed)
        self._mean_area = fmean(box.smallest.area for box in boxes)
        self._mean_cost = fmean(box.options[-1].cost for box in boxes)
        self._orders = list(sorted_orders(model))
        self._targets: Targets | None = None
        self._costs: tuple[float, ...] = (math.inf,) * len(model.criteria)
        """The costs of the packing from which the targets are derived."""
        self._steps = self._attempts()
        self._scalarisation = scalarisation
        self._visited: dict[tuple[float, ...], Assignment] = {}

    def _rank(self, costs: tuple[float, ...]) -> tuple[float, ...]:
        """The criteria's costs, or on a Pareto front their scalarisation. Lower is better."""
        if self._scalarisation is None:
            return costs
        return (float(self._scalarisation.values(np.minimum(costs, LARGEST_COST))),)

    def points(self) -> list[Point]:
        return [Point(costs, partial(tuple, values)) for costs, values in self._visited.items()]

    def run(self, start: Assignment | None, turn: Turn) -> Work:
        costs = self._costs if start is None else self._rank(self.model.costs_of(start))
        if costs < self._costs and start and (packing := self.model.packing_of(start)):
            self._costs, self._targets = costs, Targets(self.model, packing, self.rng)
        while turn.left > 0:
            yield next(self._steps)
            self.moves = self._kernel.moves_tried

    def _attempts(self) -> Iterator[int]:
        """Make attempts without end, and yield the work of each step. `share` is the part of the
        unused area that an attempt tries to remove."""
        tuning, rng = self.tuning, self.rng
        share, moves = tuning.boldest_share, float(tuning.first_moves)
        self._kernel.load(self._orders[0])
        while True:
            targets = self._targets
            drawn_share = 1 if rng.random() < tuning.without_waste else share
            sizes = targets.draw(drawn_share) if targets else rng.choice(first_targets(self.model))
            self._kernel.restart(sizes)
            if (yield from self._attempt(int(moves))):
                share = min(2 * share, tuning.boldest_share)
                continue
            share, moves = share / 2, min(moves * tuning.growth, tuning.most_moves)
            if rng.random() < tuning.restarts:
                self._kernel.load(rng.choice(self._orders))

    def _attempt(self, moves: int) -> Generator[int, None, bool]:
        """Whether the search on the current sheet sizes has found a better packing."""
        kernel, before, seen = self._kernel, self._costs, math.inf
        first = kernel.moves_tried
        hot, cold = self.tuning.temperatures
        while (done := kernel.moves_tried - first) < moves and seen > 0:
            heat = hot * (cold / hot) ** (done / moves)
            count = min(moves - done, 1 + moves // self.tuning.cooling_steps)
            temperatures = heat * self._mean_area, heat * self._mean_cost
            work = kernel.run(self.slice_work, count, *temperatures)
            if kernel.best_cost < seen:
                seen = kernel.best_cost
                self._take_packing()
                work += self.tuning.scoring_work * len(self.model.boxes)
            yield work
        return self._costs < before

    def _take_packing(self) -> None:
        """A packing that costs the same also replaces the old packing, as the cost may fall only
        after several steps."""
        packing = []
        for box, (at, x, y) in zip(self.model.boxes, self._kernel.best_packing(), strict=True):
            absent = box.absent_option if at < 0 else None
            packing.append(PlacedBox(absent) if absent else PlacedBox(self._options[at], x, y))
        scored = self.model.scored(packing)
        costs = self._rank(scored.costs) if scored else (math.inf,) * len(self._costs)
        if scored and self._scalarisation:
            self._visited[scored.costs] = scored.assignment
        if costs < self._costs:
            self.best = scored
        if costs <= self._costs:
            self._costs, self._targets = costs, Targets(self.model, packing, self.rng)
