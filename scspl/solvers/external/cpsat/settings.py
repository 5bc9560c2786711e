"""CP-SAT's parameters, chosen by what the model holds."""

import math
import os
from typing import NamedTuple

from scspl.solvers.external.cpsat.model import Model
from scspl.solvers.external.oracle import Query
from scspl.transform.finding import Reformulation


def wants_tuples(found: Reformulation) -> bool:
    return "alldifferent" in found.globals


def for_cores(model: Model) -> str:
    return f"num_workers:1 linearization_level:{_linearization(model)}{_safety(model)}"


def _linearization(model: Model) -> int:
    return 0 if model.kinds["interval"] else 2


def _safety(model: Model) -> str:
    """This step of the presolve adds coefficients up in 32 bits, and then loses solutions:
    https://github.com/google/or-tools/issues/5293"""
    return " presolve_inclusion_work_limit:0" * (model.largest >= 2**31)


class Settings(NamedTuple):
    relaxation: str | None
    threads: int
    seed: int

    def parameters(self, model: Model, query: Query, allowance: float = math.inf) -> str:
        level = {"light": 1, "full": 2}.get(self.relaxation or "", _linearization(model))
        chosen = f"num_workers:1 linearization_level:{level}"
        if self.threads > 1:
            chosen = f"num_workers:{self.threads} subsolvers:'{'max_lp' if level else 'no_lp'}'"
        chosen = os.environ.get("CP", chosen)
        limit = f" max_deterministic_time:{allowance}" * (allowance < math.inf)
        return f"{chosen} random_seed:{self.seed}{limit}{_safety(model)}"
