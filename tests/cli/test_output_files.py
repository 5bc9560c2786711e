"""No command loses a user's file, and a write that fails leaves everything as it was."""

import json
import os
import resource
import shutil
import stat
import subprocess
from pathlib import Path

import openpyxl
import pytest
from support.models import command

import scspl
from scspl.base.writing import write_file, write_output
from scspl.cli.main import main
from scspl.report.html import Page

MODEL = (
    "semiring weighted; param n = 2; var x[1..n] in 0..1; for i in 1..n { constraint x[i] + 1; }"
)
CONVERTED = ["out.scsp", "out.wcsp", "out.cfn", "out.wcnf", "out.mzn", "out.wcsp.gz", "out.cfn.xz", "out.scsp.bz2"]  # fmt: skip
COMMANDS = {
    **{f"out{e}": "m.scsp -D n={n} --output {out}" for e in (".xlsx", ".csv", ".json")},
    "out.html": "m.scsp -D n={n} --html {out}",
    **dict.fromkeys(CONVERTED, "convert m.scsp {out} -D n={n}"),
    "out.uai": "convert p.scsp {out} -D n={n}",
    "out.cnf": "convert b.scsp {out} -D n={n}",
    "out.txt": "generate queens -n {n} -o {out}",
}
"""For each output file, a command line that writes it. A different `n` gives different contents."""
MODELS = {
    "m.scsp": MODEL,
    "p.scsp": "semiring probabilistic; param n = 2; var x in 1..n; constraint 1 / (2 * x);",
    "b.scsp": "semiring boolean; param n = 2; var x[1..n] in {false, true}; for i in 1..n { require x[i]; }",
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (work := tmp_path / "work").mkdir()
    monkeypatch.chdir(work)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    for name, text in MODELS.items():
        Path(name).write_text(text)


def write(name, n=2):
    return main(COMMANDS[name].format(n=n, out=name).split())


def files():
    """The files that the test made, with their contents."""
    return {p.name: p.read_bytes() for p in Path().iterdir() if p.name not in MODELS}


@pytest.mark.parametrize("name", COMMANDS)
def test_unedited_output_is_replaced_without_a_backup(name, capsys):
    assert write(name) == 0
    first = files()
    assert write(name) == write(name, 3) == 0
    assert list(files()) == [name] and files() != first
    assert "backup" not in capsys.readouterr().err


@pytest.mark.parametrize("name", COMMANDS)
def test_unrelated_and_edited_files_are_kept(name, capsys):
    first, second = (name.replace("out", f"out.backup-{n}") for n in (1, 2))
    Path(name).write_bytes(b"my notes")
    assert write(name) == 0
    assert first in capsys.readouterr().err
    edited = bytearray(Path(name).read_bytes())
    edited[len(edited) // 2] ^= 1
    Path(name).write_bytes(edited)
    assert write(name) == 0
    assert second in capsys.readouterr().err
    assert write(name, 3) == 0
    assert files() == {first: b"my notes", second: edited, name: Path(name).read_bytes()}


def test_a_workbook_that_libreoffice_saved_is_kept(tmp_path):
    if not shutil.which("soffice"):
        pytest.skip("LibreOffice is not installed")
    write("out.xlsx")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    arguments = ["--headless", profile, "--convert-to", "xlsx", "--outdir", tmp_path, "out.xlsx"]
    subprocess.run(["soffice", *arguments], check=True, capture_output=True)
    Path("out.xlsx").write_bytes(saved := (tmp_path / "out.xlsx").read_bytes())
    assert write("out.xlsx") == 0
    assert files()["out.backup-1.xlsx"] == saved
    assert scspl.load("m.scsp").evaluate("out.backup-1.xlsx").level == 2


@pytest.mark.parametrize("name", ["out.xlsx", "out.json", "out.html", "out.csv", "out.wcsp"])
def test_without_a_cache_folder_at_worst_a_backup_is_kept(name, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(Path("m.scsp").absolute()))
    assert write(name) == write(name) == 0
    assert list(files()) == [name]
    assert write(name, 3) == 0
    assert len(files()) == (2 if name in ("out.csv", "out.wcsp") else 1)


def test_a_report_does_not_replace_a_generated_model():
    write("out.txt")
    model = files()["out.txt"]
    assert main(["m.scsp", "--html", "out.txt"]) == 0
    assert files()["out.backup-1.txt"] == model


def test_a_backup_gets_the_highest_number_and_links_and_permissions_stay():
    Path("plan.v2.backup-7.csv").write_text("old backup")
    Path("plan.v2.csv").write_text("private")
    Path("plan.v2.csv").chmod(0o600)
    Path("link.csv").symlink_to("plan.v2.csv")
    write_output("link.csv", b"new")
    assert Path("link.csv").is_symlink()
    assert files() == {
        "link.csv": b"new",
        "plan.v2.csv": b"new",
        "plan.v2.backup-7.csv": b"old backup",
        "plan.v2.backup-8.csv": b"private",
    }
    assert stat.S_IMODE(Path("plan.v2.csv").stat().st_mode) == 0o600


def test_a_new_file_has_the_usual_permissions():
    write_file("new", b"data")
    assert Path("new").stat().st_mode == Path("m.scsp").stat().st_mode


def test_a_pipe_is_written_in_place():
    assert "semiring" in command("generate", "queens", "-o", "/dev/stdout").stdout


def test_python_keeps_a_backup_and_warns():
    model = scspl.load("m.scsp")
    (result,) = model.run()
    for name, save in (("a.csv", lambda p: scspl.save(model, result, p)), ("b.html", Page(model).save)):  # fmt: skip
        Path(name).write_text("mine")
        with pytest.warns(scspl.ScsplWarning, match="backup-1"):
            assert [warning.code for warning in save(name)] == ["backup-kept"]
        assert save(name) == [] and files()[name.replace(".", ".backup-1.")] == b"mine"
    with pytest.raises(scspl.ScsplError, match="this run reads it"):
        Page(model).save("m.scsp")


@pytest.mark.parametrize(
    "arguments",
    ["top.scsp --html m.scsp", "top.scsp --html d.csv", "convert top.scsp m.scsp", "net.uai --html net.evid",
     "convert net.uai net.uai.gz"],
)  # fmt: skip
def test_a_file_that_the_run_reads_is_never_replaced(arguments, capsys):
    Path("top.scsp").write_text('include "m.scsp"; param d = csv("d.csv");')
    Path("d.csv").write_text("name,cost\nann,1\n")
    Path("net.uai").write_text("MARKOV 1 2 1 1 0 2 0.5 0.5")
    Path("net.evid").write_text("1 0 1")
    Path("net.uai.gz.evid").write_text("1 0 0")
    before = files()
    assert main(arguments.split()) == 1
    assert "this run reads" in capsys.readouterr().err
    assert files() == before and Path("m.scsp").read_text() == MODEL


def test_a_model_on_standard_input_is_never_replaced():
    with open("m.scsp") as model:
        assert "this run reads it" in command("-", "--html", "m.scsp", stdin=model).stderr
    assert not files() and Path("m.scsp").read_text() == MODEL


def test_old_evidence_stays_with_the_old_network():
    old = {"out.uai": "MARKOV 1 2 1 1 0 2 0.5 0.5", "out.uai.evid": "1 0 1", "out.evid": "1 0 0"}
    for name, text in old.items():
        Path(name).write_text(text)
    assert write("out.uai") == 0
    assert set(files()) == {"out.uai", *(name.replace("out", "out.backup-1") for name in old)}
    for name, value in (("out.uai", 0), ("out.backup-1.uai", 1)):
        (result,) = scspl.load(name).run()
        assert list(result.solutions[0].assignment.values()) == [value]


@pytest.mark.parametrize("ending", ["require false;", "solve using cuts;", "not a model"])
@pytest.mark.parametrize("name", ["out.xlsx", "out.csv"])
def test_a_run_without_an_answer_warns_that_the_output_file_is_from_an_earlier_run(
    name, ending, capsys
):
    Path("m.scsp").write_text(MODEL + ending)
    write(name)
    assert "earlier run" not in capsys.readouterr().err
    Path(name).write_text("old")
    write(name)
    assert "from an earlier run" in capsys.readouterr().err
    assert files() == {name: b"old"}


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--output a.json --html ./a.json", "both `--output` and `--html`"),
        ("--html nowhere/a.html", "no such folder"),
        ("--html .", "it is a folder"),
        ("--output m.scsp/a.csv", "no such folder"),
        (f"--output {'a' * 300}.csv", "too long"),
        ("--output /proc/a.csv", "cannot write /proc/a.csv"),
    ],
    ids=range(6),
)
def test_an_unwritable_target_is_reported_before_the_solve(flags, expected, capsys):
    assert main(["m.scsp", *flags.split()]) == 1
    printed, complaints = capsys.readouterr()
    assert expected in complaints and not printed and not files()


