"""Event formulas, and the files that perf and VTune write."""

import csv
import json
from itertools import product
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mmas_profiling.counter_files import import_counters
from mmas_profiling.events import event_set_for
from mmas_profiling.formulas import evaluate
from mmas_profiling.interface import L1_HIT_RATIO, THREAD_USAGE, VECTOR_INTENSITY, ProfilingError
from mmas_profiling.perf_files import read_perf

SAVED = Path(__file__).parent / "saved"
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
    assert reading.is_multiplexed


@pytest.mark.parametrize(
    "text",
    [
        pytest.param(INTEL, id="counted all the time"),
        pytest.param(INTEL + "7;;cycles:u;5000;25.00;;", id="only another event is multiplexed"),
        pytest.param(
            "100 a53/l1d_cache/ (25.00%)\n100 a72/l1d_cache/ (75.00%)\n"
            "16 a53/l1d_cache_refill/ (25.00%)\n0 a72/l1d_cache_refill/ (75.00%)",
            id="two clusters share the time",
        ),
        pytest.param(VTUNE, id="VTune does not tell"),
    ],
)
def test_counts_not_known_to_be_scaled_up_are_not_marked_as_multiplexed(text):
    reading = import_counters(text)[L1_HIT_RATIO]
    assert reading.value == pytest.approx(0.96)
    assert not reading.is_multiplexed


def test_a_missing_reading_is_not_marked_as_multiplexed():
    reading = import_counters("5 l1d_cache (25.00%)\n9 l1d_cache_refill (25.00%)")[L1_HIT_RATIO]
    assert reading.value is None
    assert not reading.is_multiplexed


@pytest.mark.parametrize(
    "case",
    list(csv.DictReader((SAVED / "expected.csv").read_text().splitlines())),
    ids=lambda case: case["file"],
)
def test_an_ordinary_file_gives_its_values(case):
    text = (SAVED / case["file"]).read_text()
    if case[L1_HIT_RATIO] == "refused":
        with pytest.raises(ProfilingError, match="-report hw-events"):
            import_counters(text)
        return
    for metric in (L1_HIT_RATIO, VECTOR_INTENSITY):
        expected = None if case[metric] == "missing" else pytest.approx(float(case[metric]))
        assert import_counters(text)[metric].value == expected


def printed(form, time, place, event, count, locale):
    """A row as perf's util/stat-display.c lays it out."""
    thousands, point = locale
    (key, name, cpus), percent = place, f"50{point}00"
    if form == "json":
        fields = {key: name, "counter-value": f"{count}{point}000000", "unit": "", "event": event}
        start = f'{{"interval" : {time}, ' if time else "{"
        return (
            f'{start}{json.dumps(fields)[1:-1]}, "event-runtime" : 9, "pcnt-running" : {percent}}}'
        )
    if form == "table":
        grouped = f"{count:,}".replace(",", thousands)
        remarks = f"( +-  0{point}10% )  ({percent}%)"
        return f"{time:>16} {name:<16}{cpus:>4} {grouped:>18}      {event:<32} {remarks}"
    fields = [
        *filter(None, [time, name, cpus]),
        count,
        "",
        event,
        f"0{point}10%",
        9,
        percent,
        "",
        "",
    ]
    return form.join(map(str, fields))


@given(
    st.sampled_from(["table", "json", ",", ";", "\t", "|"]),
    st.sampled_from([[""], ["1.001034512", "12.002101877"]]),
    st.sampled_from([
        [("", "", "")],
        [("cpu", "CPU0", ""), ("cpu", "CPU11", "")],
        [("core", "S0-D0-C0", "2"), ("core", "S1-D0-C12", "2")],
        [("cache", "S0-D0-L3-ID0", "16"), ("cache", "S0-D0-L3-ID1", "16")],
        [("node", "N0", "128"), ("node", "N1", "128")],
        [("thread", "my solver-12", ""), ("thread", "my solver-13", "")],
    ]),
    st.sampled_from([
        ("L1-dcache-loads", "L1-dcache-load-misses"),
        ("l1d-read:u", "L1-data-miss:up"),
        ("cpu/event=0x29,umask=0x7/u", "cpu/umask=0xff,event=0x43/u"),
        ("cpu_core/L1-dcache-loads:u/", "cpu_core/L1-dcache-misses/u"),
    ]),
    st.sampled_from([("", "."), (",", "."), (".", ","), ("\u202f", ","), (" ", ","), ("’", ".")]),
    st.randoms(use_true_random=False),
)  # fmt: skip
@settings(max_examples=300)
def test_perfs_options_combine(form, times, places, events, locale, random):
    counts = [random.randrange(10**12) for _ in range(len(times) * len(places))]
    misses = [random.randrange(count + 1) // 2 for count in counts]
    parts = zip(product(times, places), counts, misses, strict=True)
    rows = [
        printed(form, *where, event, count, locale)
        for where, *both in parts
        for event, count in zip(events, both, strict=True)
    ]
    found = import_counters("\n".join(["7 tours, 3 best", "8 tours, 2 best", *rows]))[L1_HIT_RATIO]
    assert found.value == (pytest.approx(1 - sum(misses) / sum(counts)) if sum(counts) else None)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("100 l1d_cache:u\n4 l1d_cache_refill", None),
        ("100 l1d_cache:u\n4 l1d_cache_refill:u\n9 l1d_cache:k\n9 l1d_cache_refill:k", 0.96),
        ("100 l1d_cache:uk\n4 l1d_cache_refill", 0.96),
        ("100 apple_firestorm_pmu/r04/\n4 apple_firestorm_pmu/r03/", None),
        ("100 a53/l1d_cache/ (25.00%)\n100 a72/l1d_cache/ (75.00%)\n"
         "16 a53/l1d_cache_refill/ (25.00%)\n0 a72/l1d_cache_refill/ (75.00%)", 0.96),
        ("CPU0 100 l1d_cache\nCPU1 900 l1d_cache\nCPU0 4 l1d_cache_refill\n"
         "CPU1 <not counted> l1d_cache_refill", 0.96),
        ("a-1 60 l1d_cache\nb-2 40 l1d_cache\na-1 4 l1d_cache_refill", 0.96),
        ("4 cpu_core/L1-dcache-load-misses/ # nan %  l1d_miss_rate", None),
        ("4;;L1-dcache-load-misses;9;50.00;4.0;%  l1d_miss_rate", 0.96),
        ("4,,L1-dcache-load-misses,9,50,00,4,%  l1d_miss_rate", None),
        ("100 L1-dcache-loads\n4 L1-dcache-load-misses\n101 L1-dcache-loads", 0.96),
        ("90 mem_load_uops_retired.l1_hit\n6 mem_load_uops_retired.hit_lfb\n"
         "4 mem_load_uops_retired.l1_miss", 0.96),
    ],
)  # fmt: skip
def test_only_counts_of_the_same_code_make_a_ratio(text, value):
    assert import_counters(text)[L1_HIT_RATIO].value == (value and pytest.approx(value))


