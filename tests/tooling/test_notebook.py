"""The `%%scsp` cell magic, which runs a model in IPython or Jupyter."""

import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

pytest.importorskip("IPython")

from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output
from traitlets.config import Config

ROOT = Path(__file__).parents[2]
CHOICE = "semiring weighted;\nparam n = 2;\nvar x in 1..n;\nconstraint c: n - x + 1;\n"


@pytest.fixture(scope="module")
def shell(tmp_path_factory):
    shell = InteractiveShell.instance(
        config=Config(HistoryManager={"enabled": False}),
        ipython_dir=str(tmp_path_factory.mktemp("ipython")),
    )
    shell.run_line_magic("load_ext", "scspl")
    yield shell
    shell.restore_sys_module_state()
    InteractiveShell.clear_instance()


def run(shell, cell, flags=""):
    """Run a `%%scsp` cell. Return whether it succeeded, its rich outputs, and its printed text."""
    with capture_output() as captured:
        outcome = shell.run_cell(f"%%scsp {flags}\n{cell}")
    return outcome.success, [o.data for o in captured.outputs], captured.stdout + captured.stderr


def tables(output):
    """The HTML tables of a rich output, each as a list of rows of cell texts."""
    page = ElementTree.fromstring(output["text/html"])
    return [[[cell.text or "" for cell in row] for row in t.iter("tr")] for t in page.iter("table")]


def test_results_are_tables_with_a_text_fallback(shell):
    ok, (show, solve, evaluate), _ = run(shell, CHOICE + "show;\nsolve;\nevaluate x = 1;")
    assert ok
    assert tables(show) == [[["x", "level"], ["1", "2"], ["2", "1"]]]
    assert tables(solve)[0] == [["variable", "value"], ["x", "2"]]
    assert tables(evaluate) == [[["constraint", "level"], ["c (line 5)", "2"]]]
    assert solve["text/plain"].startswith("solve (line 7): optimal, level 1")


def test_a_sequence_is_shown_as_its_list(shell):
    cell = "semiring weighted; var r in sequence({a, b}); constraint position(b, r);"
    ok, (show, solve), _ = run(shell, cell + "show; solve;")
    assert ok
    assert tables(show) == [[["r", "level"], ["[a, b]", "2"], ["[b, a]", "1"]]]
    assert tables(solve)[0] == [["variable", "value"], ["r", "[b, a]"]]


def test_why_not_and_compare_are_shown(shell, tmp_path):
    (other := tmp_path / "other.scsp").write_text("semiring weighted; var x in 1..2;")
    ok, (why, compared), _ = run(shell, CHOICE + "why not x == 1;", f'--compare "{other}"')
    assert ok and compared["text/plain"].startswith("compare: below, this cell gives some")
    assert [table[1] for table in tables(why)[1:]] == [
        ["x", "2", "1"],
        ["c (line 5)", "1", "2", "worse"],
    ]


def test_an_array_is_shown_as_a_grid(shell):
    cell = "semiring boolean; var g[1..2, {a, b}] in 1..2; for i in 1..2 {"
    _, (solve,), _ = run(shell, cell + "require g[i, a] == i and g[i, b] == 2; }")
    assert tables(solve) == [[["g", "a", "b"], ["1", "1", "2"], ["2", "2", "2"]]]


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("abstraction-own", "variable"),
        ("abstraction-own-broken", "FAILS"),
        ("propagation-fuzzy", "level"),
        ("semiring-pareto", "level"),
    ],
)
def test_every_kind_of_result_is_shown(shell, name, cell):
    _, outputs, _ = run(shell, (ROOT / "tests" / "cases" / f"{name}.scsp").read_text("utf-8"))
    assert any(cell in row for output in outputs for table in tables(output) for row in table)


def test_flags_set_options_and_store_results_in_python_variables(shell):
    flags = "-D n=5 --solver enumerate --time-limit 60 -o found --model built -q"
    assert run(shell, CHOICE, flags) == (True, [], "")
    (result,) = shell.user_ns["found"]
    assert (result.solver, result.solutions[0].assignment) == ("enumerate", {"x": 5})
    assert shell.user_ns["built"].problem is result.problem
    run(shell, CHOICE, "--time-limit 0 -D n=5000 --solver enumerate -o found")
    assert shell.user_ns["found"][0].stopped == "time limit"


def test_in_a_parameter_braces_are_a_set_and_a_dollar_names_a_python_variable(shell):
    shell.user_ns.update(a=1, b=2, costs={"a": 3, "b": 0.5})
    cell = "semiring weighted; param s; param c; var x in s; constraint c[x]; show;"
    _, (show,), _ = run(shell, cell, "-D s={a,b} -D c=$costs")
    assert tables(show) == [[["x", "level"], ["a", "3"], ["b", "0.5"]]]


def test_markup_in_names_is_escaped(shell):
    symbol = '"<script>alert(1)</script>&"'
    _, (show,), _ = run(shell, f"semiring fuzzy; var x[{{{symbol}}}] in {{{symbol}}}; show;")
    assert tables(show) == [[[f"x[{symbol}]", "level"], [symbol, "1"]]]


def test_a_long_result_is_truncated_with_a_note(shell):
    _, (show,), _ = run(shell, CHOICE + "show;", "-D n=1000")
    assert len(tables(show)[0]) == 201
    assert "800 more rows" in show["text/html"]


@pytest.mark.parametrize(
    ("flags", "cell", "expected"),
    [
        ("", CHOICE + "require y > 1;", r"error\[undeclared-name\].*\n --> <cell>:6:9"),
        ("--solver enumerat", CHOICE, "did you mean `enumerate`"),
        ("-D m=1", CHOICE, "no parameter `m`"),
        ("-D n=$nothing", CHOICE, "no Python variable 'nothing'"),
        ("-D n", CHOICE, "name=value"),
        ("--time-limit nan", CHOICE, "seconds"),
        ("-o 1x", CHOICE, "Python variable"),
        ("--what", CHOICE, "unrecognized"),
        ("-D 'n", CHOICE, "quotation"),
    ],
)
def test_an_error_fails_the_cell_without_a_traceback(shell, flags, cell, expected):
    ok, outputs, printed = run(shell, cell, flags)
    assert (ok, outputs) == (False, [])
    assert re.search(expected, printed)
    assert "Traceback" not in printed and ".py" not in printed


def test_a_failed_run_deletes_the_python_variable_of_the_previous_result(shell):
    run(shell, CHOICE, "-o found")
    run(shell, CHOICE + "require", "-o found")
    assert "found" not in shell.user_ns


def test_the_example_notebook_runs(tmp_path, monkeypatch):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    notebook = nbformat.read(ROOT / "examples" / "notebook.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [o.data for cell in notebook.cells for o in cell.get("outputs", ())]
    _, dinner, front, levels, queens = outputs
    assert ["dish", "fish"] in tables(dinner)[0]
    assert tables(front)[0][1] == ["1", "(42, 10)", "bus", "train"]
    assert levels["text/plain"] == "[(42, 10), (60, 6), (110, 5), (160, 4)]"
    assert "expect true: holds" in queens["text/html"]


@pytest.mark.filterwarnings("error::scspl.ScsplWarning")
def test_each_warning_is_shown_once(shell, tmp_path):
    (other := tmp_path / "other.scsp").write_text("semiring fuzzy; var x in 1..2;")
    ok, _, printed = run(shell, "semiring fuzzy; var x in 1..2; solve; show;", f"--compare {other}")
    assert ok and printed.count("warning[unused-variable]") == 2
    assert printed.count("other.scsp:") == 1
