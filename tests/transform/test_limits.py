"""Transformations respect the time limit and the memory limit."""

import pytest

import scspl
from scspl.base.budget import Budget, Stopped
from scspl.cli import progress
from scspl.cli.main import main
from scspl.core import Linear, Table
from scspl.core.results import Progress
from scspl.semirings import WEIGHTED
from scspl.transform import Takes, lower, tabulated

SLOW = "semiring weighted; var a, b in 1..2000; var s in 1..2; constraint a / b; abstraction t = threshold(5);"
"""A model whose constraint has four million tuples."""


def test_tabulating_a_large_formula_checks_the_time_limit_repeatedly(monkeypatch):
    problem = scspl.loads("semiring weighted; var a, b in 1..700; constraint a * b mod 7;").problem
    checks = []
    monkeypatch.setattr("scspl.base.budget.check_time", lambda: checks.append(1))
    (table,) = tabulated(problem).constraints
    assert len(checks) > 10
    assert all(
        table.level_at([a, b]) == (a + 1) * (b + 1) % 7 for a in (0, 46, 699) for b in (3, 699)
    )


@pytest.mark.parametrize("takes", [Takes.STRUCTURES, Takes.TABLES], ids=str)
def test_a_decomposition_can_be_stopped(takes):
    problem = scspl.loads("semiring weighted; var a, b in 0..9000; constraint max(a, b);").problem
    problem = tabulated(problem)
    with pytest.raises(Stopped), Budget(0):
        lower(problem, takes)


@pytest.mark.parametrize(
    ("directive", "message"),
    [
        ("show for s;", "ran out of time"),
        ("propagate;", "time limit"),
        ("propagate via t;", "time limit"),
        ("bound via t;", "time limit"),
        ("solve using elimination;", "time limit"),
        ("var r in sequence(1..30); constraint r[1]; bound via t;", "time limit"),
        ("var r in sequence(1..30); constraint r[1]; propagate via t;", "time limit"),
    ],
)
def test_no_table_is_made_once_the_time_is_up(directive, message, tmp_path, capsys, monkeypatch):
    def refuse(*_):
        raise AssertionError("a table is made")

    (path := tmp_path / "model.scsp").write_text(SLOW + directive)
    monkeypatch.setattr("scspl.transform.tabulation.tabulate", refuse)
    main([str(path), "--time-limit", "0.000001"])
    assert message in "".join(capsys.readouterr())


def test_tables_are_replaced_by_structures_when_they_are_too_large_together(resize):
    def kinds():
        text = """semiring weighted; var x[1..20] in 1..4;
        for i in 1..15 { require count(x[j] == 1 for j in i..i + 5) <= 1; }"""
        return set(map(type, tabulated(scspl.loads(text).problem).constraints))

    assert kinds() == {Table}
    resize(together=1_000_000)
    assert kinds() == {Linear}


def test_a_decomposition_respects_the_memory_limit(monkeypatch):
    problem = scspl.loads("semiring weighted; var a, b in 0..9000; constraint a * b;").problem
    monkeypatch.setenv("SCSPL_LIMIT_MEMORY", "1000000")
    with pytest.raises(scspl.ScsplError, match="`memory` limit"):
        lower(problem, Takes.STRUCTURES)


def test_a_long_search_says_how_to_end_it(capsys):
    line = progress.ProgressLine(WEIGHTED, endless=True)
    line.update(Progress(0, (3,), 1))
    assert "Ctrl-C" in line.text(60) and "Ctrl-C" not in line.text(2)
    reminder = progress.Reminder()
    for seconds in (0, 100, 100):
        with reminder:
            reminder.update(Progress(seconds, (3,), 1))
            if seconds and reminder._timer:
                reminder._timer.join()
    assert capsys.readouterr().err.count("Ctrl-C stops and shows") == 1
