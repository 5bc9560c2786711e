"""Fixtures for the tests of the external solvers (*back ends*), CP-SAT and toulbar2.

`backend`, `toulbar2` and `cpsat` give a solver's name, and skip the test if it is not installed.
"""

import pytest
from support.suite import skip_unless_installed


def _installed(name):
    skip_unless_installed(name)
    return name


@pytest.fixture(params=["toulbar2", "cpsat"])
def backend(request):
    return _installed(request.param)


@pytest.fixture
def toulbar2():
    return _installed("toulbar2")


@pytest.fixture
def cpsat():
    return _installed("cpsat")


@pytest.fixture(scope="session")
def workers():
    """The worker process of each external solver, kept for the whole test session."""
    started = {}
    yield started
    for child in started.values():
        child.really_close()


@pytest.fixture
def shared_worker(workers, monkeypatch):
    """Reuse one worker process for each solver. Otherwise thousands of tiny solves would spend all
    their time starting processes."""
    from scspl.solvers.external.child import LibraryProcess

    class PersistentProcess(LibraryProcess):
        really_close = LibraryProcess.close

        def close(self):
            pass

    def reuse(library, worker):
        return workers.setdefault(library, PersistentProcess(library, worker))

    monkeypatch.setattr("scspl.solvers.external.backend.LibraryProcess", reuse)
