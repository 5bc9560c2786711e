"""Pauses Python's garbage collector, whose passes make building a large structure quadratic."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        # `get_freeze_count` visits every frozen object, so it is skipped for a small structure.
        if collecting and gc.get_count()[0] > 50_000 and not gc.get_freeze_count():
            gc.freeze()  # Freezing and unfreezing moves the new objects to the oldest generation.
            gc.unfreeze()
        if collecting:
            gc.enable()
