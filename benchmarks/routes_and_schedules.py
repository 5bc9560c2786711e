"""Compares scspl with specialised solvers on large routing, scheduling and packing problems."""

import csv
import random
import sys
import tempfile
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import mean

from harness import model_beside, note, parser, publish, scspl, table
from plans import Outcome, above, cell, first_plan, our_outcome, peer_outcome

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
_PEERS = {"vans": "PyVRP", "windows": "PyVRP", "jobshop": "CP-SAT"}


def _write(path: Path, header: str, rows: list[tuple[object, ...]]) -> None:
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([header.split(), *rows])


def _stops(folder: Path) -> None:
    """500 random stops with time windows, for 40 vans."""
    rng, rows = random.Random(0), [(0, 50, 50, 0, 0, 1000, 0)]
    for place in range(1, 501):
        spot, opens = (rng.randint(0, 100), rng.randint(0, 100)), rng.randint(75, 800)
        rows.append((place, *spot, rng.randint(1, 30), opens, opens + rng.randint(30, 100), 10))
    _write(folder / "places.csv", "place x y demand opens closes service", rows)
    _write(folder / "fleet.csv", "what count", [("vans", 40), ("capacity", 300)])


def _parts(folder: Path) -> None:
    """200 parts that are cut from a rectangle of 160 by 240, so that 240 is the optimum."""
    rng, parts = random.Random(0), [(160, 240)]
    while len(parts) < 200:
        (part,) = rng.choices(parts, [max(0, w * h - 8) for w, h in parts])
        parts.remove(part)
        step = 1 if part[0] >= part[1] else -1
        long, short = part[::step]
        cut = rng.randint(1 + long // 5, long - 1 - long // 5)
        parts += [(cut, short)[::step], (long - cut, short)[::step]]
    rng.shuffle(parts)
    _write(folder / "parts.csv", "part width height", [(k, *p) for k, p in enumerate(parts, 1)])
    _write(folder / "roll.csv", "what size", [("width", 160)])


_GENERATED = {"windows/500": _stops, "strip/200": _parts}


def _model(problems: Path, name: str, scratch: Path) -> Path:
    if name not in _GENERATED:
        return model_beside(problems / name, scratch)
    _GENERATED[name](folder := Path(tempfile.mkdtemp(dir=scratch)))
    return model_beside(folder, scratch, (problems / name).with_name("model.scsp").read_text())


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("folder", type=Path, help="the problems, with their peers")
    arguments.add_argument("--limit", type=int, default=30, help="seconds")
    arguments.add_argument("--only", nargs="*", help="some families or instances")
    given = arguments.parse_args()
    names = [n for n in _REFERENCES if not given.only or {n, n.split("/")[0]} & set(given.only)]
    with tempfile.TemporaryDirectory() as scratch:
        models = {name: _model(given.folder, name, Path(scratch)) for name in names}

        def peer(name: str) -> Outcome:
            family = name.split("/")[0]
            program, *workers = ["by_hand.py", 8] if _PEERS[family] == "CP-SAT" else ["by_pyvrp.py"]
            command = [sys.executable, given.folder / program, family, models[name].parent]
            return peer_outcome([*command, given.limit, *workers], given.limit)

        ours, firsts, peers = {}, {}, {}
        for name, model in models.items():
            firsts[name], ours[name] = first_plan(model)[0], our_outcome(model, given.limit, 2)
            if _PEERS.get(name.split("/")[0]) == "CP-SAT":
                peers[name] = peer(name)
            note(name, firsts[name], repr(ours[name]))
        on_one_core = [name for name in names if _PEERS.get(name.split("/")[0]) == "PyVRP"]
        with ThreadPoolExecutor(2) as pool:
            peers.update(zip(on_one_core, pool.map(peer, on_one_core), strict=True))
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
        family, known = name.split("/")[0], _REFERENCES[name]
        reference = known or peers[name].cost
        proof = f", proved in {outcome.proved_in:.1f} s" if outcome.proved_in else ""
        peer = f"{_PEERS[family]}: {cell(peers[name], known)}" if name in peers else ""
        costs = Outcome(known) if known else "", cell(outcome, reference) + proof, peer
        rows.append([name, *costs, f"{firsts[name]:.1f} s"])
        excesses[family].append(above(outcome, reference))
    header = ["Instance", "Reference", f"Two jobs, {limit} s", f"Peer, {limit} s", "First plan"]
    means = (f"`{name}` {mean(gaps):+.1%}" for name, gaps in excesses.items() if None not in gaps)
    largest = max(outcome.megabytes for outcome in ours.values())
    summary = f"The means are {', '.join(means)}. The largest process takes {largest:,.0f} MB."
    return f"{table(header, rows)}\n\n{summary}"


if __name__ == "__main__":
    main()
