"""`scspl playground`: what it writes, what it refuses, and what it serves.

The command writes a static web site that runs scspl in a browser with Pyodide. The *archive* is the
site's zip file with scspl and its libraries. `--models` adds a teacher's folder of models.
"""

import gzip
import hashlib
import http.client
import io
import json
import re
import shutil
import socket
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from scspl.base.errors import ScsplError
from scspl.cli.main import main
from scspl.playground import catalogue, manual, publishing, runtime
from scspl.playground.lessons import Lesson

ROOT = Path(__file__).parents[2]
archive = runtime.archive
"""The real function. The fixture `scratch` replaces it in `runtime` with a stub."""


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(runtime, "archive", lambda: b"tested apart")


def write_files(folder, files):
    for name, content in files.items():
        Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
        Path(folder, name).write_bytes(content.encode() if isinstance(content, str) else content)


def read_site_json(name):
    return json.loads(Path("site", name).read_text())


def listed_models():
    """For each name in the site's list of models: its entry in the list, and its files."""
    return {
        item["name"]: (item, dict(read_site_json(item["address"])["files"]))
        for item in read_site_json("site.json")["models"]
    }


def test_the_site_holds_every_example_and_lesson():
    assert main(["playground", "site"]) == 0
    index = read_site_json("site.json")
    examples = {item["name"] for item in index["examples"]}
    assert examples >= {path.name for path in ROOT.glob("examples/*.scsp")}
    assert index["python"]["pyodide"] == "https://cdn.jsdelivr.net/pyodide/v0.27.7/full/"
    pages = {page["name"]: read_site_json(page["address"])["html"] for page in index["pages"]}
    lessons = [name for name in pages if name.startswith("tutorial/")]
    assert len(pages) == len(list(ROOT.glob("docs/**/*.md")))
    listed = [(page["section"], page["name"]) for page in index["pages"]]
    assert listed[:2] == [("Contents", "README"), ("Getting started", "getting-started")]
    assert listed.index(("Background", "theory")) < listed.index(("For contributors", "flat-model"))
    assert lessons[:2] == ["tutorial/README", "tutorial/1-hard-to-soft"]
    for html in pages.values():
        for picture in re.findall(r'<img[^>]* src="([^"]*)"', html):
            assert Path("site", picture).is_file()
        for address in re.findall(r'<a href="([^"]*)"', html):
            if found := re.fullmatch(r"#page=(.*?)(?:&amp;at=(.*))?", address):
                assert not found[2] or f'data-anchor="{found[2]}"' in pages[found[1]]
            else:
                assert address.removeprefix("#example=") in examples or "://" in address


