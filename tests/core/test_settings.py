import os
import platform
import shutil
import subprocess
import sys

import pytest

from mmas_core import InputError, Instance, Settings, load_instance, machine, solve


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"kernel": "vroulete1"}, "did you mean 'vroulette1'"),
        ({"isa": "sse"}, "unknown instruction set"),
        ({"threads": 0}, "threads"),
        ({"threads": True}, "threads"),
        ({"ants": 2.5}, "ants"),
        ({"neighbors": "some"}, "neighbors"),
        ({"alpha": -1}, "alpha"),
        ({"beta": float("nan")}, "beta"),
        ({"rho": 0}, "rho"),
        ({"seed": -1}, "seed"),
        ({"seed": None}, "seed"),
    ],
)
def test_bad_settings_are_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        Settings(**settings)


@pytest.mark.parametrize(
    "budget", [{"iterations": 0}, {"seconds": -1}, {"iterations": 1, "seconds": 1}]
)
def test_bad_budgets_are_refused(budget):
    with pytest.raises(InputError, match=r"iterations|seconds"):
        solve(load_instance("uniform-5"), **budget)


def test_too_few_and_too_many_cities_are_refused():
    with pytest.raises(InputError, match="3 to 65535 cities, but this instance has 2"):
        solve(Instance([(0, 0), (1, 1)]))
    with pytest.raises(InputError, match=r"GB of memory\. Use the kernel candidates"):
        solve(load_instance("uniform-85900"))


def test_container_limits_count(tmp_path, monkeypatch):
    (tmp_path / "job" / "step").mkdir(parents=True)
    (tmp_path / "own").write_text("0::/job/step\n")
    (tmp_path / "job/step/memory.max").write_text("max\n")
    (tmp_path / "job/memory.max").write_text("100000000\n")
    (tmp_path / "job/cpu.max").write_text("350000 100000\n")
    monkeypatch.setattr(machine, "_CGROUPS", tmp_path)
    monkeypatch.setattr(machine, "_PROCESS_CGROUP", tmp_path / "own")
    monkeypatch.setattr(machine, "ALLOWED_CPUS", range(64))
    assert machine.usable_cores() == 3
    with pytest.raises(InputError, match=r"needs 0\.5 GB .* 0\.1 GB is available"):
        solve(load_instance("uniform-5000"))


def test_an_instruction_set_that_the_cpu_lacks_is_refused(monkeypatch):
    monkeypatch.setattr("mmas_core.settings.available_isas", lambda: ("portable",))
    with pytest.raises(InputError, match="cannot run avx512; it can run portable"):
        solve(load_instance("uniform-5"), Settings(isa="avx512"))


@pytest.mark.other_process
@pytest.mark.skipif(
    platform.machine() != "x86_64" or not shutil.which("qemu-x86_64"),
    reason="needs qemu-x86_64 on an x86-64 host",
)
@pytest.mark.parametrize(("cpu", "best"), [("Haswell", "avx2"), ("Nehalem", "portable")])
def test_one_build_runs_on_older_cpus(cpu, best):
    program = (
        "from mmas_core import *\n"
        "for kernel in KERNELS:\n"
        "    r = solve(load_instance('uniform-40'), Settings(kernel=kernel), iterations=3)\n"
        "    print(kernel, r.isa, r.length)"
    )
    emulated = ["qemu-x86_64", "-cpu", cpu, sys.executable, "-P", "-c", program]
    # An OpenBLAS kernel forced for this host would not run on the emulated CPU.
    env = {name: value for name, value in os.environ.items() if "OPENBLAS" not in name}
    output = subprocess.run(emulated, capture_output=True, text=True, check=True, env=env).stdout
    assert f"vroulette1 {best} " in output
    for kernel, isa, length in map(str.split, output.splitlines()):
        native = solve(load_instance("uniform-40"), Settings(kernel=kernel, isa=isa), iterations=3)
        assert native.length == int(length)


def solve_under_limit(limit, megabytes, *options):
    """`mmas-bench solve`, with so much address space left when it has loaded its libraries."""
    program = (
        "import resource, sys, psutil, mmas_bench.cli.solve\n"
        "memory = psutil.Process().memory_info()\n"
        f"most = (memory.vms if '{limit}' == 'AS' else memory.data) + {megabytes} * 10**6\n"
        f"resource.setrlimit(resource.RLIMIT_{limit}, (most, most))\n"
        "mmas_bench.cli.main()"
    )
    command = [sys.executable, "-P", "-c", program, "solve", *options, "--iterations", "1"]
    environment = os.environ | {"OMP_STACKSIZE": "8M"}
    return subprocess.run(command, capture_output=True, text=True, timeout=120, env=environment)


@pytest.mark.other_process
@pytest.mark.parametrize("limit", ["AS", "DATA"])
@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("uniform-100000 --kernel candidates --neighbors 2000", "2000 neighbours"),
        ("uniform-100 --threads 1024", "8.6 GB of memory with the stacks of 1024 threads"),
        ("uniform-100 --threads 16", None),
    ],
)
def test_a_limit_on_the_address_space_counts(limit, options, cause):
    if machine.usable_memory() < 7e9:
        pytest.skip("needs 7 GB of memory, so that the limit is the only cause")
    done = solve_under_limit(limit, 1000, *options.split())
    if cause is None:
        assert done.returncode == 0, done.stderr
    else:
        assert done.returncode == 2
        assert cause in done.stderr
        assert "(`ulimit -v` or `-d`) leaves 1.0 GB" in done.stderr


@pytest.mark.other_process
def test_threads_that_cannot_start_are_refused_before_openmp_tries():
    program = (
        "import os, resource\n"
        "from mmas_core import *\n"
        "instance = load_instance('uniform-20')\n"
        "if os.geteuid() == 0: os.setuid(54321)\n"  # root has no limit on processes
        "resource.setrlimit(resource.RLIMIT_NPROC, (1, 1))\n"
        "try: solve(instance, Settings(threads=8), iterations=1)\n"
        "except InputError as error: print(error)"
    )
    done = subprocess.run([sys.executable, "-P", "-c", program], capture_output=True, text=True)
    assert "can start only 1 of the 8 threads" in done.stdout, done.stderr
