"""Helpers that run a model from its text, or run the `scspl` command."""

import json
import subprocess
import sys

import pytest

import scspl
from scspl.report.directives import json_entry

COMMAND = [sys.executable, "-m", "scspl"]


def results(text, **settings):
    """Run a model, and return its results as parsed JSON."""
    return json.loads(
        json.dumps([json_entry(result) for result in scspl.loads(text).run(**settings)])
    )


def errors(text):
    """Run a model that must fail, and return its errors."""
    with pytest.raises(scspl.ScsplError) as raised:
        scspl.loads(text).run()
    return [d for d in raised.value.diagnostics if d.severity == "error"]


def message_and_hint(diagnostic):
    """The message and the hint of a diagnostic, as one string."""
    return f"{diagnostic.message} {diagnostic.hint}"


def command(*arguments, **options):
    """Run the `scspl` command in a subprocess."""
    options = {"capture_output": True, "encoding": "utf-8", "timeout": 120, **options}
    return subprocess.run([*COMMAND, *map(str, arguments)], **options)
