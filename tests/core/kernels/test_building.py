import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from oracles import RULES, SIGNIFICANCE, fit

ROOT = Path(__file__).parents[3]
pytestmark = pytest.mark.other_process


@pytest.mark.skipif(
    not (shutil.which("aarch64-linux-gnu-gcc") and shutil.which("qemu-aarch64")),
    reason="needs aarch64-linux-gnu-gcc and qemu-aarch64",
)
def test_the_portable_kernels_follow_their_distributions_on_arm(tmp_path):
    kernels = ROOT / "mmas_core" / "kernels"
    sources = [*kernels.glob("*/portable.c"), kernels / "search" / "local_search.c"]
    driver, program = Path(__file__).with_name("select_on_arm.c"), tmp_path / "select"
    flags = ["-O3", "-static", "-fopenmp-simd", "-ffp-contract=off", f"-I{kernels}"]
    subprocess.run(
        ["aarch64-linux-gnu-gcc", *flags, driver, *sources, "-lm", "-o", program], check=True
    )
    weights = [(city + 1) * (city % 2) for city in range(20)]
    for kernel in ("vroulette1", "vroulette2"):
        cities = subprocess.check_output(["qemu-aarch64", program, kernel]).split()
        assert fit(list(map(int, cities)), RULES[kernel](weights)) > SIGNIFICANCE


def test_a_compiler_without_openmp_stops_the_build_with_the_remedy(tmp_path):
    compiler = tmp_path / "cc"
    compiler.write_text('#!/bin/sh\ncase " $* " in *" -fopenmp "*) exit 1;; esac\nexec cc "$@"\n')
    compiler.chmod(0o755)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    if not shutil.which("meson", path=path):
        pytest.skip("needs meson")
    environment = os.environ | {"CC": str(compiler), "PATH": path}
    built = subprocess.run(
        ["meson", "setup", tmp_path / "build", ROOT],
        env=environment,
        capture_output=True,
        text=True,
    )
    assert built.returncode != 0
    assert "has no OpenMP here. Use GCC" in built.stdout
