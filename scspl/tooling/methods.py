"""The solvers and the rules of propagation, as an editor offers them."""


def methods(statement: str | None) -> dict[str, str]:
    """What may follow `using`, with a line about each."""
    if statement == "propagate":
        from scspl.propagation.propagate import RULES

        return dict.fromkeys(RULES, "Propagation rules.")
    from scspl.solvers.registry import BUILT_IN, find_solver, solver_names

    return {name: find_solver(name).summary if name in BUILT_IN else "" for name in solver_names()}
