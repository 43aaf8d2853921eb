"""The cores, memory and cache that this process may use."""

import math
import os
import re
import resource
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

_CGROUPS = Path("/sys/fs/cgroup")
_OWN_CGROUP = Path("/proc/self/cgroup")
_MEMORY_INFO = Path("/proc/meminfo")
_CPUS = Path("/sys/devices/system/cpu")
_L2_SIZE = _CPUS / "cpu0/cache/index2/size"
_STATUS = Path("/proc/self/status")
_STACK_BYTES_WITHOUT_LIMIT = 2 << 20  # as glibc has it on x86-64
_STACK_SIZE_UNITS = {"B": 1, "": 1 << 10, "K": 1 << 10, "M": 1 << 20, "G": 1 << 30}

ALLOWED_CPUS = frozenset(
    os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(os.cpu_count() or 1)
)
# Whoever says how idle threads are to wait, as the harness does, gets exactly that.
IS_WAITING_CHOSEN = bool({"OMP_WAIT_POLICY", "GOMP_SPINCOUNT", "KMP_BLOCKTIME"} & os.environ.keys())


def unpin() -> None:
    """Undo OMP_PROC_BIND's pinning of this thread, which child processes would inherit."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, ALLOWED_CPUS)


def twin_cpus() -> list[int]:
    """The first allowed CPU, and one on another core with the same last cache, if there is one."""
    first = min(ALLOWED_CPUS)

    def facts(cpu: int, *names: str) -> list[list[str]]:
        return [_words(_CPUS / f"cpu{cpu}" / name) for name in names]

    alike = "cache/index3/shared_cpu_list", "cache/index2/size", "topology/physical_package_id"
    twins = (
        cpu
        for cpu in sorted(ALLOWED_CPUS)
        if facts(cpu, *alike) == facts(first, *alike)
        and facts(cpu, "topology/core_id") != facts(first, "topology/core_id")
    )
    return [first, *islice(twins, 1)]


def cpu_quota() -> float:
    """The cores' worth of time that cgroups allow; infinite if they set no limit."""
    quotas = [_words(folder / "cpu.max") for folder in _cgroup_folders()]
    version_1 = _CGROUPS / "cpu"
    quotas.append(_words(version_1 / "cpu.cfs_quota_us") + _words(version_1 / "cpu.cfs_period_us"))
    return min((int(q[0]) / int(q[1]) for q in quotas if _is_limit(q)), default=math.inf)


def usable_cores() -> int:
    """The CPUs that this process may run on, or its CPU quota if that is less."""
    return max(1, int(min(len(ALLOWED_CPUS), cpu_quota())))


def usable_memory() -> float:
    """Bytes that this process can expect to get; infinite where the system does not say."""
    files = [folder / "memory.max" for folder in _cgroup_folders()]
    files.append(_CGROUPS / "memory" / "memory.limit_in_bytes")
    limits = [int(words[0]) for words in map(_words, files) if _is_limit(words)]
    info = _words(_MEMORY_INFO)
    if "MemAvailable:" in info:
        limits.append(int(info[info.index("MemAvailable:") + 1]) * 1024)
    return min(limits, default=math.inf)


def address_space_left() -> float:
    """Bytes that this process may still map under `ulimit -v` and `ulimit -d`, or infinity."""
    left = math.inf
    for limit, in_use in ((resource.RLIMIT_AS, "VmSize:"), (resource.RLIMIT_DATA, "VmData:")):
        most, _ = resource.getrlimit(limit)
        if most != resource.RLIM_INFINITY:
            left = min(left, max(0, most - (_status_bytes(in_use) or 0)))
    return left


def thread_stack_bytes() -> int:
    """The address space that OpenMP reserves for the stack of each thread that it starts."""
    for variable in ("OMP_STACKSIZE", "GOMP_STACKSIZE"):
        asked = re.fullmatch(
            r"\s*([0-9]{1,9})\s*([BKMG]?)\s*", os.environ.get(variable, "").upper()
        )
        if asked:
            return int(asked[1]) * _STACK_SIZE_UNITS[asked[2]]
    most, _ = resource.getrlimit(resource.RLIMIT_STACK)
    return _STACK_BYTES_WITHOUT_LIMIT if most == resource.RLIM_INFINITY else most


def peak_memory() -> int | None:
    """This process's peak resident bytes. getrusage would count its parent's too."""
    return _status_bytes("VmHWM:")


def queued_seconds() -> dict[str, float]:
    """How long each thread of this process has been ready to run, but without a core."""
    clocks = {task.name: _words(task / "schedstat") for task in Path("/proc/self/task").glob("*")}
    return {thread: int(words[1]) / 1e9 for thread, words in clocks.items() if words}


def l2_cache_bytes() -> int:
    size = "".join(_words(_L2_SIZE)).removesuffix("K")
    return (int(size) if size.isdigit() else 512) * 1024


def _status_bytes(field: str) -> int | None:
    status = _words(_STATUS)
    return int(status[status.index(field) + 1]) * 1024 if field in status else None


def _words(path: Path) -> list[str]:
    try:
        return path.read_text().split()
    except OSError:
        return []


def _is_limit(words: list[str]) -> bool:
    return bool(words) and all(word.isdigit() for word in words)


def _cgroup_folders() -> Iterator[Path]:
    """This process's version 2 cgroup and those above it, whose limits all apply."""
    for line in _words(_OWN_CGROUP):
        if line.startswith("0::/"):
            own = Path(line.removeprefix("0::/"))
            yield from (_CGROUPS / folder for folder in (own, *own.parents))
