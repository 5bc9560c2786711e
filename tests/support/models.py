"""Short ways to run a model's text."""

import json
import subprocess
import sys

import pytest

import scspl
from scspl.report.directives import json_entry

COMMAND = [sys.executable, "-m", "scspl"]


def results(text, **settings):
    """As JSON gives them."""
    return json.loads(
        json.dumps([json_entry(result) for result in scspl.loads(text).run(**settings)])
    )


def errors(text):
    with pytest.raises(scspl.ScsplError) as raised:
        scspl.loads(text).run()
    return [d for d in raised.value.diagnostics if d.severity == "error"]


def said(diagnostic):
    return f"{diagnostic.message} {diagnostic.hint}"


def command(*arguments, **options):
    """The command line in a process of its own."""
    options = {"capture_output": True, "encoding": "utf-8", "timeout": 120, **options}
    return subprocess.run([*COMMAND, *map(str, arguments)], **options)
