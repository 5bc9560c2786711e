"""Compares scspl with specialised solvers on problems that are too large to solve optimally."""

import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from statistics import mean

import plans
from harness import (
    copy_with_model,
    data_parser,
    family_of,
    find_instances,
    note,
    publish,
    require_instances,
    table,
)
from plans import Outcome, above, cell, first_solution, our_outcome, peer_outcome

_BEST_KNOWN = {
    **{"nurses/7": 1056, "nurses/10": 4631, "nurses/12": 4040},
    **{"nurses/15": 3829, "nurses/19": 3149},
    **{"lectures/comp02": 24, "lectures/comp07": 6},
    **{"exams/yor-f-83": None, "exams/tre-s-92": None, "teams/2": None, "sites/4": 368567.1805},
    **{"tour/kroA200": 29368, "tour/pcb442": 50778, "production/3": None},
}
"""The best known costs. Where it is None, the other solver's cost is the reference."""
_PEERS = {
    **dict.fromkeys(("nurses", "lectures"), plans.CP_SAT),
    **dict.fromkeys(("exams", "teams"), plans.ANNEALER),
    **dict.fromkeys(("sites", "production"), plans.HIGHS),
    "tour": plans.PYVRP,
}


def main() -> None:
    arguments = data_parser(__doc__)
    arguments.add_argument("--limit", type=int, default=30, help="seconds; one job gets twice that")
    arguments.add_argument("--no-peers", action="store_true", help="do not run the other solvers")
    given = arguments.parse_args()
    names = find_instances(given.data, _BEST_KNOWN, given.only)
    require_instances(names)
    with tempfile.TemporaryDirectory() as folder:
        scratch, limit = Path(folder), given.limit
        peers = set() if given.no_peers else {_PEERS[family_of(name)] for name in names}
        commands = {peer: peer.command(scratch) for peer in peers}
        outcomes: dict[tuple[str, str], Outcome] = {}
        on_one_core: dict[tuple[str, str], Callable[[], Outcome]] = {}
        firsts = {}
        for name in names:
            model, peer = copy_with_model(given.data, name, scratch), _PEERS[family_of(name)]
            firsts[name] = first_solution(model)
            outcomes[name, "two jobs"] = our_outcome(model, limit, 2)
            on_one_core[name, "one job"] = partial(our_outcome, model, 2 * limit, 1)
            if peer in peers:
                run_peer = partial(peer_outcome, peer, commands[peer], name, model.parent, limit)
                if peer.workers > 1:
                    outcomes[name, "peer"] = run_peer()
                else:
                    on_one_core[name, "peer"] = run_peer
            note(name, *firsts[name], outcomes[name, "two jobs"])
        with ThreadPoolExecutor(2) as pool:
            results = pool.map(lambda work: work(), on_one_core.values())
            outcomes.update(zip(on_one_core, results, strict=True))
    publish("real size", _report(names, outcomes, firsts, limit), given.write)


def _report(
    names: list[str],
    outcomes: dict[tuple[str, str], Outcome],
    firsts: dict[str, tuple[float, int]],
    limit: int,
) -> str:
    rows, speeds, nurses = [], [], []
    for name in names:
        two, one = outcomes[name, "two jobs"], outcomes[name, "one job"]
        peer, known = outcomes.get((name, "peer"), Outcome(None)), _BEST_KNOWN.get(name)
        reference = known or peer.cost
        shown = None if name.startswith("lectures") else reference  # Too small for a percentage.
        seconds, variables = firsts[name]
        theirs = f"{_PEERS[family_of(name)].name}: {peer}" if (name, "peer") in outcomes else ""
        costs = Outcome(known) if known else "", cell(two, shown), cell(one, shown), theirs
        rows.append([name, f"{variables:,}", *costs, f"{seconds:.1f} s"])
        if name.startswith("nurses"):
            nurses.append([above(outcome, reference) for outcome in (two, one)])
        rates = (outcome.moves_per_second / 1e6 for outcome in (one, peer))
        speeds += [[name, *(f"{rate:.1f}" if rate else "" for rate in rates)]]
    header = ["Instance", "Variables", "Best known", f"Two jobs, {limit} s"]
    header += [f"One job, {2 * limit} s", f"Other solver, {limit} s", "First solution"]
    summary = (
        f"The largest process of scspl takes {max(o.megabytes for o in outcomes.values()):,.0f} MB."
    )
    if nurses and all(None not in row for row in nurses):
        two_jobs, one_job = (mean(column) for column in zip(*nurses, strict=True))
        summary += f" On `nurses`, the mean is {two_jobs:.1%} above the best known"
        summary += f", and {one_job:.1%} with one job."
    unit = "million moves per second"
    speed = table(["Instance", f"scspl, {unit}", f"Annealer, {unit}"], speeds)
    return "\n\n".join([table(header, rows), summary, speed])


if __name__ == "__main__":
    main()
