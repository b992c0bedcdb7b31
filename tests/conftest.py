import compileall
import gc
import os

import pytest
from hypothesis import HealthCheck, settings

import dmacs as api
from tests.launch import Launch
from tests.support import DATA, ROOT, dmacs, write_instance

settings.register_profile(
    "dmacs",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("dmacs")
# Tests run side by side, so a rank that waits must leave its core to the others. It sleeps, as a
# rank that only yields gets its core back after another test's whole time slice.
os.environ.setdefault("OMPI_MCA_mpi_yield_when_idle", "1")
os.environ.setdefault("OMPI_MCA_threads_pthreads_yield_strategy", "nanosleep")
os.environ.setdefault("MPIR_CVAR_CH4_PROGRESS_THROTTLE", "1")  # The same for MPICH.
os.environ.setdefault("MPIR_CVAR_CH4_PROGRESS_THROTTLE_NO_PROGRESS_COUNT", "100")
# As in the command: BLAS threads and frequent collections only cost time.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(100_000)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.skipped and os.environ.get("DMACS_NO_SKIPS"):
        report.outcome = "failed"
    return report


@pytest.fixture(scope="session", autouse=True)
def compiled():
    """Compile the kernels, and the bytecode, which some machines would not otherwise keep."""
    compileall.compile_dir(ROOT / "dmacs", quiet=2)
    dmacs("doctor", timeout=300)


@pytest.fixture(scope="session")
def launch():
    """Five ranks, for runs that need no patch, signal or variable of their own."""
    with Launch(5) as shared:
        yield shared


@pytest.fixture(scope="session")
def data():
    if not DATA.is_dir():
        pytest.skip(f"the public instances are not in {DATA}: set DMACS_DATA")
    return DATA


@pytest.fixture(scope="session")
def cities(tmp_path_factory):
    """A file of 300 clustered cities."""
    return write_instance(tmp_path_factory.mktemp("cities") / "cities.tsp", 300, "clustered")


@pytest.fixture
def short_ascent(monkeypatch):
    """Enough steps for the lower bound of a few cities."""
    monkeypatch.setattr("dmacs.tsp.bound.held_karp.ascent_steps", lambda *_: 100)


@pytest.fixture
def read(tmp_path):
    """Read some text or bytes, as a file named case.txt."""

    def read(content, **options):
        path = tmp_path / "case.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return api.read(path, **options)

    return read
