"""The base class of the solvers that call an external library."""

import contextlib
from abc import abstractmethod
from collections.abc import Iterator
from importlib.util import find_spec
from typing import ClassVar

from scspl.base import host
from scspl.base.errors import UnsupportedError, warning
from scspl.base.resumable import Steps
from scspl.core import Problem
from scspl.core.goal import Goal
from scspl.core.options import OptionValues
from scspl.solvers.external.child import LibraryProcess
from scspl.solvers.external.fit import NearTiesError, form_refusal
from scspl.solvers.interface import Capabilities, ResumableSolver, refused
from scspl.solvers.search import Search


class Backend(ResumableSolver):
    capabilities = Capabilities(
        joins=False, semirings="sums, max-min, probabilistic, lex or product of these"
    )
    package: ClassVar[str]
    """The library's name for `import`."""
    requirement: ClassVar[str]
    """The library's name for pip, with the versions that scspl can use."""
    library: ClassVar[str]
    """The library's name in messages."""
    worker: ClassVar[str]
    """The path of the program that runs the library."""

    def missing(self) -> str | None:
        if not host.IN_BROWSER and find_spec(self.package) is not None:
            return None
        return host.remedy(f"run `pip install {self.requirement}`")

    def wants_standard_form(self, problem: Problem, options: OptionValues) -> bool:
        return True

    def refusal(self, problem: Problem, goal: Goal) -> str | None:
        """Why the library cannot solve the problem, or None. Numbers that are too large are found
        only when the model is written, so `run` may refuse too."""
        return form_refusal(problem.semiring) or super().refusal(problem, goal)

    @abstractmethod
    def solve_in(self, child: LibraryProcess, search: Search, options: OptionValues) -> Steps:
        """Solve in a process of the library. Raises `UnsupportedError` past its limits."""

    @contextlib.contextmanager
    def process(self) -> Iterator[LibraryProcess]:
        with contextlib.closing(LibraryProcess(self.library, self.worker)) as child:
            child.start()
            yield child

    def steps(self, search: Search, options: OptionValues) -> Steps:
        search.announce(self.name)
        try:
            with self.process() as child:
                return (yield from self.solve_in(child, search, options))
        except NearTiesError as error:
            message = f"{self.library} {error}"
            search.warnings.append(warning("near-ties", message, "`auto` compares them exactly"))
            return False
        except UnsupportedError as error:
            raise refused(self, str(error)) from None
