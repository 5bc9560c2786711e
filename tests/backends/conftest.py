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
    started = {}
    yield started
    for child in started.values():
        child.really_close()


@pytest.fixture
def shared_worker(workers, monkeypatch):
    """Thousands of tiny solves would spend all their time starting processes."""
    from scspl.solvers.external.child import LibraryProcess

    class Kept(LibraryProcess):
        really_close = LibraryProcess.close

        def close(self):
            pass

    def reuse(library, worker):
        return workers.setdefault(library, Kept(library, worker))

    monkeypatch.setattr("scspl.solvers.external.backend.LibraryProcess", reuse)