def test_the_archive_runs_with_only_numpy_added_and_contains_the_licences(tmp_path):
    zipped = zipfile.ZipFile(io.BytesIO(archive()))
    names = zipped.namelist()
    assert not [
        name
        for name in names
        if name.endswith((".so", ".pyc")) or name.startswith(("numpy", "ortools"))
    ]
    for record in {name.split("/")[0] for name in names if ".dist-info/" in name}:
        licences = [name for name in names if name.startswith(record) and "LICEN" in name.upper()]
        assert licences or record.startswith("scspl")
    zipped.extractall("unpacked")
    import numpy as np

    for folder in Path(np.__file__).parents[1].glob("numpy*"):
        Path("unpacked", folder.name).symlink_to(folder)
    command = [
        sys.executable,
        "-S",
        "-m",
        "scspl",
        "scspl/examples/seating.scsp",
        "--html",
        "r.html",
    ]
    done = subprocess.run(command, cwd="unpacked", capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert 'class="keyword"' in Path("unpacked/r.html").read_text("utf-8")


def test_a_teachers_models_are_published_with_their_data_files_and_nothing_else(capsys):
    model = (
        '# Café rota\nparam p = csv("../data/pay.txt"); # "marks.txt"\nparam q = csv("gone.csv");'
    )
    files = {
        "week 1/rota.scsp": model.encode("utf-16"),
        "data/pay.txt": b"caf\xe9,1\n",
        "-big.scsp": "# Too big for a browser.\nsemiring",
        "spare.csv": "a,1\n",
        "week 1/marks.txt": "private",
        ".git/old.scsp": "private",
        "~$open.xlsx": "private",
    }
    write_files("course", files)
    assert main(["playground", "site", "--models", "course", "--include", "course/spare.csv"]) == 0
    found = listed_models()
    assert set(found) == {"-big.scsp", "week 1/rota.scsp", "spare.csv"}
    item, contents = found["week 1/rota.scsp"]
    assert (item["summary"], read_site_json(item["address"])["command"]) == (
        "Café rota",
        "'week 1/rota.scsp'",
    )
    assert {name: data.encode("latin-1") for name, data in contents.items()} == {
        name: files[name] for name in ("week 1/rota.scsp", "data/pay.txt")
    }
    big, _ = found["-big.scsp"]
    assert (big["tooBig"], big["summary"], read_site_json(big["address"])["command"]) == (
        True,
        "",
        "./-big.scsp --time-limit 5",
    )
    assert found["spare.csv"][0]["isData"]
    assert not any(b"private" in path.read_bytes() for path in Path("site/models").iterdir())
    printed = capsys.readouterr()
    assert "added data/pay.txt" in printed.out and "`week 1/gone.csv`, which is not" in printed.err


def published_files():
    return {name for _, files in listed_models().values() for name in files}


def test_data_that_no_model_names_is_left_out(capsys):
    files = {
        "m.scsp.gz": gzip.compress(b'param p = csv("p.csv"); # "grades.csv"'),
        "p.csv": "a,1",
        "net.uai": "",
        "net.evid": "0",
        "grades.csv": "private",
        "old/grades.xlsx": "private",
    }
    write_files("course", files)
    assert main(["playground", "site", "--models", "course"]) == 0
    assert published_files() == {"m.scsp.gz", "p.csv", "net.uai", "net.evid"}
    printed = capsys.readouterr().out
    assert "left out grades.csv: no model names it" in printed and "old/grades.xlsx" in printed


def test_no_symbolic_link_is_followed_out_of_the_folder_unless_it_is_included(capsys):
    model = 'param a = csv("out.csv"); param b = csv("in.csv"); param c = csv("far/marks.csv");'
    write_files("course", {"m.scsp": model, "data/p.csv": "a,1", ".drafts/exam.scsp": "# private"})
    write_files("home", {"marks.csv": "private", "answers.scsp": "# private"})
    links = {
        "in.csv": "data/p.csv",
        "out.csv": "../home/marks.csv",
        "answers.scsp": "../home/answers.scsp",
        "exam.scsp": ".drafts/exam.scsp",
        "far": "../home",
        "loop": ".",
        "circle.scsp": "circle.scsp",
    }
    for name, target in links.items():
        Path("course", name).symlink_to(target)
    assert main(["playground", "site", "--models", "course"]) == 0
    assert published_files() == {"m.scsp", "in.csv"}
    printed = capsys.readouterr()
    assert "left out far: it is a link that leads out of the folder" in printed.out
    assert "`out.csv`, which is not in the site" in printed.err
    included = ["--include", "course/out.csv", "course/far/marks.csv"]
    assert main(["playground", "site", "--models", "course", *included]) == 0
    assert published_files() == {"m.scsp", "in.csv", "out.csv", "far/marks.csv"}


def test_the_archive_has_the_libraries_that_a_browser_can_use():
    packages = {name.split("/")[0] for name in zipfile.ZipFile(io.BytesIO(archive())).namelist()}
    assert packages >= {"chardet", "safer", "platformdirs"}
    assert not packages & {"pebble", "ortools", "pandas", "numpy"}


@pytest.mark.parametrize(
    ("name", "expected"), [("fast", "cannot load fast/core.abi3.so"), ("absent", "not installed")]
)
def test_a_compiled_or_missing_library_is_an_error(name, expected, monkeypatch):
    record = "fast/__init__.py,,\nfast/core.abi3.so,,\n"
    files = {"fast-1.dist-info/METADATA": "Name: fast\n", "fast-1.dist-info/RECORD": record}
    write_files("libraries", files | {"fast/__init__.py": "", "fast/core.abi3.so": ""})
    monkeypatch.syspath_prepend("libraries")
    monkeypatch.setattr(runtime, "_requirements", lambda _: [f"{name}>=1"])
    with pytest.raises(ScsplError, match=expected):
        archive()


def test_an_included_file_without_a_semiring_is_not_listed_as_a_model():
    files = {
        "a.scsp": b'include "base.scsp"; include "lib/rules.scsp";',
        "base.scsp": b"semiring fuzzy;",
        "lib/rules.scsp": b'param p = csv("p.csv");',
        "lib/p.csv": b"",
        "loop.scsp": b'include "loop.scsp";',
    }
    listed = {item.name: set(item.workspace.files) for item in catalogue.items(files)}
    assert list(listed) == ["a.scsp", "base.scsp", "loop.scsp"]
    assert listed["a.scsp"] == files.keys() - {"loop.scsp"}


def test_writing_again_removes_only_the_files_that_are_gone(monkeypatch):
    write_files(".", {"a.scsp": "# one", "answers.scsp": "# the secret", "site/CNAME": "mine"})
    assert main(["playground", "site", "--models", "."]) == 0
    Path("answers.scsp").unlink()
    assert main(["playground", "site", "--models", "."]) == 0
    assert set(listed_models()) == {"a.scsp"}
    assert not any(b"the secret" in path.read_bytes() for path in Path("site/models").iterdir())
    assert Path("site/CNAME").read_text() == "mine"


def test_a_damaged_list_of_written_files_deletes_nothing_outside_the_site():
    write_files(
        ".", {"keep": "", "site/.scspl-playground": f"../keep\n{Path('keep').resolve()}\n\n."}
    )
    publishing.write({"index.html": b""}, Path("site"))
    assert Path("keep").exists()


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("web", "index.html exists, and is not part of an earlier playground"),
        ("web/index.html", "it is not a folder"),
        ("web/index.html/site", "not a directory"),
        ("site --models nowhere", "there is no such folder"),
        ("site --models web", "holds no models"),
        ("site --models web --include web/no.csv", "there is no such file"),
        ("site --models web --include web", "it is not a file"),
        (f"site --models web --include {ROOT / 'README.md'}", "it is not under web"),
        ("site --pyodide web", "pyodide.js: no such file"),
    ],
)
def test_a_refused_command_changes_no_file(arguments, expected, capsys):
    write_files("web", {"index.html": "mine"})
    assert main(["playground", *arguments.split()]) == 1
    assert expected in capsys.readouterr().err
    assert [path.read_text() for path in Path().rglob("*") if path.is_file()] == ["mine"]