@pytest.mark.skipif(os.geteuid() == 0, reason="root may write any file")
def test_a_read_only_file_is_refused(capsys):
    Path("out.csv").write_text("locked")
    Path("out.csv").chmod(0o444)
    assert write("out.csv") == 1
    assert not capsys.readouterr().out and files() == {"out.csv": b"locked"}


@pytest.mark.parametrize("name", ["out.xlsx", "out.csv", "out.json", "out.html", "out.wcsp"])
def test_a_failed_write_leaves_the_old_file_and_nothing_else(name, tmp_path):
    Path(name).write_text("mine")
    (temporary := tmp_path / "temporary").mkdir()
    done = command(
        *COMMANDS[name].format(n=500, out=name).split(),
        env={**os.environ, "TMPDIR": str(temporary)},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)),
    )
    assert done.returncode == 1 and f"cannot write {name}: file too large" in done.stderr
    assert "Traceback" not in done.stderr
    assert files() == {name: b"mine"} and not list(temporary.iterdir())


@pytest.mark.parametrize("ending", [".xlsx", ".csv", ".json"])
def test_line_ends_and_odd_spaces_are_read_back(ending):
    middles = [r"\u{d}", r"\n", r"\u{d}\n", r"\u{2028}", r"\u{85}", r"\u{a0}", " ", r"\u{200b}", ""]
    values = ", ".join(f'"a{middle}b"' for middle in middles)
    model = scspl.loads(
        f"semiring weighted; domain D = {{{values}}}; var v[D] in D; for d in D {{ require v[d] == d; }}"
    )
    (result,) = model.run()
    scspl.save(model, result, f"a{ending}")
    assert len(result.solutions[0].assignment) == len(middles)
    assert model.evaluate(f"a{ending}").assignment == result.solutions[0].assignment


