"""Changes to a record of settings that last for one block."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any


@contextmanager
def overridden(record: ContextVar[Any], **changes: Any) -> Iterator[None]:
    """`record` holds a named tuple."""
    token = record.set(record.get()._replace(**changes))
    try:
        yield
    finally:
        record.reset(token)
