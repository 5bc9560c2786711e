"""A compiled model: a problem, and the directives to run on it."""

from scspl.model.directives import Settings
from scspl.model.model import Model

__all__ = ["Model", "Settings"]
