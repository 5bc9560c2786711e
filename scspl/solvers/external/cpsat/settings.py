"""Chooses CP-SAT's parameters from the kinds of constraint in the model, and from its length.

A query runs in *stages*. A single search with a suitable linear relaxation proves most problems
soonest, so it comes first. Without a proof, a portfolio of searches, which includes
large-neighbourhood search, continues from the best solution. On one thread, these searches are
interleaved by deterministic time, so a run is reproducible.
"""

import math
from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

from scspl.solvers.external.cpsat.model import CpSatModel
from scspl.solvers.tuning import current

_SHORT_PRESOLVE = "max_presolve_iterations:1 symmetry_level:0"
_LIGHT_PRESOLVE = f"{_SHORT_PRESOLVE} cp_model_probing_level:0"
_NO_PATH_CUTS = "routing_cut_subset_size_for_shortest_paths_bound:0"
"""These cuts can take seconds on eight stops, and their work is not counted in the time limit."""
_LOCAL_SEARCH = "num_workers:1 interleave_search:true use_ls_only:true cp_model_presolve:false"
_SINGLE_SEARCH = {
    "no_lp": "linearization_level:0",
    "default_lp": "linearization_level:1",
    "max_lp": "linearization_level:2 add_lp_constraints_lazily:false",
}
"""For each named subsolver of CP-SAT, the parameters that run it as the only search."""


class ModelKind(Enum):
    MAKESPAN = auto()
    """A schedule that minimises one variable. A relaxation only slows its proof."""
    SCHEDULE = auto()
    """A schedule that minimises a sum."""
    ROUTE = auto()
    SUM = auto()
    RANK = auto()
    """A max-min level, or nothing to minimise."""


class SearchStage(NamedTuple):
    parameters: str
    work: float = math.inf
    """In CP-SAT's deterministic seconds."""
    patience: float = 0
    """If above 0, the stage ends after this many real seconds unless a bound has been found."""

    def without_presolve(self) -> "SearchStage":
        """CP-SAT refuses a parameter that is given twice."""
        others = self.parameters.replace("cp_model_presolve:false", "")
        return self._replace(parameters=f"{others} cp_model_presolve:false")


def kind_of(model: CpSatModel, terms: int) -> ModelKind:
    """`terms` is the number of terms in the objective, or 0 for a max-min level in steps."""
    if model.kinds["circuit"] or model.kinds["routes"]:
        return ModelKind.ROUTE
    if model.kinds["interval"]:
        return ModelKind.MAKESPAN if terms <= 1 else ModelKind.SCHEDULE
    return ModelKind.SUM if terms else ModelKind.RANK


def for_cores(model: CpSatModel) -> SearchStage:
    search = "no_lp" if model.kinds["interval"] else "max_lp"
    return SearchStage(f"num_workers:1 {_SINGLE_SEARCH[search]}")


_SEARCHES = {
    ModelKind.MAKESPAN: ("no_lp", "default_lp", "quick_restart_no_lp", "max_lp"),
    ModelKind.SCHEDULE: ("max_lp", "no_lp", "core", "default_lp"),
    ModelKind.ROUTE: ("max_lp", "default_lp", "core", "no_lp"),
    ModelKind.SUM: ("max_lp", "core", "no_lp", "default_lp"),
    ModelKind.RANK: ("default_lp", "quick_restart_no_lp", "max_lp", "no_lp"),
}
"""CP-SAT's full searches, the most promising first."""
_WITHOUT_RELAXATION = ("core", "no_lp", "max_lp", "quick_restart_no_lp")
_FIRST_STAGE = {ModelKind.MAKESPAN: 1, ModelKind.SUM: 1, ModelKind.ROUTE: 2}
"""Indices into `Tuning.first_stage`. The other kinds have the index 0."""


