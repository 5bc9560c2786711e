"""The plug-in in examples/plugin, installed with pip, and the command `scspl solvers`. The plug-in
adds the semiring `lukasiewicz` and the solver `sampling`."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from scspl.cli import solvers
from scspl.solvers.registry import BUILT_IN

EXAMPLE = Path(__file__).parents[2] / "examples" / "plugin"
MODEL = """semiring lukasiewicz;
var x, y in 1..3;
constraint 1 - x / 10;
prefer x > y else 0.5;
solve;
solve using sampling(tries = 200);
check lukasiewicz;
"""


@pytest.fixture(scope="module")
def plugin(tmp_path_factory):
    """The folder into which the example plug-in is installed."""
    pytest.importorskip("setuptools")
    folder = tmp_path_factory.mktemp("plugin")
    source, target = shutil.copytree(EXAMPLE, folder / "source"), folder / "site"
    offline = ["--no-index", "--no-build-isolation", "--no-deps", "--disable-pip-version-check"]
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-cache-dir", *offline]
    subprocess.run([*pip, "--target", target, source], check=True)
    return target


def run_scspl(*arguments, path, text=""):
    return subprocess.run(
        [sys.executable, "-m", "scspl", *arguments],
        input=text,
        capture_output=True,
        text=True,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(map(str, path))},
        check=True,
    ).stdout


def test_a_model_can_use_the_solver_and_the_semiring_of_a_plug_in(plugin):
    exact, sampled, laws = json.loads(run_scspl("-", "--json", path=[plugin], text=MODEL))[
        "results"
    ]
    assert (exact["status"], sampled["status"]) == ("optimal", "feasible")
    assert (sampled["solver"], sampled["stats"]["tries"]) == ("sampling", 200)
    for result in (exact, sampled):
        (row,) = result["solutions"]
        assert (row["assignment"], row["level"]) == ({"x": 2, "y": 1}, "0.8")
    assert laws["holds"]


def test_a_bound_on_a_plug_in_criterion_with_a_cap_is_solved_as_a_bound_on_a_sum(plugin):
    text = """semiring product(truth = lukasiewicz, cost = weighted); var x[1..40] in 0..1;
        for i in 1..40 { constraint (1 - x[i] / 50, 1 - x[i]); } solve where truth >= 0.9;"""
    (result,) = json.loads(run_scspl("-", "--json", path=[plugin], text=text))["results"]
    assert [int(row["criteria"]["cost"]) for row in result["solutions"]] == [40, 39, 38, 37, 36, 35]
    assert result["stats"]["methods"] == ["dynamic programming"]


@pytest.fixture
def broken_plugins(tmp_path):
    """A folder with a package whose entry points are all invalid, each in another way."""
    (tmp_path / "broken-1.dist-info").mkdir()
    (tmp_path / "broken-1.dist-info" / "METADATA").write_text("Name: broken\nVersion: 1\n")
    (tmp_path / "broken-1.dist-info" / "entry_points.txt").write_text(
        "[scspl.solvers]\nabsent = no_such_module:Solver\nnumber = math:pi\nquits = quits:Solver\n"
        "unfinished = scspl.solvers:Solver\n[scspl.semirings]\npi = math:pi\nfuzzy = math:sin\n"
    )
    (tmp_path / "quits.py").write_text("print('no licence')\nraise SystemExit(4)")
    return tmp_path


def test_broken_plugins_do_not_hide_the_others(plugin, broken_plugins):
    listing = json.loads(run_scspl("solvers", "--json", path=[plugin, broken_plugins]))
    entries = {entry["name"]: entry for entry in listing["solvers"] + listing["semirings"]}
    failed = {name for name, entry in entries.items() if entry["plugin"] and "error" in entry}
    assert failed == {"absent", "number", "quits", "unfinished", "pi", "fuzzy"}
    assert "no_such_module" in entries["absent"]["error"]
    assert entries["sampling"]["installed"]
    assert not entries["sampling"]["capabilities"]["complete"]
    assert [option["name"] for option in entries["sampling"]["options"]] == ["tries"]
    assert entries["lukasiewicz"]["summary"].startswith("Degrees of truth")
    text = run_scspl("solvers", path=[plugin, broken_plugins])
    assert "absent (plug-in, does not load)" in text
    assert "lukasiewicz (plug-in, installed)" in text


def test_the_command_lists_every_built_in_solver_and_how_to_install_it(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "ortools", None)
    assert solvers.main([]) == 0
    text = capsys.readouterr().out
    assert all(f"\n{name} (" in f"\n{text}" for name in BUILT_IN)
    assert "does not load" not in text
    assert "cpsat (not installed)" in text
    assert "pip install ortools" in text
    assert "none | tree" in text
    assert "time_limit" in text
