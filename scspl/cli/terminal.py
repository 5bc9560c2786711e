"""Standard output and error: encodings, colour, and exit statuses."""

import codecs
import io
import os
import sys
from collections.abc import Iterable, Sequence
from typing import TextIO

from scspl.base.errors import Diagnostic, ScsplError
from scspl.report.diagnostics import render_diagnostic
from scspl.report.style import Style

FAILED, UNMET, INTERRUPTED, PIPE_CLOSED = 1, 3, 130, 141
"""Exit statuses. `UNMET` is for a failed `expect`, `check` or `compare`."""

_ASCII = {"α": "alpha", "γ": "gamma", "×": "*", "⊖": "(-)", "≈": "~", "…": "...", "≤": "<="}


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    text = error.object[error.start : error.end]
    return "".join(_ASCII.get(c, f"\\u{{{ord(c):x}}}") for c in text), error.end


def prepare() -> None:
    """Set up the output so that neither an unencodable character nor a long integer raises."""
    codecs.register_error("scspl", _spell_out)
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, io.StringIO())
        elif isinstance(stream := getattr(sys, name), io.TextIOWrapper):
            stream.reconfigure(errors="scspl")
    sys.set_int_max_str_digits(0)


def abandon_output() -> None:
    """Redirect a broken standard output, so that Python's final flush does not fail again."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def is_interactive(stream: TextIO) -> bool:
    return stream.isatty() and os.environ.get("TERM") != "dumb"


def style_of(stream: TextIO) -> Style:
    if not is_interactive(stream):
        return getattr(stream, "style", Style())  # The playground's stream has a style.
    width = os.get_terminal_size(stream.fileno()).columns
    return Style(colour=not os.environ.get("NO_COLOR"), width=max(width, 40) if width else 100)


def complain(diagnostics: Iterable[Diagnostic]) -> None:
    for diagnostic in diagnostics:
        print(render_diagnostic(diagnostic, style_of(sys.stderr)), file=sys.stderr)


def diagnose(error: Exception) -> Sequence[Diagnostic]:
    """Convert any exception to diagnostics. With SCSPL_DEBUG set, an internal error is raised."""
    if isinstance(error, ScsplError):
        return error.diagnostics
    if isinstance(error, MemoryError):
        hint = "try another solver, or a smaller model"
        return [Diagnostic("limit", "the machine ran out of memory", hint)]
    if os.environ.get("SCSPL_DEBUG"):
        raise error
    hint = "this is a bug in scspl: please report it; SCSPL_DEBUG=1 prints the traceback"
    return [Diagnostic("internal", f"{type(error).__name__}: {error}", hint)]
