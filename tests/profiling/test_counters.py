"""Event formulas, and the files that perf and VTune write."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmas_profiling.counter_files import import_counters
from mmas_profiling.events import event_set_for
from mmas_profiling.interface import L1_HIT_RATIO, THREAD_USAGE, VECTOR_INTENSITY, ProfilingError

INTEL = """# started on Mon
900000;;r01d1:u;5000;100.00;;
60000;;r40d1:u;5000;100.00;;
40000;;r08d1:u;5000;100.00;;
"""
VTUNE = """Function,Hardware Event Count:MEM_LOAD_RETIRED.L1_HIT_PS,Hardware Event Count:MEM_LOAD_RETIRED.FB_HIT,Hardware Event Count:MEM_LOAD_RETIRED.L1_MISS_PS,Module
"f<int, 2>",400000,60000,10000,a
g,500000,0,30000,a
"""  # noqa: E501


@pytest.mark.parametrize(
    "text",
    [
        INTEL,
        INTEL.replace(";", ","),
        INTEL.replace(":u;", ";0.52%;"),
        INTEL.replace("r0", "cpu_core/r").replace("r40", "cpu_core/r40").replace(":u", "/u")
        + "77;;cpu_atom/r8d1/u;5;1.00;;",
        "  900,000  mem_load_retired.l1_hit  # 1.2 M/sec\n  60,000  mem_load_retired.fb_hit\n"
        "  40,000  mem_load_retired.l1_miss  ( +-  0.1% )\n  1.002 seconds time elapsed\n",
        "1.000.000  ls_dispatch.all\n40.000  ls_dmnd_fills_from_sys.all\n",
        "1000000;;r0729;5;100.00\n40000;;r5b43;5;100.00",
        "1\u202f000\u202f000  armv8_pmuv3_0/l1d_cache/\n"
        "40\u202f000  armv8_pmuv3_0/l1d_cache_refill/",
        VTUNE,
        VTUNE.replace('"f<int, 2>"', "f").replace(",", "\t"),
        "My export\n\n" + VTUNE.replace(",", ";").replace("0000;", "0.000;") + ";;;;\n",
    ],
    ids=range(11),
)
def test_each_layout_gives_the_same_hit_ratio(text):
    readings = import_counters(text)
    assert readings[L1_HIT_RATIO].value == pytest.approx(0.96)
    assert readings[L1_HIT_RATIO].source == ("vtune" if "Hardware" in text else "perf")
    assert readings[VECTOR_INTENSITY].value is None
    assert readings[THREAD_USAGE].value is None


@pytest.mark.parametrize(
    ("counts", "lanes"),
    [
        (
            {
                "r01c7": 1,
                "r02c7": 1,
                "r04c7": 1,
                "r08c7": 1,
                "r10c7": 1,
                "r20c7": 1,
                "r40c7": 1,
                "r80c7": 3,
            },
            7.6,
        ),
        ({"r01c7": 0, "r02c7": 1, "r04c7": 0, "r08c7": 0, "r10c7": 0, "r20c7": 1}, 4.5),
        ({"r0408": 4, "r0808": 3, "r1008": 2, "r2008": 1}, 4.8),
    ],
)
def test_lanes_are_weighted_by_width(counts, lanes):
    text = "\n".join(f"{count};;{code};5;100.00" for code, count in counts.items())
    assert import_counters(text)[VECTOR_INTENSITY].value == pytest.approx(lanes)


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("<not supported>;;r08d1:u;0;100.00;;", "not supported"),
        ("<not counted>;;r08d1:u;0;0.00;;", "not counted"),
        ("0;;r08d1:u;0;0.00;;", "not counted"),
        ("", "missing"),
    ],
)
def test_an_absent_count_is_never_a_zero(row, reason):
    reading = import_counters(INTEL.replace("40000;;r08d1:u;5000;100.00;;", row))[L1_HIT_RATIO]
    assert reading.value is None
    assert reading.reason == f"mem_load_retired.l1_miss (r08d1) is {reason}"


@pytest.mark.parametrize(
    "text",
    [
        INTEL.replace("100.00", "25.00", 1),
        "100 l1d_cache  (25.00%)\n4 l1d_cache_refill # 4% (75.00%)",
    ],
)
def test_multiplexed_counts_are_not_scaled_twice_and_say_so(text):
    reading = import_counters(text)[L1_HIT_RATIO]
    assert reading.value == pytest.approx(0.96)
    assert "multiplexed: scaled up from 25%" in reading.note


def test_more_misses_than_accesses_is_no_ratio():
    assert "impossible" in import_counters("5 l1d_cache\n9 l1d_cache_refill")[L1_HIT_RATIO].reason


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("hello", "no event counts"),
        (INTEL + "1;;r01d1;5;100.00", "line 5: r01d1 is counted twice"),
        (VTUNE.replace("30000", "many"), "line 3: 'many' is not a count"),
        (VTUNE[:-9], "line 3: 3 fields"),
    ],
)
def test_a_broken_file_names_line_and_cause(text, cause):
    with pytest.raises(ProfilingError, match=cause):
        import_counters(text)


@given(st.sampled_from([INTEL, VTUNE]), st.integers(0, 220), st.text(max_size=4))
def test_damage_gives_a_clear_error_or_a_possible_ratio(text, position, noise):
    try:
        value = import_counters(text[:position] + noise + text[position + 1 :])[L1_HIT_RATIO].value
    except ProfilingError:
        return
    assert value is None or 0 <= value <= 1


@pytest.mark.parametrize(
    ("cpu", "name"),
    [
        ("GenuineIntel-6-8F", "Intel, Skylake onward"),
        ("GenuineIntel-6-AF", None),  # E-cores only, where the codes mean other things
        ("GenuineIntel-6-3F", None),
        ("AuthenticAMD-23-31", "AMD Zen 2"),
        ("AuthenticAMD-25-1", "AMD Zen 3"),
        ("AuthenticAMD-25-11", "AMD Zen 4 and Zen 5"),
        ("AuthenticAMD-26-2", "AMD Zen 4 and Zen 5"),
        ("aarch64", "Arm"),
    ],
)
def test_each_cpu_gets_its_own_events(cpu, name):
    assert getattr(event_set_for(cpu), "name", None) == name
