"""What the back ends share as solvers."""

import contextlib
import os
from collections.abc import Mapping
from functools import partial
from importlib.util import find_spec
from typing import ClassVar
from weakref import WeakKeyDictionary

from scspl.base.values import Value
from scspl.core import Problem
from scspl.core.goal import Goal
from scspl.semirings import Form
from scspl.solvers.external.engine import Encoding, Engine
from scspl.solvers.external.flat import Unfit
from scspl.solvers.external.pareto import find_front
from scspl.solvers.external.stages import optimise
from scspl.solvers.interface import Solver
from scspl.solvers.listing import list_by_regions
from scspl.solvers.search import Search

_ENCODINGS: WeakKeyDictionary[Problem, Encoding] = WeakKeyDictionary()
"""Only the encoding shows whether a problem fits, and `run` need not repeat that work."""


def _encoding(problem: Problem) -> Encoding:
    if problem not in _ENCODINGS:
        _ENCODINGS[problem] = Encoding(problem)
    return _ENCODINGS[problem]


class Backend(Solver):
    package: ClassVar[str]
    """The library, as pip and `import` name it. The extra is named after the solver."""
    engine: ClassVar[type[Engine]]

    def missing(self) -> str | None:
        if not hasattr(os, "fork"):
            return "it runs on Linux and macOS; on Windows, install scspl under WSL"
        if find_spec(self.package) is None:
            return (
                f"run `pip install {self.package}`, or in a clone of scspl "
                f'`pip install ".[{self.name}]"`'
            )
        return None

    def refusal(self, problem: Problem, goal: Goal) -> str | None:
        if reason := super().refusal(problem, goal):
            return reason
        try:
            self.engine.require_fit(_encoding(problem))
        except Unfit as unfit:
            return str(unfit)
        return None

    def run(self, search: Search, options: Mapping[str, Value]) -> bool:
        search.announce(self.name)
        engine = self.engine(_encoding(search.problem), search, options)
        with contextlib.closing(engine.child):
            if search.semiring.form is Form.PARETO:
                return find_front(engine, search)
            return list_by_regions(search, partial(optimise, engine))
