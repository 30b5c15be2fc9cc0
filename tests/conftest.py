import os
import platform
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import postgres
from sparserec import _core

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")

IS_ARM = platform.machine().lower() in ("aarch64", "arm64")
BACKENDS = ("portable", "neon") if IS_ARM else ("portable", "avx2", "avx512")
DATA = Path(os.environ.get("SPARSEREC_DATA", Path(__file__).parents[2] / "shared" / "data"))


def pytest_terminal_summary(terminalreporter):
    ran = _core.supported_backends()
    lacking = [name for name in BACKENDS if name not in ran]
    terminalreporter.write_line(f"backends tested: {', '.join(ran)}")
    terminalreporter.write_line(f"backends that this CPU lacks: {', '.join(lacking) or 'none'}")


@pytest.fixture(params=BACKENDS)
def backend(request):
    """Run the test on each backend."""
    if request.param not in _core.supported_backends():
        pytest.skip(f"this CPU lacks {request.param}")
    before = _core.backend()
    _core.set_backend(request.param)
    yield request.param
    _core.set_backend(before)


@pytest.fixture
def set_threads():
    """A function that sets the thread count until the test ends."""
    before = _core.thread_count()
    yield _core.set_thread_count
    _core.set_thread_count(before)


@pytest.fixture(scope="session")
def psql():
    """A real PostgreSQL. Calling it runs SQL, and returns what that prints."""
    if not postgres.programs():
        pytest.skip("needs PostgreSQL's programs")
    with postgres.server() as server:
        yield server


@pytest.fixture(scope="session")
def data():
    """The folder of real inputs, which are not part of the repository."""
    if not DATA.is_dir():
        pytest.skip("the real inputs are absent: set SPARSEREC_DATA to their folder")
    return DATA
