import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.other_process

# Without huge pages, each 4 KiB costs the thread that first writes to it one page fault.
SCRIPT = """
import ctypes, os, pathlib
PR_SET_THP_DISABLE = 41
ctypes.CDLL(None).prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0)
from mmas_core import *
Colony(load_instance("uniform-1024"), Settings(threads=2))
tasks = pathlib.Path("/proc/self/task").iterdir()
others = [task for task in tasks if int(task.name) != os.getpid()]
print(max(int((task / "stat").read_text().rpartition(")")[2].split()[7]) for task in others))
"""


def test_the_second_thread_is_first_to_touch_its_half_of_the_three_matrices():
    environment = os.environ | {"OMP_WAIT_POLICY": "passive", "OPENBLAS_NUM_THREADS": "1"}
    faults = int(subprocess.check_output([sys.executable, "-P", "-c", SCRIPT], env=environment))
    half_a_matrix = 1024 * 1024 * 4 // 2 // os.sysconf("SC_PAGE_SIZE")
    assert faults >= 2.9 * half_a_matrix
