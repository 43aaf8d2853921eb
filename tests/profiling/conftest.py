import functools
import shutil
import subprocess
from pathlib import Path

import pytest

from mmas_profiling.interface import L1_HIT_RATIO
from mmas_profiling.trace import Trace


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
    def build(name):
        source = Path(__file__).parent / "programs" / f"{name}.c"
        executable = tmp_path_factory.mktemp(name) / name
        subprocess.run(["cc", "-O2", "-fopenmp", source, "-o", executable], check=True)
        return str(executable)

    return build
