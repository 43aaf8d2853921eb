"""The ceilings, and the check of counter sources."""

import os

import numpy as np
import pytest

from mmas_profiling.caches import CacheLevel
from mmas_profiling.interface import L1_HIT_RATIO, Probe, Reading
from mmas_profiling.limits import _loops, ceilings, check, known
from support import cli


@pytest.mark.parametrize(
    ("cores", "l2", "l3"), [(1, 512, 32768), (16, 1024, 32768), (56, 2048, 107520)]
)
def test_each_working_set_outgrows_the_level_before_and_fits_its_own(monkeypatch, cores, l2, l3):
    levels = [(32, {0}), (l2, {0}), (l3, set(range(cores)))]
    caches = [
        CacheLevel(n, kib << 10, frozenset(cpus), None) for n, (kib, cpus) in enumerate(levels, 1)
    ]
    monkeypatch.setattr(ceilings, "data_caches", lambda _: caches)
    first, second, third, memory = ceilings.working_sets(range(cores))
    assert first.size < 32 << 10 < second.size < l2 << 10 < third.size < (l2 + l3 // cores) << 10
    assert memory.size * cores > l3 << 10


def test_every_level_has_a_rate_on_one_core_and_on_all():
    cpus = sorted(allowed := os.sched_getaffinity(0))[:2]
    found = ceilings.measure_ceilings(cpus)
    assert (found.cores, found.bandwidths[-1].level) == (len(cpus), "memory")
    assert all(min(vars(each.read).values()) > 0 for each in found.bandwidths)
    assert found.operations.one_core >= found.multiply_adds.one_core > 0
    assert os.sched_getaffinity(0) == allowed


def test_the_pointer_chase_goes_through_every_line():
    words = np.zeros(24, np.uint64)
    words[[0, 16, 8]] = words.ctypes.data + 8 * np.array([16, 8, 0], np.uint64)
    assert [
        _loops.follow_pointers(words.ctypes.data, n) - words.ctypes.data for n in (1, 2, 3)
    ] == [128, 64, 0]


def test_a_source_that_misreads_a_program_is_caught(monkeypatch):
    class Flattering(Probe):
        name = "flattering"

        def obstacle(self, metric):
            return None

        def probe(self, context):
            return self

        def readings(self):
            return {L1_HIT_RATIO: Reading(0.995, self.name)}

    chases = known.known_programs()[:2]
    monkeypatch.setattr(known, "known_programs", lambda: chases)
    assert [each.is_wrong("it") for each in check.check_sources({"it": Flattering()})] == [
        False,
        True,
    ]


@pytest.mark.slow
@pytest.mark.usefixtures("can_trace")
def test_doctor_sets_the_sources_side_by_side():
    done = cli("doctor", "--counters", "--ceilings")
    assert done.returncode == 0, done.stdout
    assert "Reading from memory" in done.stdout
    (row,) = (line.split() for line in done.stdout.splitlines() if line.startswith("128-bit"))
    assert row[-1] == "4.00"