@pytest.mark.parametrize(
    "arguments",
    ["", "site --port 80", "--serve --port 65536", ". --models .", "site --include a.csv"],
)
def test_wrong_usage_exits_with_status_2(arguments):
    with pytest.raises(SystemExit) as stop:
        main(["playground", *arguments.split()])
    assert stop.value.code == 2


def fake_pyodide(version=runtime.VERSION, wheel=b"numpy"):
    packages = {
        name: {"file_name": f"{name}.whl", "sha256": hashlib.sha256(name.encode()).hexdigest()}
        for name in ("numpy", "lzma", "scipy")
    }
    files = dict.fromkeys(
        ["pyodide.js", "pyodide.asm.js", "pyodide.asm.wasm", "python_stdlib.zip", "scipy.whl"], ""
    )
    lock = json.dumps({"info": {"version": version}, "packages": packages})
    write_files("pyodide", files | {"pyodide-lock.json": lock, "numpy.whl": wheel})


def test_only_what_is_needed_of_pyodide_is_copied():
    fake_pyodide()
    assert main(["playground", "site", "--pyodide", "pyodide"]) == 0
    assert read_site_json("site.json")["python"]["pyodide"] == "pyodide/"
    assert {path.name for path in Path("site/pyodide").glob("*.whl")} == {"numpy.whl"}


