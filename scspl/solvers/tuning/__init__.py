"""The numeric parameters of the solvers. They affect the speed of a search, never its answer.

`Tuning` is one record, whose fields are declared by subject in the modules of this package. A
search takes the record that is current when it is created, and passes it to its child searches and
workers. Tests use `tuned` to run small problems through the code that is meant for large problems.

There are two deterministic units of time. *Work* counts the engine's steps, of a few nanoseconds
each. *Ticks* are the unit of `base.budget`, about 40 microseconds each.

The size limits for turning formulas into tables are in `transform.sizes`, as file writers use them.
"""

from contextlib import AbstractContextManager
from contextvars import ContextVar
from typing import Any

from scspl.base.overrides import overridden
from scspl.solvers.tuning.anytime import AnytimeTuning
from scspl.solvers.tuning.auto import AutoTuning
from scspl.solvers.tuning.engine import EngineTuning
from scspl.solvers.tuning.external import ExternalTuning
from scspl.solvers.tuning.fronts import TableFrontTuning
from scspl.solvers.tuning.general import GeneralTuning


class Tuning(GeneralTuning, AutoTuning, EngineTuning, ExternalTuning):
    """All parameters. Like a named tuple, it is never modified: `_replace` returns a copy."""

    anytime: AnytimeTuning = AnytimeTuning()
    fronts: TableFrontTuning = TableFrontTuning()

    def __init__(self, **changes: Any) -> None:
        if unknown := [name for name in changes if not hasattr(Tuning, name)]:
            raise TypeError(f"no such parameters: {', '.join(unknown)}")
        vars(self).update(changes)

    def _replace(self, **changes: Any) -> "Tuning":
        return Tuning(**vars(self) | changes)


_current = ContextVar("tuning", default=Tuning())  # noqa: B039
current = _current.get


def tuned(**changes: Any) -> AbstractContextManager[None]:
    """Change these parameters for the searches that are created within the block."""
    return overridden(_current, **changes)
