"""Check that the examples in README.md and under docs/ run, and print what the pages show.

Each page runs from the top in a scratch folder that holds a copy of examples/ and of the
tutorial's marking/. The words after a block's opening fence say what the block is:

- `scsp`: a whole model, which must compile. If the next block is a `console` one whose first
  command names a NAME.scsp, the model is saved under that name instead, and may be faulty.
- `console`: `$ scspl` commands, each followed by all that it prints. A line of `...` stands for
  any number of lines.
- `csv NAME.csv`: saved under that name.
- `python`, `pycon`: executed, or run as a doctest, in one namespace for the page.
- anything else, `scsp fragment` and `sh` included: not checked.

SCSPL_UPDATE_DOCS=1 writes what the commands print into the pages, but not over a `...`.
"""

import contextlib
import difflib
import doctest
import io
import os
import re
import shlex
import shutil
import subprocess
import sys
import types
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from unittest import mock
from urllib.parse import unquote, urlsplit

import pytest
from markdown_it import MarkdownIt

from scspl import engine
from scspl.cli.main import main

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
MARKDOWN = MarkdownIt("commonmark").enable("table")
SHELL_SIGNS = re.compile(r"[|<>;&*$`#]")
ANY_LINES = "..."
NEED_THE_ENGINE = {"solvers.md", "8-big-problems.md"}

every_page = pytest.mark.parametrize("page", PAGES, ids=lambda p: p.relative_to(ROOT).as_posix())


@dataclass
class Block:
    """A fenced code block. `mark` has the words after the opening fence."""

    mark: list[str]
    text: str
    start: int  # The index of its first line in the page, which is its fence's line number.


def parse(page):
    return MARKDOWN.parse(page.read_text("utf-8"))


def blocks_of(page):
    return [
        Block(t.info.split(), t.content, t.map[0] + 1) for t in parse(page) if t.type == "fence"
    ]


def tidy(text):
    """Remove the time of a solve, which is printed only if the machine was slow."""
    return [
        re.sub(r"^( +methods?: .*), \d+\.\d s$", r"\1", line).rstrip()
        for line in text.rstrip().splitlines()
    ]


def commands_of(block):
    """Each command, the lines shown under it, and the index in the page of the first of those."""
    parts = re.split(r"^\$ (.*)\n", block.text, flags=re.MULTILINE)
    assert not parts[0], f"line {block.start}: a console block starts with '$ '"
    at = block.start
    for command, shown in zip(parts[1::2], parts[2::2], strict=True):
        yield command, tidy(shown), at + 1
        at += 1 + shown.count("\n")


def model_name(block):
    """The file that a console block's first command reads, unless it is a bundled one."""
    if block is None or block.mark != ["console"] or not block.text.startswith("$ scspl "):
        return None
    words = re.split(r"[|>\n]", block.text)[0].split()
    return next((word for word in words if re.fullmatch(r"[\w.-]+\.scsp", word)), None)


def run_in_process(arguments):
    """The exit status and the output of `scspl` with these arguments."""
    screen = io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True)
    with contextlib.redirect_stdout(screen), contextlib.redirect_stderr(screen):
        try:
            status = main(arguments)
        except SystemExit as stop:
            status = stop.code
    return status, screen.buffer.getvalue().decode()


def run(command):
    """The output of a command. Only a command that needs a shell is run in a subprocess."""
    if command.startswith("scspl ") and not SHELL_SIGNS.search(command):
        return run_in_process(shlex.split(command)[1:])[1]
    return subprocess.run(
        ["sh", "-c", f'scspl() {{ {shlex.quote(sys.executable)} -um scspl "$@"; }}\n{command}'],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        timeout=300,
    ).stdout


def has_gap(shown):
    return any(line.strip() == ANY_LINES for line in shown)


def matches(shown, printed):
    """Whether the printed lines equal the lines on the page, where `...` matches any lines."""
    pattern = "".join(
        r"(?:.*\n)*?" if line.strip() == ANY_LINES else re.escape(line) + "\n" for line in shown
    )
    return re.fullmatch(pattern, "".join(line + "\n" for line in printed)) is not None


def console_faults(block, edits):
    """Yield the errors of a `console` block. If a list of edits is given, an outdated output is
    added to that list instead."""
    for command, shown, at in commands_of(block):
        if not re.search(r"(^|[|;&] *)scspl\b", command) and not command.startswith("cat "):
            yield f"line {at}: only scspl and cat are run, so mark this block sh: {command}"
            continue
        printed = tidy(run(command))
        if matches(shown, printed):
            continue
        if edits is not None and not has_gap(shown):
            edits.append((at, len(shown), printed))
        else:
            diff = difflib.unified_diff(shown, printed, "shown", "printed", lineterm="")
            yield "\n".join([f"line {at}: $ {command}", *diff])


def model_faults(block, following):
    """Save a `scsp` block. Yield an error if no command reads it and it does not compile."""
    name = model_name(following)
    path = Path(name or f"line-{block.start}.scsp")
    path.write_text(block.text, "utf-8")
    if name is None:
        status, printed = run_in_process(["check", str(path)])
        if status != 0:
            yield f"line {block.start}: the model does not compile\n{printed}"


