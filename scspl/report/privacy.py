"""Keeps the user's folders and unused data out of reports and saved answers, which get shared."""

import os
import re

from scspl.base.errors import Diagnostic, Place
from scspl.base.text import Source

_PATH_START = re.compile(r"""(?<![^\s("'=#])(?:[A-Za-z]:)?[/\\]+(?=[^\s/\\])""")
"""Matches the start of an absolute path, such as the first slash of `/home/ann/plan.csv`."""
_SEPARATORS = re.compile(r"[/\\]+")
_LONGEST_PATH = 4096


def file_name(path: str) -> str:
    """Return a relative path unchanged, and only the last part of an absolute path."""
    return os.path.basename(path) if os.path.isabs(path) else path


def without_folders(text: str, replacement: str = "") -> str:
    """Replace the folders of each absolute path in a text.

    A folder's name may have spaces, so only the file system can tell where the folders end. Text
    such as `/day` or `1 /2` starts with no existing folder, and is left alone.
    """
    parts, done = [], 0
    for start in _PATH_START.finditer(text):
        if start.start() < done:
            continue
        end = None
        for separator in _SEPARATORS.finditer(text, start.end(), start.end() + _LONGEST_PATH):
            if not os.path.isdir(text[start.start() : separator.end()]):
                break
            end = separator.end()
        if end:
            parts += [text[done : start.start()], replacement]
            done = end
    return "".join([*parts, text[done:]])


def shareable(diagnostic: Diagnostic) -> Diagnostic:
    """The diagnostic without absolute paths in its message, its hint and its place's file."""
    place, hint = diagnostic.place, diagnostic.hint
    return diagnostic._replace(
        message=without_folders(diagnostic.message),
        hint=hint and without_folders(hint),
        place=place and place._replace(file=file_name(place.file)),
    )


def excerpt(place: Place, model: Source | None) -> str | None:
    """Return the text that a report quotes at a diagnostic's place: None for the whole line, ""
    for nothing. A line of a data file may have private columns, so at most one cell is quoted."""
    in_model = place.file.endswith(".scsp") or (model is not None and place.file == model.name)
    if in_model and without_folders(place.text) == place.text:
        return None
    marked = place.text[place.column - 1 :][: place.length] if place.column else ""
    if in_model:
        return without_folders(marked, "…/")
    # Length 1 is the default of a `Place`, so it need not cover a whole cell.
    is_cell = place.length > 1 and marked.strip() != place.text.strip()
    return marked if is_cell else ""
