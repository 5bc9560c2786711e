"""Behaviour that is specific to a browser. test_pyodide.py runs these tests."""

from importlib import import_module

import pytest

import scspl
from scspl.base import host
from scspl.cli.main import main
from scspl.solvers.registry import BUILT_IN, find_solver

pytestmark = pytest.mark.skipif(not host.IN_BROWSER, reason="for Pyodide")

SMALL = "semiring weighted; var x in 1..3; constraint x;"


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_solver_runs_or_says_that_it_needs_the_installed_command(name):
    if missing := find_solver(name).missing():
        assert missing == host.ELSEWHERE
    else:
        model = scspl.loads("semiring fuzzy; var x in 1..3; constraint x / 3;")
        assert model.run(solver=name)[0].solutions[0].level == 1


@pytest.mark.parametrize("settings", [{"jobs": 2}, {"cluster": "nowhere"}])
def test_jobs_and_clusters_are_refused(settings):
    with pytest.raises(scspl.ScsplError, match="a browser cannot start"):
        scspl.loads(SMALL).run(**settings)


def test_no_message_suggests_installing_anything(capsys):
    assert main(["solvers"]) == 0
    queens = "semiring boolean; var q[1..10] in 1..10; for i in 1..10, j in i+1..10 { require q[i] != q[j] and abs(q[i] - q[j]) != j - i; }"
    (result,) = scspl.loads(queens).run()
    assert (result.status, result.warnings) == ("optimal", ())
    printed = capsys.readouterr().out
    assert "pip" not in printed and "compiler" not in printed


@pytest.mark.parametrize("encoding", ["cp1251", "utf-16", "utf-16-le"])
def test_an_encoding_is_detected_and_the_answer_written(encoding, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "p.csv").write_bytes("товар,цена\nхлеб,3\nмолоко,2\n".encode(encoding))
    model = 'semiring weighted; param p = csv("p.csv"); var x in keys(p); constraint p[x];'
    (tmp_path / "m.scsp").write_text(model)
    assert main(["m.scsp", "--output", "plan.csv"]) == 0
    assert "молоко" in (tmp_path / "plan.csv").read_text("utf-8")


def test_the_libraries_come_from_the_sites_archive():
    """The host's libraries are mounted at /libraries to provide pytest. An import from there would
    hide that the site's archive lacks a library."""
    for name in ("chardet", "platformdirs", "safer"):
        assert not import_module(name).__file__.startswith("/libraries")