class CpSatSettings:
    """The stages of one query. The caller sets `bounded` once a stage has found a bound above 0."""

    def __init__(
        self, model: CpSatModel, kind: ModelKind, relaxation: str | None, threads: int
    ) -> None:
        self.model, self.kind, self.threads = model, kind, threads
        self.chosen = {"light": "default_lp", "full": "max_lp"}.get(relaxation or "")
        self.bounded, self.tuning = False, current()
        self._is_small_vrp = bool(model.kinds["routes"]) and model.length <= self.tuning.large_fleet

    def stages(self) -> Iterator[SearchStage]:
        """The caller asks for the next stage when a stage has ended without a proof."""
        kind, length, threads = self.kind, self.model.length, self.threads
        tuning, long_work = self.tuning, self.tuning.portfolio_stage * threads
        searches = (self.chosen,) if self.chosen else _SEARCHES[kind]
        is_automatic_sum = kind is ModelKind.SUM and not self.chosen
        small = length <= tuning.small_route and not self.chosen
        if kind is ModelKind.ROUTE and small and self.model.kinds["linear"]:
            # Where positions or times have costs, the relaxation is weak and only slows the search.
            for name, work in zip(("max_lp", "no_lp"), tuning.small_route_stages, strict=True):
                yield self._stage(f"num_workers:1 {_SINGLE_SEARCH[name]}", work)
        if is_automatic_sum and length > tuning.huge_model:
            yield self._portfolio(_WITHOUT_RELAXATION, 1)._replace(work=long_work / 3)
        elif threads > 1:
            patience = 2 + 4 * length / tuning.large_model if is_automatic_sum else 0
            yield self._portfolio(searches, 1)._replace(work=long_work, patience=patience)
            searches = _WITHOUT_RELAXATION if is_automatic_sum and not self.bounded else searches
            yield self._portfolio(searches, 1)._replace(work=long_work / 2)
        elif self._is_small_vrp or (
            length <= tuning.large_model and self.model.kinds["interval"] <= tuning.few_tasks
        ):
            if is_automatic_sum and length > tuning.medium_model:
                yield self._stage(_LOCAL_SEARCH, tuning.feasibility_stage)
            single = f"num_workers:1 {_SINGLE_SEARCH[searches[0]]} root_lp_iterations:100000"
            yield self._stage(single, tuning.first_stage[_FIRST_STAGE.get(kind, 0)])
            searches = _WITHOUT_RELAXATION if is_automatic_sum and not self.bounded else searches
        fewer_searches = kind in (ModelKind.MAKESPAN, ModelKind.ROUTE)
        yield self._portfolio(searches, 1 if fewer_searches else 2)._replace(work=long_work)
        yield self._portfolio(searches, 2 if fewer_searches else 3)

    def _portfolio(self, searches: tuple[str, ...], fewest: int) -> SearchStage:
        """Local search and `fewest` full searches, or more if there are threads for them."""
        threads = self.threads
        if threads >= self.tuning.many_threads and not self.chosen:
            return self._stage(f"num_workers:{threads} extra_subsolvers:'{searches[0]}'")
        count = min(len(searches), max(fewest, threads - 1 - threads // 4))
        named = " ".join(f"subsolvers:'{name}'" for name in searches[:count])
        turns = "interleave_search:true" if count >= threads else f"num_full_subsolvers:{count}"
        return self._stage(f"num_workers:{threads} {named} {turns} num_violation_ls:1")

    def _stage(self, parameters: str, work: float = math.inf) -> SearchStage:
        """A stage with these parameters, and with the presolve that suits the model."""
        if self.model.kinds["routes"]:
            parameters += f" {_NO_PATH_CUTS}"
        if self._is_small_vrp:  # Probing finds the pairs of arcs that time windows rule out.
            return SearchStage(f"{parameters} {_SHORT_PRESOLVE}", work)
        light = self.model.length > self.tuning.large_model or self.kind is ModelKind.ROUTE
        return SearchStage(f"{parameters} {_LIGHT_PRESOLVE}" if light else parameters, work)
