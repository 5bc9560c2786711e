"""Groups the flat arguments of a scheduling or packing constraint into tasks or boxes."""

from collections.abc import Sequence
from typing import TypeVar

T = TypeVar("T")


def grouped(arguments: Sequence[T], size: int) -> list[tuple[T, ...]]:
    return list(zip(*[iter(arguments)] * size, strict=True))


def write_tasks(texts: Sequence[str], size: int) -> str:
    """The arguments as a model writes them: a list of tuples."""
    tasks = (f"({', '.join(task)})" for task in grouped(texts, size))
    return f"[{', '.join(tasks)}]"
