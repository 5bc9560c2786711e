"""The command `scspl convert`, which writes a model in another file format."""

import gzip
import lzma
import os
from pathlib import Path

import pytest

import scspl
from scspl.cli.main import main

MODEL = """param n = 2; semiring weighted; var dish in {fish, steak};
constraint price: dish { fish -> n; steak -> 7; }"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SCSPL_LIMIT_FILE", "1e6")  # monkeypatch then also undoes `--limit file`.
    Path("in.scsp").write_text(MODEL)


@pytest.mark.parametrize(
    ("name", "unpack"),
    [("a.cfn", bytes), ("a.CFN.gz", gzip.decompress), ("1 a.cfn.xz", lzma.decompress)],
)
def test_converts_quietly_with_parameters(name, unpack, capsys):
    assert main(["convert", "in.scsp", name, "-D", "n=5"]) == 0
    assert capsys.readouterr() == ("", "")
    assert b'"fish"' in unpack(Path(name).read_bytes())
    assert scspl.load(name).run()[0].solutions[0][:2] == ({"dish": "fish"}, 5)


def test_a_warning_lists_what_the_target_format_loses(capsys):
    Path("in.scsp").write_text(f"{MODEL} solve all; show;")
    assert main(["convert", "in.scsp", "a.wcsp", "-D", "n=1/3"]) == 0
    stderr = capsys.readouterr().err
    for loss in ("3 * level", "`dish` is 0", "`steak` is 1", "labels", "`all`, `show`"):
        assert loss in stderr


@pytest.mark.parametrize(
    ("text", "flags", "code"),
    [
        ("semiring fuzzy; var x in 1..2;", [], "cannot-convert"),
        ("semiring weighted; var x in", [], "syntax"),
        ("semiring weighted; var x in 1..999; constraint x;", ["--limit", "file=500"], "limit"),
        (
            "semiring weighted; var x[1..30] in 1..3; constraint size(union({x[1]}, {a for a in x}));",
            [],
            "limit",
        ),
    ],
)
def test_a_failure_leaves_the_target_file_unchanged(text, flags, code, capsys):
    Path("in.scsp").write_text(text)
    Path("a.wcsp").write_text("precious")
    assert main(["convert", "in.scsp", "a.wcsp", *flags]) == 1
    assert f"error[{code}]" in capsys.readouterr().err
    assert Path("a.wcsp").read_text() == "precious"
    assert sorted(os.listdir()) == ["a.wcsp", "in.scsp"]


def test_never_overwrites_its_input():
    os.symlink("in.scsp", "link.scsp")
    assert main(["convert", "in.scsp", "link.scsp"]) == 1
    assert Path("in.scsp").read_text() == MODEL


def test_an_unknown_file_extension_is_a_usage_error(capsys):
    with pytest.raises(SystemExit) as caught:
        main(["convert", "in.scsp", "a.lp"])
    assert caught.value.code == 2
    assert ".mzn" in capsys.readouterr().err


def test_a_missing_folder_is_an_error(capsys):
    assert main(["convert", "in.scsp", "nowhere/a.cfn"]) == 1
    assert "unwritable-file" in capsys.readouterr().err


def test_an_old_evidence_file_that_would_apply_to_the_new_uai_file_is_renamed(capsys):
    Path("a.evid").write_text("1 0 1")
    assert main(["convert", "in.scsp", "a.uai"]) == 0
    assert "a.backup-1.evid" in capsys.readouterr().err
    assert not Path("a.evid").exists()