@pytest.mark.parametrize(
    ("fault", "expected"),
    [({"version": "0.25.0"}, "holds Pyodide 0.25.0"), ({"wheel": b"num"}, "is damaged")],
)
def test_a_wrong_pyodide_is_refused(fault, expected, capsys):
    fake_pyodide(**fault)
    assert main(["playground", "site", "--pyodide", "pyodide"]) == 1
    assert expected in capsys.readouterr().err


def test_the_download_size_for_the_progress_bar_matches_the_real_pyodide(pyodide):
    assert runtime.local_pyodide(pyodide).size == runtime.OFFICIAL.size


def test_the_server_serves_the_site_and_no_other_file():
    write_files(".", {"private.txt": "x"})
    command = [sys.executable, "-m", "scspl", "playground", "--serve", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            port = int(re.search(r"http://127\.0\.0\.1:(\d+)/", server.stdout.readline())[1])
            answers = {}
            for path in ("/", "/main.js?v=1", "/private.txt"):
                connection = http.client.HTTPConnection("127.0.0.1", port)
                connection.request("GET", path)
                response = connection.getresponse()
                answers[path] = response.status == 200 and response.getheader("Content-Type")
                connection.close()
        finally:
            server.terminate()
    assert answers == {"/": "text/html", "/main.js?v=1": "text/javascript", "/private.txt": False}


def test_a_port_in_use_is_a_clear_error(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["playground", "--serve", "--port", str(taken.getsockname()[1])]) == 1
    assert "error[cannot-serve]" in capsys.readouterr().err


def test_a_lessons_command_gets_its_files_and_the_commands_that_write_them():
    lesson = Lesson({"dinner.scsp": b"old"})
    lesson.save("h.csv", "a,1")
    lesson.save("other.csv", "b,2")
    model = lesson.model('param h = csv("h.csv");', "$ scspl m.scsp --trace\nshown")
    assert (list(model.files), model.command) == (["m.scsp", "h.csv"], "m.scsp --trace")
    lesson.command("convert m.scsp m.wcsp")
    lesson.command("convert m.wcsp m.cfn")
    last = lesson.command("m.cfn")
    assert last.before == ("convert m.scsp m.wcsp", "convert m.wcsp m.cfn")
    assert list(last.files) == ["m.scsp", "h.csv"]
    assert lesson.command("examples/dinner.scsp").files == {"examples/dinner.scsp": b"old"}


def test_markup_in_the_code_of_a_lesson_is_escaped(tmp_path, monkeypatch):
    page = "# T\n```scsp\n# <i>\n```\n<!-- Too big for a browser. -->\n```console\n$ scspl a.scsp -D 's=\"x\"'\n<i>\n```\n"
    write_files(".", {"page.md": page})
    monkeypatch.setattr(manual, "MANUAL", tmp_path)
    rendered = manual.render("page", catalogue.read_bundled(catalogue.EXAMPLES))
    assert "<i>" not in rendered.html and '"x"' not in rendered.html
    assert [workspace.too_big for workspace in rendered.workspaces] == [True, True]


def test_the_bundled_editor_equals_a_new_build_from_its_npm_packages(tmp_path):
    folder = ROOT / "editor" / "playground"
    if not (folder / "node_modules").is_dir() or not (node := shutil.which("node")):
        pytest.skip("run `npm ci` in editor/playground")
    subprocess.run([node, "build.js", tmp_path], cwd=folder, check=True)
    for name in ("codemirror.js", "codemirror-licences.txt"):
        assert (tmp_path / name).read_bytes() == (
            ROOT / "scspl/playground/page" / name
        ).read_bytes()
