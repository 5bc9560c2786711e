"""Lists the models and data files that the page offers: the examples, or a teacher's files."""

import shlex
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import scspl.examples
from scspl.formats import READ
from scspl.loading import format_of
from scspl.playground.workspace import TOO_BIG, Workspace, gathered, pieces

EXAMPLES = Path(scspl.examples.__file__).parent
MODELS = (".scsp", *READ)
DATA = (".csv", ".tsv", ".xlsx", ".json")


class CatalogueItem(NamedTuple):
    name: str
    summary: str
    workspace: Workspace
    """For a data file, the workspace has no command, and is added to the open workspace."""


def read_bundled(folder: Path) -> dict[str, bytes]:
    """The models and data under a folder of the package: the examples, or a part of the manual."""
    paths = sorted(folder.rglob("*"), key=lambda path: (path.parent, path.name))
    return {
        path.relative_to(folder).as_posix(): path.read_bytes()
        for path in paths
        if format_of(path) in (*MODELS, *DATA)
    }


def items(files: Mapping[str, bytes]) -> Iterator[CatalogueItem]:
    """Each model with the files that it names, and then the data that no model names."""
    models = {name: gathered([name], files) for name in files if format_of(Path(name)) in MODELS}
    parts = set()  # The files that a model names, and that do not name that model in turn.
    for name, needed in models.items():
        parts |= {part for part in needed if name not in gathered([part], needed)}
    for name, needed in models.items():
        # An included file is also a model if it has its own semiring.
        if name not in parts or "semiring" in pieces(needed[name], "statement"):
            yield _model(name, needed)
    for name in files:
        if name not in models and name not in parts:
            yield CatalogueItem(name, "", Workspace({name: files[name]}, ""))


def _model(name: str, files: Mapping[str, bytes]) -> CatalogueItem:
    comments = pieces(files[name], "comment") if name.lower().endswith(".scsp") else []
    summaries = (comment.strip("# ") for comment in comments[:1] if not TOO_BIG.match(comment, 2))
    command = shlex.quote(f"./{name}" if name.startswith("-") else name)
    too_big = any(map(TOO_BIG.search, comments))
    if too_big:  # Proving optimality would take too long, but the heuristics find a solution.
        command += " --time-limit 5"
    workspace = Workspace(files, command, too_big=too_big)
    return CatalogueItem(name, next(summaries, "")[:200], workspace)
