"""This module finds the cores, memory and cache that this process may use.

Most facts come from Linux's /proc and /sys. A file that is missing there is not an error.
"""

import math
import os
import re
import resource
from collections.abc import Iterator
from pathlib import Path

_CGROUPS = Path("/sys/fs/cgroup")
_PROCESS_CGROUP = Path("/proc/self/cgroup")
_MEMORY_INFO = Path("/proc/meminfo")
_PROCESS_STATUS = Path("/proc/self/status")
_PROCESS_THREADS = Path("/proc/self/task")
_CPUS = Path("/sys/devices/system/cpu")
_L2_SIZE = _CPUS / "cpu0/cache/index2/size"
# Two CPUs for which these files agree share a last-level cache and are of the same kind.
_CACHE_AND_PACKAGE_FILES = (
    "cache/index3/shared_cpu_list",
    "cache/index2/size",
    "topology/physical_package_id",
)

_KIB = 1024
_NANOSECONDS_PER_SECOND = 1e9
_DEFAULT_L2_KIB = 512
_STACK_BYTES_WITHOUT_LIMIT = 2 * _KIB**2  # This is glibc's choice on x86-64.
# OpenMP takes a stack size as a number and an optional unit, such as "16M". The default is KiB.
_STACK_SIZE = re.compile(r"\s*(?P<number>[0-9]{1,9})\s*(?P<unit>[BKMG]?)\s*")
_BYTES_PER_STACK_UNIT = {"B": 1, "": _KIB, "K": _KIB, "M": _KIB**2, "G": _KIB**3}
_WAIT_POLICY_VARIABLES = ("OMP_WAIT_POLICY", "GOMP_SPINCOUNT", "KMP_BLOCKTIME")


def _current_affinity() -> frozenset[int]:
    if hasattr(os, "sched_getaffinity"):
        return frozenset(os.sched_getaffinity(0))
    return frozenset(range(os.cpu_count() or 1))


# The CPUs are noted at import, before OpenMP is loaded and can pin this thread to one of them.
ALLOWED_CPUS = _current_affinity()
# If the environment says how idle threads are to wait, as the harness's does, the kernels follow
# it exactly and apply no policy of theirs.
IS_WAIT_POLICY_SET = any(variable in os.environ for variable in _WAIT_POLICY_VARIABLES)


def unpin() -> None:
    """Undo OMP_PROC_BIND's pinning of this thread, which child processes would inherit."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, ALLOWED_CPUS)


def cpus_sharing_cache() -> list[int]:
    """Return the first allowed CPU, and a second that is on another core with the same last cache.

    The list holds only the first CPU if there is no such second one.
    """
    first, *others = sorted(ALLOWED_CPUS)
    for cpu in others:
        shares_cache = all(_cpus_agree(first, cpu, name) for name in _CACHE_AND_PACKAGE_FILES)
        if shares_cache and not _cpus_agree(first, cpu, "topology/core_id"):
            return [first, cpu]
    return [first]


def cpu_quota() -> float:
    """Return the CPU time that cgroups allow, in cores, or infinity if they set no limit."""
    # Version 2 has the quota and its period in one file, and version 1 in two.
    limits = [_read_words(folder / "cpu.max") for folder in _cgroup_folders()]
    version_1_quota = _read_words(_CGROUPS / "cpu" / "cpu.cfs_quota_us")
    version_1_period = _read_words(_CGROUPS / "cpu" / "cpu.cfs_period_us")
    limits.append(version_1_quota + version_1_period)
    cores = math.inf
    for words in limits:
        if _is_limit(words):
            quota, period = words
            cores = min(cores, int(quota) / int(period))
    return cores


def usable_cores() -> int:
    """Return the number of CPUs that this process may run on, or its CPU quota if that is less."""
    return max(1, int(min(len(ALLOWED_CPUS), cpu_quota())))


def usable_memory() -> float:
    """Return the bytes that this process can expect to get, or infinity if that is unknown."""
    limit_files = [folder / "memory.max" for folder in _cgroup_folders()]
    limit_files.append(_CGROUPS / "memory" / "memory.limit_in_bytes")  # This is version 1's file.
    limits = [int(words[0]) for words in map(_read_words, limit_files) if _is_limit(words)]
    available = _read_size(_MEMORY_INFO, "MemAvailable:")
    if available is not None:
        limits.append(available)
    return min(limits, default=math.inf)


def address_space_left() -> float:
    """Return the bytes that may still be mapped under `ulimit -v` and `ulimit -d`, or infinity."""
    return min(
        _bytes_left_under(resource.RLIMIT_AS, usage_field="VmSize:"),
        _bytes_left_under(resource.RLIMIT_DATA, usage_field="VmData:"),
    )


def thread_stack_bytes() -> int:
    """Return the address space that OpenMP reserves for the stack of each thread that it starts."""
    for variable in ("OMP_STACKSIZE", "GOMP_STACKSIZE"):
        size = _STACK_SIZE.fullmatch(os.environ.get(variable, "").upper())
        if size:
            return int(size["number"]) * _BYTES_PER_STACK_UNIT[size["unit"]]
    soft_limit, _ = resource.getrlimit(resource.RLIMIT_STACK)
    return _STACK_BYTES_WITHOUT_LIMIT if soft_limit == resource.RLIM_INFINITY else soft_limit


def peak_memory() -> int | None:
    """Return this process's peak resident bytes, or None if they are unknown."""
    # `getrusage` is no use here, because it would count the parent process's peak too.
    return _read_size(_PROCESS_STATUS, "VmHWM:")


