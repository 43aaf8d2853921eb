import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

import mmas_core

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

# Read once, since the tests themselves run without them.
TSPLIB_DIR = os.environ.get("TSPLIB_DIR")
ACOTSP = shutil.which(os.environ.get("ACOTSP") or "acotsp")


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
    if request.param not in mmas_core.available_isas():
        pytest.skip(f"this CPU cannot run {request.param}")
    return request.param
