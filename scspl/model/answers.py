"""Reads an answer that is given to a model, as the start of a search or for evaluation."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple, TypeAlias

from scspl.base.errors import Diagnostic
from scspl.core import Problem
from scspl.solvers.start import NamedValues, by_variable, positions

Saved: TypeAlias = str | os.PathLike[str] | NamedValues
"""A file that `save` wrote, a solution, or values by name."""


class Answer(NamedTuple):
    values: Mapping[str, object]
    """The value of each variable, by name."""
    file: str | None = None
    warnings: tuple[Diagnostic, ...] = ()


def answer_of(saved: Saved, problem: Problem, *, whole: bool) -> Answer:
    """Read and check a saved answer. With `whole`, a file must give every variable a value."""
    if not isinstance(saved, str | os.PathLike):
        positions(problem, saved)  # Raises an error for a value that does not fit.
        return Answer(by_variable(problem, saved))
    from scspl.data.answers.reading import read_answer

    values, warnings = read_answer(Path(saved), problem, whole=whole)
    return Answer(values, os.fspath(saved), tuple(warnings))