def queued_seconds() -> dict[str, float]:
    """Return how long each thread of this process has waited for a core, by the thread's id."""
    seconds = {}
    for thread in _PROCESS_THREADS.glob("*"):
        # The file holds the nanoseconds spent running, and then those spent ready to run.
        statistics = _read_words(thread / "schedstat")
        if statistics:
            seconds[thread.name] = int(statistics[1]) / _NANOSECONDS_PER_SECOND
    return seconds


def l2_cache_bytes() -> int:
    """Return the size of the first CPU's level 2 cache, or a typical size if it is unknown."""
    size = "".join(_read_words(_L2_SIZE)).removesuffix("K")
    kibibytes = int(size) if size.isdigit() else _DEFAULT_L2_KIB
    return kibibytes * _KIB


def _cpus_agree(cpu: int, other_cpu: int, file_name: str) -> bool:
    """Return whether a file in /sys says the same about two CPUs."""
    words = _read_words(_CPUS / f"cpu{cpu}" / file_name)
    return words == _read_words(_CPUS / f"cpu{other_cpu}" / file_name)


def _bytes_left_under(limit: int, usage_field: str) -> float:
    """Return a resource limit less the use that the process's status gives for it."""
    soft_limit, _ = resource.getrlimit(limit)
    if soft_limit == resource.RLIM_INFINITY:
        return math.inf
    used = _read_size(_PROCESS_STATUS, usage_field) or 0
    return max(0, soft_limit - used)


def _read_size(path: Path, field: str) -> int | None:
    """Return the bytes of a line such as `VmHWM: 1234 kB`, or None if the file has no such line."""
    words = _read_words(path)
    if field not in words:
        return None
    return int(words[words.index(field) + 1]) * _KIB


def _read_words(path: Path) -> list[str]:
    """Return the file's words, or no words if it cannot be read."""
    try:
        return path.read_text().split()
    except OSError:
        return []


def _is_limit(words: list[str]) -> bool:
    """Return whether a cgroup's file sets a limit. Without one it holds "max" or -1."""
    return bool(words) and all(word.isdigit() for word in words)


def _cgroup_folders() -> Iterator[Path]:
    """Yield this process's version 2 cgroup and those above it, whose limits all apply."""
    for line in _read_words(_PROCESS_CGROUP):
        if line.startswith("0::/"):
            cgroup = Path(line.removeprefix("0::/"))
            for folder in (cgroup, *cgroup.parents):
                yield _CGROUPS / folder
