"""Builds the playground's web site, as a dictionary from file name to content.

Each model and each command of the manual is stored as a workspace: its files and its command line.
"""

import hashlib
import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import scspl
from scspl.playground import catalogue, manual, runtime
from scspl.tooling import words

_PAGE = Path(__file__).parent / "page"
_WORDS = {
    "statement": [*words.STATEMENTS],
    "keyword": [*words.CONTROL],
    "clause": [*words.CLAUSES],
    "word-operator": [*words.OPERATORS],
    "constant": [*words.CONSTANTS],
    "unit": [*words.UNITS, "_"],
    "function": [*words.FUNCTIONS],
    "semiring": [*words.SEMIRINGS],
    "map": [*words.MAPS],
}
"""The language's words by role, so that the page can highlight before Python has loaded."""


def build(models: Mapping[str, bytes], pyodide: runtime.Pyodide) -> dict[str, bytes]:
    """Return all files of the site. `models` are the files of a teacher's course, if any."""
    site = {p.name: p.read_bytes() for p in _PAGE.glob("*.*") if p.suffix != ".py"}
    site |= pyodide.files

    def add(folder: str, data: bytes, ending: str = "json") -> str:
        """Name a file by the hash of its content: caches stay valid, and nothing needs escaping."""
        name = f"{folder}/{hashlib.sha256(data).hexdigest()[:16]}.{ending}"
        site[name] = data
        return name

    def listed(items: Iterable[catalogue.CatalogueItem]) -> list[dict[str, Any]]:
        return [
            {
                "name": item.name,
                "summary": item.summary,
                "isData": not item.workspace.command,
                "tooBig": item.workspace.too_big,
                "address": add("models", _json(item.workspace.as_json())),
            }
            for item in items
        ]

    examples, pages = catalogue.read_bundled(catalogue.EXAMPLES), []
    for name, section in manual.page_sections().items():
        page = manual.render(name, examples)
        content = {"html": page.html, "workspaces": [w.as_json() for w in page.workspaces]}
        address = add("manual", _json(content))
        pages.append({"name": name, "title": page.title, "section": section, "address": address})
        site |= {f"manual/{path}": (manual.MANUAL / path).read_bytes() for path in page.pictures}
    archive = runtime.archive()
    site["site.json"] = _json(
        {
            "version": scspl.__version__,
            "python": {
                "pyodide": pyodide.address,
                "archive": add("python", archive, "zip"),
                "size": pyodide.size + len(archive),
            },
            "modelEndings": catalogue.MODELS,
            "words": _WORDS,
            "models": listed(catalogue.items(models)),
            "examples": listed(catalogue.items(examples)),
            "pages": pages,
        }
    )
    return site


def _json(content: object) -> bytes:
    return json.dumps(content, separators=(",", ":")).encode()