def test_a_no_break_space_in_json_matches_a_space_in_the_model():
    Path("a.json").write_text(json.dumps({'v["a\u00a0b"]': "a\u00a0b"}))
    model = scspl.loads('semiring fuzzy; var v[{"a b"}] in {"a b", c};')
    assert model.evaluate("a.json").assignment == {'v["a b"]': "a b"}


@pytest.mark.parametrize("text", ["x" * 32_768, "😀" * 17_000], ids=["ascii", "two UTF-16 units"])
def test_an_output_too_long_for_a_cell_is_split_on_another_sheet(text):
    model = scspl.loads(f"{MODEL} param text; output note = text;", text=text)
    scspl.save(model, model.run()[0], "a.xlsx")
    book = openpyxl.load_workbook("a.xlsx")
    assert book["note"]["A2"].value == "see text 1 on the sheet Long texts"
    number, *parts = (cell.value for cell in book["Long texts"][2])
    assert number == 1 and "".join(parts) == text


def test_a_value_too_long_for_a_cell_is_an_error():
    def save(length, name):
        model = scspl.loads("semiring fuzzy; param t; var x in {t};", t="x" * length)
        scspl.save(model, model.run()[0], name)
        return len(model.evaluate(name).assignment["x"])

    assert save(32_767, "a.xlsx") == 32_767 and save(32_768, "a.json") == 32_768
    with pytest.raises(scspl.ScsplError, match="too long for a cell"):
        save(32_768, "b.xlsx")
    assert "b.xlsx" not in files()
