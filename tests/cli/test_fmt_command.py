"""The command `scspl fmt`, which formats model files in place."""

import gzip
import io
import os
import sys

import pytest

from scspl.cli.main import main

UNFORMATTED = "# café\nvar x in{a,é};\n\nsolve ;"
FORMATTED = "# café\nvar x in {a, é};\n\nsolve;\n"


@pytest.fixture
def model(tmp_path):
    path = tmp_path / "model.scsp"
    path.write_bytes(UNFORMATTED.encode())
    return path


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "codec"),
    [("", codec) for codec in ("utf-8", "cp1252", "utf-16-le", "utf-16-be")]
    + [("\ufeff", c) for c in ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")],
)
def test_a_file_keeps_its_encoding_and_line_endings(model, mark, codec, line_end):
    model.write_bytes((mark + UNFORMATTED.replace("\n", line_end)).encode(codec))
    assert main(["fmt", str(model)]) == 0
    assert model.read_bytes() == (mark + FORMATTED.replace("\n", line_end)).encode(codec)


def test_check_lists_only_unformatted_files_and_writes_nothing(model, capsys):
    tidy = model.with_name("tidy.scsp")
    tidy.write_bytes(FORMATTED.encode())
    assert main(["fmt", "--check", str(tidy)]) == 0
    assert main(["fmt", str(model), "--check", str(tidy)]) == 1
    assert capsys.readouterr().out == f"{model}: would be reformatted\n"
    assert model.read_bytes() == UNFORMATTED.encode()


def test_a_formatted_file_is_not_rewritten(model):
    model.write_bytes(FORMATTED.encode())
    os.utime(model, (1, 1))
    assert main(["fmt", str(model)]) == 0
    assert model.stat().st_mtime == 1


def test_links_and_permissions_stay(model):
    model.chmod(0o640)
    link = model.with_name("link.scsp")
    link.symlink_to(model)
    assert main(["fmt", str(link)]) == 0
    assert link.is_symlink()
    assert (model.read_bytes(), model.stat().st_mode & 0o777) == (FORMATTED.encode(), 0o640)


@pytest.mark.parametrize(
    ("name", "data", "code"),
    [
        ("a.scsp", b"var x in{a}\nsolve;", "missing-semicolon"),
        ("a.scsp", b"solve ;\0\xff\xfe", "encoding"),
        ("a.scsp", b"param p=" + b"(" * 100_000, "limit"),
        ("a.scsp", gzip.compress(b"solve ;"), "unformattable"),
        ("a.scsp.gz", gzip.compress(b"solve ;"), "unformattable"),
        ("a.wcsp", b"p 1 2 0 1\n2\n", "unformattable"),
    ],
    ids=range(6),
)
def test_a_file_that_cannot_be_formatted_is_left_unchanged(model, capsys, name, data, code):
    bad = model.with_name(name)
    bad.write_bytes(data)
    assert main(["fmt", str(bad), str(model)]) == 1
    assert f"error[{code}]" in capsys.readouterr().err
    assert (bad.read_bytes(), model.read_bytes()) == (data, FORMATTED.encode())


def test_a_missing_file_and_a_folder_are_errors(tmp_path, capsys):
    assert main(["fmt", str(tmp_path / "none.scsp"), str(tmp_path)]) == 1
    assert capsys.readouterr().err.count("error[unreadable-file]") == 2


def test_a_full_disk_damages_nothing(model, monkeypatch, capsys):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    assert main(["fmt", str(model)]) == 1
    assert "no space left" in capsys.readouterr().err
    assert model.read_bytes() == UNFORMATTED.encode()
    assert list(model.parent.iterdir()) == [model]


@pytest.mark.parametrize(
    ("flags", "given", "status", "printed"),
    [
        ([], UNFORMATTED, 0, FORMATTED),
        ([], "var  x", 1, "var  x"),
        (["--check"], FORMATTED, 0, ""),
        (["--check"], UNFORMATTED, 1, "<stdin>: would be reformatted\n"),
    ],
)
def test_standard_input_is_formatted_to_standard_output(
    monkeypatch, capsys, flags, given, status, printed
):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(given.encode())))
    assert main(["fmt", "-", *flags]) == status
    assert capsys.readouterr().out == printed
