"""Solvers by name: the built-in ones, and those that other packages register."""

from importlib import import_module

from scspl.base.errors import ScsplError, did_you_mean
from scspl.base.plugins import load_plugin, plugin_names
from scspl.solvers.interface import Solver

GROUP = "scspl.solvers"

BUILT_IN = {
    "auto": "auto.solver:Auto",
    "enumerate": "reference.enumeration:Enumerate",
    "branch_and_bound": "reference.branch_and_bound:BranchAndBound",
    "elimination": "reference.elimination:BucketElimination",
    "mini_bucket": "reference.mini_bucket:MiniBucket",
    "cuts": "cuts:Cuts",
    "local_search": "local_search:LocalSearch",
    "anytime": "anytime.solver:Anytime",
    "engine": "native.solver:Engine",
    "toulbar2": "external.toulbar2:Toulbar2",
    "cpsat": "external.cpsat.solver:CpSat",
    "portfolio": "parallel.portfolio:Portfolio",
}


def solver_names() -> list[str]:
    return list(dict.fromkeys([*BUILT_IN, *plugin_names(GROUP)]))


def find_solver(name: str) -> Solver:
    if name in BUILT_IN:
        module, attribute = BUILT_IN[name].split(":")
        found = getattr(import_module(f"scspl.solvers.{module}"), attribute)
    elif (found := load_plugin(GROUP, name)) is None:
        names = solver_names()
        hint = did_you_mean(name, names) or f"the solvers are {', '.join(names)}"
        if name in ("node", "arc", "path", "soft_arc"):
            hint = f"`{name}` is a propagation rule: write `propagate using {name};`"
        raise ScsplError("unknown-solver", f"there is no solver `{name}`", hint)
    solver = found() if isinstance(found, type) and issubclass(found, Solver) else found
    if not isinstance(solver, Solver):
        raise ScsplError("bad-plugin", f"the plug-in `{name}` is not a `scspl.solvers.Solver`")
    return solver
