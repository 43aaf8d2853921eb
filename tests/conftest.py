import compileall
import functools
import os
import shutil
import subprocess
from pathlib import Path

import pytest
from hypothesis import settings

from mmas_profiling.interface import L1_HIT_RATIO
from mmas_profiling.trace import Trace

# Tests run side by side, and a thread that spins at a barrier would take a core from another.
os.environ["OMP_WAIT_POLICY"] = "passive"  # read when the kernels are loaded
# OpenBLAS's threads would likewise spin for a while in each new process that imports numpy.
os.environ["OPENBLAS_THREAD_TIMEOUT"] = "4"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

# Read once, since the tests themselves run without them.
TSPLIB_DIR = os.environ.get("TSPLIB_DIR")
ACOTSP = shutil.which(os.environ.get("ACOTSP") or "acotsp")


def pytest_sessionstart(session):
    """Compile the packages once, as installing a wheel does.

    The tests start hundreds of Python processes. Where PYTHONDONTWRITEBYTECODE is set, each of them
    would otherwise compile the sources again. A folder that cannot be written to does no harm.
    """
    is_xdist_worker = hasattr(session.config, "workerinput")
    if not is_xdist_worker:
        for folder in ("mmas_core", "benchmarks", "profiling", "reports"):
            compileall.compile_dir(Path(__file__).parents[1] / folder, quiet=2)


@pytest.fixture(autouse=True, scope="session")
def _no_user_setup(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("TSPLIB_DIR", raising=False)
        patch.delenv("ACOTSP", raising=False)
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture
def tsplib():
    if not TSPLIB_DIR:
        pytest.skip("needs TSPLIB: set TSPLIB_DIR")

    def find(name):
        path = Path(TSPLIB_DIR, name).absolute()
        if not path.exists():
            pytest.skip(f"TSPLIB_DIR lacks {name}")
        return path

    return find


@pytest.fixture
def real_acotsp():
    if not ACOTSP:
        pytest.skip("needs the real ACOTSP: set ACOTSP")
    return os.path.abspath(ACOTSP)


@pytest.fixture
def without_acotsp():
    if shutil.which("acotsp"):
        pytest.skip("needs a PATH without acotsp")


@pytest.fixture(params=["avx512", "avx2", "portable"])
def isa(request):
    from mmas_core import available_isas

    if request.param not in available_isas():
        pytest.skip(f"this CPU cannot run {request.param}")
    return request.param


@pytest.fixture
def valgrind():
    from mmas_bench.gate.counting import check_can_count
    from mmas_core import InputError

    try:
        check_can_count()
    except InputError as error:
        pytest.skip(str(error))


@pytest.fixture
def can_trace():
    if obstacle := Trace().obstacle(L1_HIT_RATIO):
        pytest.skip(f"no trace source: {obstacle}")


@pytest.fixture(scope="session")
def program(tmp_path_factory):
    """Compiles one of the C programs of known behaviour."""
    if not shutil.which("cc"):
        pytest.skip("needs a C compiler")

    @functools.cache
    def build(name, *flags):
        source = Path(__file__).parent / "profiling" / "programs" / f"{name}.c"
        executable = tmp_path_factory.mktemp(name) / name
        subprocess.run(["cc", "-O2", "-fopenmp", source, "-o", executable, *flags], check=True)
        return str(executable)

    return build
