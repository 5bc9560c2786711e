"""CP-SAT's parameters, chosen by what the model holds.

One search with the right relaxation proves most problems soonest, so that goes first. If it has
not by the end of its stage, several take over from its best solution, with large-neighbourhood
search among them. On one thread they take turns by work, so a run repeats.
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
_ALONE = {
    "no_lp": "linearization_level:0",
    "default_lp": "linearization_level:1",
    "max_lp": "linearization_level:2 add_lp_constraints_lazily:false",
}
"""What makes the only search of a run the same as the one of this name."""


class Kind(Enum):
    MAKESPAN = auto()
    """Tasks, and one number to keep low. Clauses prove it, and a relaxation only costs time."""
    SCHEDULE = auto()
    """Tasks, and a sum."""
    ROUTE = auto()
    SUM = auto()
    RANK = auto()
    """A max-min level, or nothing to minimise."""


class Stage(NamedTuple):
    parameters: str
    work: float = math.inf
    """In CP-SAT's deterministic seconds."""
    patience: float = 0
    """If above 0, the stage also ends after so many real seconds without a bound."""

    def without_presolve(self) -> "Stage":
        """CP-SAT refuses a parameter that is given twice."""
        others = self.parameters.replace("cp_model_presolve:false", "")
        return self._replace(parameters=f"{others} cp_model_presolve:false")


def kind_of(model: CpSatModel, terms: int) -> Kind:
    """`terms` counts those of the objective; 0 for a max-min level in steps."""
    if model.kinds["circuit"] or model.kinds["routes"]:
        return Kind.ROUTE
    if model.kinds["interval"]:
        return Kind.MAKESPAN if terms <= 1 else Kind.SCHEDULE
    return Kind.SUM if terms else Kind.RANK


def for_cores(model: CpSatModel) -> Stage:
    search = "no_lp" if model.kinds["interval"] else "max_lp"
    return Stage(f"num_workers:1 {_ALONE[search]}")


_SEARCHES = {
    Kind.MAKESPAN: ("no_lp", "default_lp", "quick_restart_no_lp", "max_lp"),
    Kind.SCHEDULE: ("max_lp", "no_lp", "core", "default_lp"),
    Kind.ROUTE: ("max_lp", "default_lp", "core", "no_lp"),
    Kind.SUM: ("max_lp", "core", "no_lp", "default_lp"),
    Kind.RANK: ("default_lp", "quick_restart_no_lp", "max_lp", "no_lp"),
}
"""CP-SAT's full searches, the most promising first."""
_WITHOUT_RELAXATION = ("core", "no_lp", "max_lp", "quick_restart_no_lp")
_FIRST_STAGE = {Kind.SCHEDULE: 0, Kind.RANK: 0, Kind.MAKESPAN: 1, Kind.SUM: 1, Kind.ROUTE: 2}
"""Places in `Tuning.first_stage`."""


class Settings:
    """For one query. `bounded` is set when a stage has raised the bound above the trivial one."""

    def __init__(self, model: CpSatModel, kind: Kind, relaxation: str | None, threads: int) -> None:
        self.model, self.kind, self.threads = model, kind, threads
        self.chosen = {"light": "default_lp", "full": "max_lp"}.get(relaxation or "")
        self.bounded, self.tuning = False, current()
        self._is_fleet = bool(model.kinds["routes"]) and model.length <= self.tuning.large_fleet

    def stages(self) -> Iterator[Stage]:
        """Each is asked for when the one before has ended without a proof."""
        kind, length, threads = self.kind, self.model.length, self.threads
        tuning, long = self.tuning, self.tuning.portfolio_stage * threads
        searches = (self.chosen,) if self.chosen else _SEARCHES[kind]
        free = kind is Kind.SUM and not self.chosen
        small = length <= tuning.small_route and not self.chosen
        if kind is Kind.ROUTE and small and self.model.kinds["linear"]:
            # Where positions or times have costs, the relaxation is weak and only slows the search.
            for name, work in zip(("max_lp", "no_lp"), tuning.small_route_stages, strict=True):
                yield Stage(self._finished(f"num_workers:1 {_ALONE[name]}"), work)
        if free and length > tuning.huge_model:
            yield self._together(_WITHOUT_RELAXATION, 1)._replace(work=long / 3)
        elif threads > 1:
            patience = 2 + 4 * length / tuning.large_model if free else 0
            yield self._together(searches, 1)._replace(work=long, patience=patience)
            searches = _WITHOUT_RELAXATION if free and not self.bounded else searches
            yield self._together(searches, 1)._replace(work=long / 2)
        elif self._is_fleet or (
            length <= tuning.large_model and self.model.kinds["interval"] <= tuning.few_tasks
        ):
            if free and length > tuning.medium_model:
                yield Stage(self._finished(_LOCAL_SEARCH), tuning.feasibility_stage)
            alone = f"num_workers:1 {_ALONE[searches[0]]} root_lp_iterations:100000"
            yield Stage(self._finished(alone), tuning.first_stage[_FIRST_STAGE[kind]])
            searches = _WITHOUT_RELAXATION if free and not self.bounded else searches
        narrow = kind in (Kind.MAKESPAN, Kind.ROUTE)
        yield self._together(searches, 1 if narrow else 2)._replace(work=long)
        yield self._together(searches, 2 if narrow else 3)

    def _together(self, searches: tuple[str, ...], fewest: int) -> Stage:
        """So many full searches, or as many as there are threads for, beside the local ones."""
        threads = self.threads
        if threads >= self.tuning.many_threads and not self.chosen:
            return Stage(self._finished(f"num_workers:{threads} extra_subsolvers:'{searches[0]}'"))
        count = min(len(searches), max(fewest, threads - 1 - threads // 4))
        named = " ".join(f"subsolvers:'{name}'" for name in searches[:count])
        turns = "interleave_search:true" if count >= threads else f"num_full_subsolvers:{count}"
        return Stage(self._finished(f"num_workers:{threads} {named} {turns} num_violation_ls:1"))

    def _finished(self, parameters: str) -> str:
        if self.model.kinds["routes"]:
            parameters += f" {_NO_PATH_CUTS}"
        if self._is_fleet:  # Probing finds the pairs of arcs that time windows rule out.
            return f"{parameters} {_SHORT_PRESOLVE}"
        light = self.model.length > self.tuning.large_model or self.kind is Kind.ROUTE
        return parameters + f" {_LIGHT_PRESOLVE}" * light