def doctest_faults(block, page, namespace):
    test = doctest.DocTestParser().get_doctest(block.text, {}, page.name, str(page), block.start)
    test.globs = namespace  # The parser would take a copy.
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    runner.run(test, out=report.append, clear_globs=False)
    return report


def rewrite(page, edits):
    """Apply the edits, each of which is (index of a line, number of old lines, new lines)."""
    lines = page.read_text("utf-8").splitlines()
    for at, length, printed in reversed(edits):
        margin = lines[at - 1].partition("$")[0]  # A block may be indented in a list.
        lines[at : at + length] = [(margin + line).rstrip() for line in printed]
    page.write_text("\n".join(lines) + "\n", "utf-8")


def block_faults(page, update=False):
    """Run a page's code blocks in the current folder, and return the error messages."""
    faults, edits = [], []
    module = types.ModuleType("docs_page")  # `dataclass` needs its module in sys.modules.
    blocks = blocks_of(page)
    with mock.patch.dict(os.environ, COLUMNS="80", NO_COLOR="1"):
        sys.modules[module.__name__] = module
        for block, following in zip(blocks, [*blocks[1:], None], strict=False):
            match block.mark:
                case ["scsp"]:
                    faults += model_faults(block, following)
                case ["console"]:
                    faults += console_faults(block, edits if update else None)
                case ["csv", name]:
                    Path(name).write_text(block.text, "utf-8")
                case ["python"]:
                    exec(compile("\n" * block.start + block.text, page, "exec"), vars(module))
                case ["pycon"]:
                    faults += doctest_faults(block, page, vars(module))
    if edits:
        rewrite(page, edits)
    return faults


def anchors_of(page):
    """The anchors that GitHub gives the headings, and those written in HTML."""
    anchors = set(re.findall(r'<\w+ (?:id|name)="([^"]+)"', page.read_text("utf-8")))
    tokens = parse(page)
    for opening, inline in pairwise(tokens):
        if opening.type == "heading_open":
            title = "".join(t.content for t in inline.children if t.type in ("text", "code_inline"))
            anchor = slug = re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-")
            repeats = 0
            while anchor in anchors:
                repeats += 1
                anchor = f"{slug}-{repeats}"
            anchors.add(anchor)
    return anchors


def link_faults(page):
    html = MARKDOWN.render(page.read_text("utf-8"))
    for link in re.findall(r'<(?:a|img)\b[^>]*?\b(?:href|src)="([^"]*)"', html):
        parts = urlsplit(link)
        if parts.scheme or parts.netloc:
            continue
        target = page.parent / unquote(parts.path) if parts.path else page
        anchor = unquote(parts.fragment)
        if not target.exists():
            yield f"{link}: no such file"
        elif anchor and target.suffix == ".md" and anchor not in anchors_of(target):
            yield f"{link}: no such heading"


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    shutil.copytree(ROOT / "docs/tutorial/marking", tmp_path / "marking")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@every_page
def test_the_examples_of_a_page_print_what_the_page_shows(page, scratch):
    if page.name in NEED_THE_ENGINE and not engine.available():
        pytest.skip("the engine is not built")
    if faults := block_faults(page, update=os.environ.get("SCSPL_UPDATE_DOCS") == "1"):
        pytest.fail("\n\n".join(faults), pytrace=False)


@every_page
def test_links_resolve(page):
    assert list(link_faults(page)) == []


# The following tests check that the checks above find mistakes.

MODEL = "```scsp\nsemiring weighted; var x in 1..2; constraint x + 40;\n```\n"


def write_page(folder, text):
    page = folder / "page.md"
    page.write_text(text, "utf-8")
    return page


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("```scsp\nvar x in;\n```\n", "does not compile"),
        (MODEL + "```console\n$ scspl m.scsp\nwrong\n```\n", "-wrong"),
        (MODEL + "```console\n$ scspl m.scsp | cat\n...\nwrong\n...\n```\n", "-wrong"),
        (MODEL + "```console\n$ scspl m.scsp\n```\n", "41"),
        ("```console\n$ true\n```\n", "mark this block sh"),
        ("```python\nx = 1\n```\n```pycon\n>>> x\n2\n```\n", "Got:\n    1"),
    ],
)
def test_a_page_with_a_wrong_example_is_reported(scratch, text, fault):
    assert fault in "".join(block_faults(write_page(scratch, text)))


def test_a_broken_link_is_caught(scratch):
    page = write_page(scratch, "# The `α` map\n[a](#the-α-map) [b](page.md#beta) ![c](gone.png)")
    assert list(link_faults(page)) == ["page.md#beta: no such heading", "gone.png: no such file"]


def test_updating_a_page_replaces_outputs_except_those_with_an_ellipsis(scratch):
    commands = "$ scspl m.scsp\n$ scspl m.scsp\n...\n$ scspl m.scsp\nstale\n"
    page = write_page(scratch, f"{MODEL}```console\n{commands}```\n")
    assert block_faults(page, update=True) == []
    assert block_faults(page) == []
    first, gap, last = (shown for _, shown, _ in commands_of(blocks_of(page)[1]))
    assert "41" in "".join(first)
    assert (gap, last) == ([ANY_LINES], first)
