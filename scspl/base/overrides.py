"""Temporary changes to a record of settings."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any


@contextmanager
def overridden(record: ContextVar[Any], **changes: Any) -> Iterator[None]:
    """Replace fields of the named tuple in a context variable, for the length of a `with` block."""
    token = record.set(record.get()._replace(**changes))
    try:
        yield
    finally:
        record.reset(token)
