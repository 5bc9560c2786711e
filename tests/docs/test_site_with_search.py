"""MkDocs builds the manual into a web site with search."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def test_the_site_builds_without_a_warning_and_indexes_the_terms_of_the_field(tmp_path):
    pytest.importorskip("mkdocs")
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    built = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr

    sections = json.loads((tmp_path / "search/search_index.json").read_text("utf-8"))["docs"]
    text = " ".join(section["text"] for section in sections)
    for term in ["weighted CSP", "Max-CSP", "induced width", "treewidth", "MPE"]:
        assert term in text
    assert "```" not in text, "a code block was shown as ordinary text"
    assert (tmp_path / "examples/cuts.scsp").is_file()
