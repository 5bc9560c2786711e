"""Solves files with pytoulbar2, as a reference."""

import json
import subprocess
import sys

import pytest

# toulbar2 keeps global state, so each file is solved in a separate process.
_SCRIPT = """
import json, os, sys, pytoulbar2
for path in sys.argv[2:]:
    if not os.fork():
        network = pytoulbar2.CFN(verbose=-1)
        try:
            network.Read(path)
            if sys.argv[1] == "all":
                network.Solve(allSolutions=100_000)
                found = [(values, cost) for cost, values in network.GetSolutions()]
            else:
                found = [best[:2]] if (best := network.Solve()) else []
        except network.Contradiction:
            found = []
        with open(path + ".json", "w") as file:
            json.dump(found, file)
        os._exit(0)
    os.wait()
"""


def run_script(script, *arguments):
    pytest.importorskip("pytoulbar2")
    command = [sys.executable, "-c", script, *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)


def solutions(paths, which="best"):
    """For each file, a list of (values, cost) pairs. `which` is "best" or "all"."""
    assert not run_script(_SCRIPT, which, *paths).stderr
    return [json.loads(path.with_name(f"{path.name}.json").read_text()) for path in paths]
