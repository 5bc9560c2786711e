"""toulbar2 with its own reader and default settings: `native_toulbar2.py FILE SECONDS`."""

import json
import sys
import time

import pytoulbar2


def main() -> None:
    path, limit = sys.argv[1], int(sys.argv[2])
    network = pytoulbar2.CFN()
    network.Read(path)
    start = time.perf_counter()
    found = network.Solve(timeLimit=limit)
    # The library gives no sign that its timer, which counts processor time, ended the search.
    proved = time.perf_counter() - start < 0.95 * limit

    def figure(cost: float) -> float:
        if ".uai" not in path:
            return cost
        return float(network.CFN.wcsp.Cost2LogProb(int(cost)) + network.Option.markov_log)

    report = {
        "proved": proved,
        "best": figure(found[1]) if found else None,
        "bound": figure(network.GetDDualBound()),
        "values": found[0] if found else None,
    }
    print(json.dumps(report))


if __name__ == "__main__":
    main()
