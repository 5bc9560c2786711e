"""The VS Code extension and the Vim plug-in."""

import json
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import scspl
from scspl.base.text import Source
from scspl.language.parsing.parser import parse

ROOT = Path(__file__).parents[2]
VSCODE, VIM = ROOT / "editor" / "vscode", ROOT / "editor" / "vim"
SNIPPETS = json.loads((VSCODE / "snippets.json").read_text())


@pytest.mark.parametrize("name", SNIPPETS)
def test_a_snippet_with_its_default_values_has_no_syntax_error(name):
    body = SNIPPETS[name]["body"]
    text = body if isinstance(body, str) else "\n".join(body)
    field = re.compile(r"\$\{(\d)(?::([^}]*)|\|(\w+)[^}]*)\}")
    defaults = {match[1]: match[2] or match[3] for match in field.finditer(text)}
    text = re.sub(r"\$(\d)", lambda match: defaults[match[1]], field.sub(r"$\1", text))
    statements, errors = parse(Source("", text))
    assert statements and not errors


def test_the_lock_file_names_no_registry():
    packages = json.loads((VSCODE / "package-lock.json").read_text())["packages"]
    assert [name for name, package in packages.items() if "resolved" in package] == []


def test_the_extension_packages_and_starts_the_server(tmp_path):
    if not (shutil.which("npm") and (VSCODE / "node_modules").is_dir()):
        pytest.skip("needs node, and `npm ci` in editor/vscode")
    package = tmp_path / "scspl.vsix"
    command = ["npm", "run", "--no-update-notifier", "package", "--", "--out", package]
    subprocess.run(command, cwd=VSCODE, stdin=subprocess.DEVNULL, timeout=300, check=True)
    with zipfile.ZipFile(package) as archive:
        archive.extractall(tmp_path)
    folder = tmp_path / "extension"
    manifest = (folder / "package.json").read_text()
    assert json.loads(manifest)["version"] == scspl.__version__
    assert [(folder / name).is_file() for name in re.findall(r'"\./(.*?)"', manifest)] == [True] * 4
    script = Path(__file__).with_name("extension.js")
    for trust, events in (("trusted", ["scspl lsp", "stop"] * 2), ("restricted", [])):
        assert json.loads(subprocess.check_output(["node", script, folder, trust])) == events


def run_in_vim(program, folder, text, *commands):
    """Run the commands in Vim or Neovim, and return the value of its variable `result`."""
    if not shutil.which(program):
        pytest.skip(f"needs {program}")
    (folder / "model.scsp").write_text(text, "utf-8")
    script = [
        f"set encoding=utf-8 runtimepath^={VIM}",
        f"let g:scspl_program = '{Path(sys.executable).with_name('scspl')}'",
        "filetype plugin indent on",
        *commands,
        "call writefile([json_encode(result)], 'out')",
        "qall!",
    ]
    (folder / "run.vim").write_text("\n".join(script), "utf-8")
    command = [program, "-N", "-u", "NONE", "-i", "NONE", "-n", "-es", "-S", "run.vim"]
    subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, timeout=120, check=True)
    return json.loads((folder / "out").read_text("utf-8"))


@pytest.fixture(autouse=True)
def temporary_config_folders(tmp_path, monkeypatch):
    for kind in ("CONFIG", "DATA", "STATE"):
        monkeypatch.setenv(f"XDG_{kind}_HOME", str(tmp_path))


in_vim_and_neovim = pytest.mark.parametrize("program", ["vim", "nvim"])


@in_vim_and_neovim
def test_vim_detects_the_file_type_and_indents(program, tmp_path):
    result = "let result = [&filetype, &commentstring, getline(1, '$')]"
    text = "for i in D { # }\nrequire x;\n}"
    found = run_in_vim(program, tmp_path, text, "edit model.scsp", "normal! gg=G", result)
    assert found == ["scsp", "# %s", ["for i in D { # }", "  require x;", "}"]]


@in_vim_and_neovim
@pytest.mark.parametrize(
    ("text", "lines", "complaint"),
    [("\n\nvar é in{a}\n;", ["var é in {a};"], ""), ("solve  solve", ["solve  solve"], "error[")],
)
def test_the_vim_format_command_formats_or_reports_an_error(
    program, tmp_path, text, lines, complaint
):
    attempt = "let why = ''\ntry\nScsplFormat\ncatch\nlet why = v:exception\nendtry"
    result = "let result = [getline(1, '$'), why]"
    found, why = run_in_vim(program, tmp_path, text, "edit model.scsp", attempt, result)
    assert found == lines
    assert complaint in why if complaint else not why


def test_neovim_shows_the_servers_diagnostics(tmp_path):
    pytest.importorskip("pygls")
    found = run_in_vim(
        "nvim",
        tmp_path,
        'semiring fuzzy;\nrequire "😀" == oops;',
        "runtime plugin/scsp.vim",
        "edit model.scsp",
        "lua vim.wait(60000, function() return #vim.diagnostic.get(0) > 0 end)",
        "let result = luaeval('vim.diagnostic.get(0)[1]')",
    )
    assert (found["lnum"], found["col"]) == (1, len('require "😀" == '.encode()))
    assert found["message"].startswith("`oops` is not declared")


def test_the_vim_plug_in_registers_the_server_with_vim_lsp(tmp_path):
    (tmp_path / "autoload").mkdir()
    stand_in = "function! lsp#register_server(server)\nlet g:result = a:server\nendfunction\n"
    (tmp_path / "autoload" / "lsp.vim").write_text(stand_in)
    commands = f"set runtimepath+={tmp_path}", "runtime plugin/scsp.vim", "doautocmd User lsp_setup"
    server = run_in_vim("vim", tmp_path, "", *commands)
    assert (server["cmd"][1:], server["allowlist"]) == (["lsp"], ["scsp"])
