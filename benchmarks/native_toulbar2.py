"""toulbar2 with its own reader: `native_toulbar2.py FILE SECONDS [default | tree | vac]`.

`tree` is BTD on a min-fill order, and `vac` is virtual arc consistency at every node.
"""

import json
import sys
import time

import pytoulbar2


def main() -> None:
    path, limit = sys.argv[1], int(sys.argv[2])
    setting = sys.argv[3] if len(sys.argv) > 3 else "default"
    network = pytoulbar2.CFN(vac=2**30 if setting == "vac" else 0)
    if setting == "tree":
        network.Option.btdMode = 1
        network.Option.setVarOrder("-3")
    network.Read(path)
    start = time.perf_counter()
    found = network.Solve(timeLimit=limit)
    # The library does not report whether its timer ended the search. The timer counts processor
    # time, so a search that took less than the limit by the wall clock is complete. The bound
    # cannot show this, because BTD may finish without raising the bound to the optimum.
    proved, bound = time.perf_counter() - start < 0.95 * limit, network.GetDDualBound()
    if found and not proved and setting == "tree" and found[1] < bound:
        found = None  # An interrupted BTD gives the cost of a subproblem.

    def figure(cost: float) -> float:
        if ".uai" not in path:
            return cost
        return float(network.CFN.wcsp.Cost2LogProb(int(cost)) + network.Option.markov_log)

    report = {
        "proved": proved,
        "best": figure(found[1]) if found else None,
        "bound": figure(bound),
        "values": found[0] if found else None,
    }
    print(json.dumps(report))


if __name__ == "__main__":
    main()
