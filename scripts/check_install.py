"""Smoke test for an installed wheel of scspl. cibuildwheel runs it on every wheel.

It works in a temporary folder with the examples that the wheel contains, so it fails if the wheel
lacks the compiled engine, the grammar, the examples, the manual or the playground's files.
"""

import json
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from importlib import resources
from importlib.util import find_spec
from pathlib import Path

from scspl import engine


def run_scspl(folder: str, *arguments: str) -> str:
    program = Path(sysconfig.get_path("scripts"), "scspl")
    command = [str(program), *arguments]
    return subprocess.check_output(command, cwd=folder, encoding="utf-8")


def main() -> None:
    if not engine.available():
        sys.exit("error: the installed scspl has no compiled engine")
    solvers = ["enumerate", "auto", "engine"]
    if find_spec("ortools"):
        solvers.append("cpsat")
    else:
        print("OR-Tools is not installed, so CP-SAT is not tested")
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(str(resources.files("scspl.examples") / "dinner.scsp"), folder)
        levels = set()
        for solver in solvers:
            output = run_scspl(folder, "dinner.scsp", "--json", "--solver", solver)
            result = json.loads(output)["results"][0]
            level = result["solutions"][0]["level"]
            print(f"{solver}: {result['status']}, level {level}")
            if result["status"] != "optimal":
                sys.exit(f"error: the solver {solver} did not prove an optimum")
            levels.add(level)
        if len(levels) > 1:
            sys.exit("error: the solvers found different optima")
        run_scspl(folder, "playground", "site")
        if not Path(folder, "site", "index.html").is_file():
            sys.exit("error: `scspl playground` wrote no index.html")
        print("playground: the site was built")


if __name__ == "__main__":
    main()