def test_more_misses_than_accesses_is_no_ratio():
    assert "impossible" in import_counters("5 l1d_cache\n9 l1d_cache_refill")[L1_HIT_RATIO].reason


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("hello", "no event counts"),
        (INTEL + "1;;r01d1:u;5;100.00", "line 5: r01d1:u is counted twice"),
        (VTUNE.replace("30000", "many"), "line 3: 'many' is not a count"),
        (VTUNE[:-9], "line 3: this row has 3 fields"),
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
        ("GenuineIntel-6-AF", "Intel E-cores from Crestmont: hits over hits and misses"),
        ("GenuineIntel-6-3F", "Intel Haswell"),
        ("GenuineIntel-6-4F", "Intel Broadwell"),
        ("GenuineIntel-6-C6", "Intel Arrow Lake and Lunar Lake"),
        ("GenuineIntel-6-BD", "Intel Arrow Lake and Lunar Lake"),
        ("GenuineIntel-6-CC", "Intel Panther Lake"),
        ("GenuineIntel-18-1", "Intel Nova Lake"),
        ("GenuineIntel-6-57", None),
        ("GenuineIntel-6-FE", None),
        ("AuthenticAMD-23-1", None),
        ("AuthenticAMD-23-31", "AMD Zen 2"),
        ("AuthenticAMD-25-1", "AMD Zen 3"),
        ("AuthenticAMD-25-50", "AMD Zen 3"),
        *((f"AuthenticAMD-25-{model}", "AMD Zen 4 and Zen 5") for model in (11, 30, 80, 90, "A0")),
        ("AuthenticAMD-26-2", "AMD Zen 4 and Zen 5"),
        ("AuthenticAMD-26-50", "AMD Zen 6"),
        ("AuthenticAMD-27-0", None),
        ("aarch64-0x41", "Arm"),
        ("aarch64-0x61", None),  # Apple
        ("aarch64", None),
    ],
)
def test_each_cpu_gets_its_own_events(cpu, name):
    assert getattr(event_set_for(cpu), "name", None) == name


@pytest.mark.parametrize("prefetches", ["r0f32", "r0f40", "sw_prefetch_access.any"])
def test_software_prefetches_are_no_hits(prefetches):
    corrected = import_counters(f"{INTEL}500000;;{prefetches}:u;5000;100.00;;")[L1_HIT_RATIO]
    assert (corrected.value, corrected.is_upper_limit) == (pytest.approx(0.92), False)
    plain = import_counters(INTEL)[L1_HIT_RATIO]
    assert (plain.value, plain.is_upper_limit) == (pytest.approx(0.96), True)
    assert "software prefetches count as hits" in plain.note


def test_broadwells_hit_ratio_is_an_upper_limit():
    reading = evaluate(event_set_for("GenuineIntel-6-4F"), L1_HIT_RATIO, read_perf(INTEL), "perf")
    assert reading.is_upper_limit
    assert "256-bit loads" in reading.note


def test_a_long_run_without_one_miss_is_no_perfect_hit_ratio():
    reading = import_counters("9000000000 l1d_cache\n0 l1d_cache_refill")[L1_HIT_RATIO]
    assert reading.value is None
    assert "seems to block" in reading.reason


@pytest.mark.parametrize("unit", [" (K)", ""])
def test_vtunes_text_report_gets_the_advice_to_export_csv(unit):
    names = [f"Hardware Event Count:MEM_LOAD_RETIRED.{e}{unit}" for e in ("L1_HIT", "L1_MISS")]
    rule = "  ".join("-" * len(name) for name in ["Function", *names])
    with pytest.raises(ProfilingError, match="-format csv"):
        import_counters(f"Function  {'  '.join(names)}\n{rule}\nmain   1,200   30\n")
