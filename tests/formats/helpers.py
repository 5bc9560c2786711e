"""Reads and writes models in memory."""

from pathlib import Path

from scspl.base.text import Source, clean
from scspl.formats.writing import model_text
from scspl.loading import from_source
from scspl.model import Model


def read(ending, text):
    """The model in a text, in the format with the file extension `ending`."""
    name = f"no-such-folder/sample{ending}"
    return from_source(Source(name, clean(text)), {}, Path(name))


def round_trip(ending, model):
    """Write a model or a problem, and read it back. Also returns the warnings, as one text."""
    text, warnings = model_text(model if isinstance(model, Model) else Model(model), ending)
    return read(ending, text), "\n".join(warning.message for warning in warnings)
