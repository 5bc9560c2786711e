"""Compares scspl with specialised solvers on large routing, scheduling and packing problems."""

import tempfile
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from random import Random
from statistics import mean

import generate
import harness
import plans
from harness import family_of, note, publish, scspl, table
from plans import Outcome, above, cell, first_solution, our_outcome, peer_outcome

_REFERENCES = {
    **{"vans/A-n32-k5": 784, "vans/X-n101-k25": 27591, "vans/X-n200-k36": 58578},
    **{"windows/C101": 8273, "windows/R101": 16377, "windows/RC208": 7761, "windows/500": None},
    **{"jobshop/ta11": 1357, "jobshop/ta31": 1764, "jobshop/ta51": 2760},
    **{"flexible/mk06": 57, "flexible/mk10": 193, "project/j12013_1": 127},
    **{"strip/ins-1": 20, "strip/ins-41": 60, "strip/ins-37": 126, "strip/200": 240},
    "workshop/100": 279705,
}
"""The best known costs. For `strip/ins-37` it is the bound by area, and for `workshop/100` the cost
of dispatching by earliest due date. For None, the other solver's cost is the reference."""
_PEERS = {"vans": plans.PYVRP, "windows": plans.PYVRP, "jobshop": plans.CP_SAT}
_GENERATED = {"windows/500": generate.windows_500, "strip/200": generate.strip_200}
"""These instances are made for each run, and need not be in the folder of data."""


def _models(data: Path, only: list[str] | None, scratch: Path) -> dict[str, Path]:
    stored = [name for name in _REFERENCES if name not in _GENERATED]
    folders = dict.fromkeys(harness.find_instances(data, stored, only), data)
    for name, generator in _GENERATED.items():
        if harness.is_selected(name, only):
            harness.write_tables(scratch / name, generator(Random(0)))
            folders[name] = scratch
    harness.require_instances(list(folders))
    families = [family_of(name) for name in _REFERENCES]
    names = sorted(folders, key=lambda name: families.index(family_of(name)))
    return {name: harness.copy_with_model(folders[name], name, scratch) for name in names}


def main() -> None:
    arguments = harness.data_parser(__doc__)
    arguments.add_argument("--limit", type=int, default=30, help="seconds")
    arguments.add_argument("--no-peers", action="store_true", help="do not run the other solvers")
    given = arguments.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        models = _models(given.data, given.only, scratch := Path(folder))
        peer_of = {
            name: _PEERS[family_of(name)]
            for name in models
            if family_of(name) in _PEERS and not given.no_peers
        }
        commands = {peer: peer.command(scratch) for peer in set(peer_of.values())}

        def run_peer(name: str) -> Outcome:
            peer = peer_of[name]
            return peer_outcome(peer, commands[peer], name, models[name].parent, given.limit)

        ours, firsts, peers = {}, {}, {}
        on_one_core = [name for name, peer in peer_of.items() if peer.workers == 1]
        for name, model in models.items():
            firsts[name], ours[name] = first_solution(model)[0], our_outcome(model, given.limit, 2)
            if name in peer_of and name not in on_one_core:
                peers[name] = run_peer(name)
            note(name, firsts[name], repr(ours[name]))
        with ThreadPoolExecutor(2) as pool:
            peers.update(zip(on_one_core, pool.map(run_peer, on_one_core), strict=True))
        text = _report(ours, peers, firsts, given.limit)
        if "windows/500" in models:
            done = scspl("check", models["windows/500"])
            text += f" `scspl check` on `windows/500` takes {done.seconds:.1f} s"
            text += f" and {done.megabytes:,.0f} MB."
    publish("routes and schedules", text, given.write)


def _report(
    ours: dict[str, Outcome], peers: dict[str, Outcome], firsts: dict[str, float], limit: int
) -> str:
    rows, excesses = [], defaultdict(list)
    for name, outcome in ours.items():
        family, known = family_of(name), _REFERENCES.get(name)
        reference = known or (peers[name].cost if name in peers else None)
        proof = f", proved in {outcome.proved_in:.1f} s" if outcome.proved_in else ""
        peer = f"{_PEERS[family].name}: {cell(peers[name], known)}" if name in peers else ""
        costs = Outcome(known) if known else "", cell(outcome, reference) + proof, peer
        rows.append([name, *costs, f"{firsts[name]:.1f} s"])
        excesses[family].append(above(outcome, reference))
    header = ["Instance", "Reference cost", f"Two jobs, {limit} s", f"Other solver, {limit} s"]
    header.append("First solution")
    means = [f"`{name}` {mean(gaps):+.1%}" for name, gaps in excesses.items() if None not in gaps]
    largest = max(outcome.megabytes for outcome in ours.values())
    summary = f"The mean gaps to the reference are {', '.join(means)}. " if means else ""
    summary += f"The largest process takes {largest:,.0f} MB."
    return f"{table(header, rows)}\n\n{summary}"


if __name__ == "__main__":
    main()
