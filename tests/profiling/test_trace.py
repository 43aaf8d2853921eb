"""These tests check the trace's decoder, its cache model, and how it weights its windows."""

import platform

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmas_profiling.caches import CacheGeometry
from mmas_profiling.spots.binaries import Binary
from mmas_profiling.spots.samples import AddressSample, AddressSamples, CodeSite

if platform.machine() != "x86_64":
    pytest.skip("the trace source is for x86-64", allow_module_level=True)

from mmas_profiling.trace._stops import CacheModel
from mmas_profiling.trace.decode import decode
from mmas_profiling.trace.strata import MetricWindows, StratifiedSchedule, ratio_with_margin


@pytest.mark.parametrize(
    ("code", "lanes", "accesses"),
    [
        pytest.param(code, lanes, accesses, id=text)
        for text, code, lanes, accesses in [
            ("vaddps zmm0, zmm1, [rax]", "62f174485800", 16, [64]),
            ("vaddps zmm0, zmm1, dword ptr [rax]{1to16}", "62f174585800", 16, [4]),
            ("vaddpd ymm0, ymm1, ymm2", "c5f558c2", 4, []),
            ("vpaddb zmm0, zmm1, zmm2", "62f17548fcc2", 16, []),
            ("vpaddq zmm0, zmm1, zmm2", "62f1f548d4c2", 8, []),
            ("vpmaxsd zmm0, zmm1, zmm2", "62f275483dc2", 16, []),
            ("vpdpbusd zmm0, zmm1, zmm2", "62f2754850c2", 16, []),
            ("vbroadcastss ymm0, dword ptr [rax]", "c4e27d1800", 8, [4]),
            ("vpbroadcastd zmm0, eax", "62f27d487cc0", 16, []),
            ("vcvtps2pd zmm0, ymm1", "62f17c485ac1", 8, []),
            ("vcmpps k1, zmm0, zmm1, 1", "62f17c48c2c901", 16, []),
            ("vfmadd231sd xmm0, xmm1, xmm2", "c4e2f1b9c2", 1, []),
            ("cvttsd2si eax, xmm0", "f20f2cc0", 1, []),
            ("cvtsi2ss xmm0, eax", "f30f2ac0", 1, []),
            ("movq xmm0, rax", "66480f6ec0", 1, []),
            ("kmovw k1, [rax]", "c5f89008", 1, [2]),
            ("fsqrt", "d9fa", 1, []),
            ("add [rax], ebx", "0118", 0, [4]),
            ("push rax", "50", 0, [8]),
            ("lea rax, [rbx+rcx]", "488d040b", 0, []),
            ("nop dword ptr [rax]", "0f1f00", 0, []),
            ("prefetcht0 [rax]", "0f1808", 0, []),
            ("rep movsd", "f3a5", 0, [4, 4]),
            ("vzeroupper", "c5f877", 0, []),
        ]
    ],
)
def test_lanes_and_memory_operands(code, lanes, accesses):
    instruction = decode(bytes.fromhex(code), 0x1000)
    assert instruction.lanes == lanes
    assert [operand.size for operand in instruction.operands if not operand.is_prefetch] == accesses


@given(st.lists(st.integers(0, 40), max_size=200))
def test_a_line_hits_if_fewer_lines_than_ways_came_to_its_set_since(lines):
    cache, hits = CacheModel(CacheGeometry(sets=4, ways=3, line_bytes=64), prefetching=False), 0
    for position, line in enumerate(lines):
        cache.access(line * 64 + 60, 4)
        earlier = lines[:position][::-1]
        if line in earlier:
            hits += (
                len({other for other in earlier[: earlier.index(line)] if other % 4 == line % 4})
                < 3
            )
    assert (cache.accesses, cache.hits) == (len(lines), hits)


def test_an_access_across_two_lines_counts_once_and_needs_both():
    cache = CacheModel(CacheGeometry(4, 3, 64), prefetching=False)
    for address in (0, 60, 60):
        cache.access(address, 8)
    assert (cache.accesses, cache.hits) == (3, 1)


def test_a_line_that_follows_a_cached_one_brings_in_the_next():
    cache = CacheModel(CacheGeometry(4, 3, 64), prefetching=True)
    for line in (10, 11, 12, 13, 40):
        cache.access(64 * line, 4)
    assert (cache.accesses, cache.hits, cache.doubtful) == (5, 2, 3)


def test_a_short_phase_gets_a_window_and_counts_for_its_share_alone():
    """4% of the time hits at 0.3, the rest at 0.9. By chance alone, 8 windows mostly miss it."""
    random, found = np.random.default_rng(2), []
    usual, rare = (CodeSite(Binary(name), 0) for name in ("usual", "rare"))
    for _ in range(30):
        samples = AddressSamples()
        schedule = StratifiedSchedule(8, 1.0)
        schedule.advance(0)
        windows = MetricWindows(schedule, is_expensive=True)
        for now in np.linspace(0, 1, 500).tolist():
            site = rare if random.random() < 0.04 else usual
            samples.add(AddressSample(now, 0.002, site))
            if windows.wants_window(site.function, now, samples):
                windows.add(site.function, now, (1, 0.3 if site is rare else 0.9))
        accesses, hits = windows.weighted_counts(samples).sum(axis=0)
        found.append(hits / accesses)
        assert len(windows.taken) <= 11
    assert np.mean(found) == pytest.approx(0.876, abs=0.003)
    assert np.std(found) < 0.008


def test_the_interval_holds_its_level_with_uneven_windows():
    random, covered = np.random.default_rng(1), []
    for _ in range(1500):
        accesses = random.uniform(1, 5, 12)
        value, margin = ratio_with_margin(accesses * random.normal(0.9, 0.02, 12), accesses)
        covered.append(abs(value - 0.9) <= margin)
    assert np.mean(covered) == pytest.approx(0.95, abs=0.02)
