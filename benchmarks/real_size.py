"""Compares scspl with specialised solvers on problems that are too large to solve optimally."""

import subprocess
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from statistics import mean

from harness import model_beside, note, parser, publish, table
from plans import Outcome, above, cell, first_plan, our_outcome, peer_outcome

_BEST_KNOWN = {
    **{"nurses/7": 1056, "nurses/10": 4631, "nurses/12": 4040},
    **{"nurses/15": 3829, "nurses/19": 3149},
    **{"lectures/comp02": 24, "lectures/comp07": 6},
    **{"exams/yor-f-83": None, "exams/tre-s-92": None, "teams/2": None, "sites/4": 368567.1805},
    **{"tour/kroA200": 29368, "tour/pcb442": 50778, "production/3": None},
}
"""The best known costs. Where it is None, the other solver's cost is the reference."""
_PEERS = {
    **dict.fromkeys(("nurses", "lectures"), "CP-SAT"),
    **dict.fromkeys(("exams", "teams"), "annealer"),
    **dict.fromkeys(("sites", "production"), "HiGHS"),
    "tour": "PyVRP",
}
_COUNTER = """
struct Moves { long count; ~Moves() { printf("moves %ld\\n", count); } } moves;
bool accept(double delta, double heat) { moves.count++;"""


def _annealer(problems: Path, scratch: Path) -> Path:
    """Compile by_annealing.cpp, with an added count of the moves that it evaluates."""
    source = (problems / "by_annealing.cpp").read_text()
    source = source.replace("bool accept(double delta, double heat) {", _COUNTER)
    command = ["g++", "-O2", "-xc++", "-", "-o", str(scratch / "annealer")]
    subprocess.run(command, input=source, text=True, check=True)
    return scratch / "annealer"


def _peer(problems: Path, annealer: Path, family: str, folder: Path, limit: int) -> Outcome:
    program: list[object] = {
        "CP-SAT": [sys.executable, problems / "by_hand.py"],
        "HiGHS": [sys.executable, problems / "by_highs.py"],
        "PyVRP": [sys.executable, problems / "by_pyvrp.py"],
        "annealer": [annealer],
    }[_PEERS[family]]
    workers = [8] * (_PEERS[family] == "CP-SAT")
    return peer_outcome([*program, family, folder, limit, *workers], limit)


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("folder", type=Path, help="the problems, with their peers")
    arguments.add_argument("--limit", type=int, default=30, help="seconds; one job gets twice that")
    arguments.add_argument("--only", nargs="*", help="some families or instances")
    given = arguments.parse_args()
    names = [n for n in _BEST_KNOWN if not given.only or {n, n.split("/")[0]} & set(given.only)]
    with tempfile.TemporaryDirectory() as folder:
        scratch, limit = Path(folder), given.limit
        annealer = _annealer(given.folder, scratch)
        outcomes: dict[tuple[str, str], Outcome] = {}
        on_one_core: dict[tuple[str, str], Callable[[], Outcome]] = {}
        firsts = {}
        for name in names:
            model, family = model_beside(given.folder / name, scratch), name.split("/")[0]
            firsts[name] = first_plan(model)
            outcomes[name, "two"] = our_outcome(model, limit, 2)
            on_one_core[name, "one"] = partial(our_outcome, model, 2 * limit, 1)
            peer = partial(_peer, given.folder, annealer, family, model.parent, limit)
            if _PEERS[family] == "CP-SAT":
                outcomes[name, "peer"] = peer()
            else:
                on_one_core[name, "peer"] = peer
            note(name, *firsts[name], outcomes[name, "two"])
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
        two, one, peer = (outcomes[name, column] for column in ("two", "one", "peer"))
        reference, kind = _BEST_KNOWN[name] or peer.cost, _PEERS[name.split("/")[0]]
        shown = None if name.startswith("lectures") else reference  # Too near 0 for a ratio.
        seconds, variables = firsts[name]
        best = Outcome(_BEST_KNOWN[name]) if _BEST_KNOWN[name] else ""
        costs = cell(two, shown), cell(one, shown), f"{kind}: {peer}"
        rows.append([name, f"{variables:,}", best, *costs, f"{seconds:.1f} s"])
        if name.startswith("nurses"):
            nurses.append([above(outcome, reference) for outcome in (two, one)])
        rates = (outcome.moves_per_second / 1e6 for outcome in (one, peer))
        speeds += [[name, *(f"{rate:.1f}" if rate else "" for rate in rates)]]
    header = ["Instance", "Variables", "Best known", f"Two jobs, {limit} s"]
    header += [f"One job, {2 * limit} s", f"Peer, {limit} s", "First plan"]
    summary = (
        f"The largest process of scspl takes {max(o.megabytes for o in outcomes.values()):,.0f} MB."
    )
    if nurses and all(None not in row for row in nurses):
        two_jobs, one_job = (mean(column) for column in zip(*nurses, strict=True))
        summary += f" On `nurses`, the mean is {two_jobs:.1%} above the best known"
        summary += f", and {one_job:.1%} with one job."
    speed = table(["Instance", "scspl, million moves a second", "The annealer"], speeds)
    return "\n\n".join([table(header, rows), summary, speed])


if __name__ == "__main__":
    main()
