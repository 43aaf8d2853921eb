"""The real perf with software events, and a mock of VTune."""

import itertools
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from mmas_bench.study.counter_notes import notes_on_distrusted_sources
from mmas_profiling import profiler
from mmas_profiling.counter_files import import_counters
from mmas_profiling.events import Event, EventSet, event_set_for
from mmas_profiling.execution import CommandFailedError
from mmas_profiling.formulas import evaluate
from mmas_profiling.interface import L1_HIT_RATIO, VECTOR_INTENSITY
from mmas_profiling.perf import Perf
from mmas_profiling.perf_files import read_perf
from mmas_profiling.vtune import VTune
from mmas_reports.wording import sentences
from support import profiled

MOCK_VTUNE = """#!{python}
import subprocess, sys
arguments = sys.argv[1:]
print(*arguments, file=open({log!r}, "a"))
if "-collect-with" in arguments:
    subprocess.run(arguments[arguments.index("--") + 1 :])
if "-report" in arguments:
    events = ["L1_HIT", "FB_HIT", "L1_MISS"]
    print("Module", *("Hardware Event Count:MEM_LOAD_RETIRED." + e for e in events), sep=",")
    print("a,50,5,10\\nb,20,5,10")
"""


def software_events(hits="minor-faults", misses="page-faults", weight=1000):
    """The trial program has thousands of page faults, and no fault of alignment or emulation."""
    events = [Event(hits, hits, 1, 1), Event(misses, misses, 0, weight)]
    return EventSet("software", {L1_HIT_RATIO: events})


@pytest.fixture(scope="module")
def software_perf():
    perf = Perf(software_events())
    if obstacle := perf.obstacle(L1_HIT_RATIO):
        assert perf.distrust_reason(L1_HIT_RATIO) is None
        pytest.skip(obstacle)
    return perf


@pytest.mark.parametrize(
    ("region", "faults"), [({}, 7000), ({"start_after": "begin", "stop_at": "end"}, 1000)]
)
def test_perf_counts_the_region_alone(software_perf, program, region, faults, monkeypatch):
    counted = {}

    def record_and_evaluate(event_set, metric, counts, source):
        (only_scope_counts,) = counts.values()
        counted.update(only_scope_counts)
        return evaluate(event_set, metric, counts, source)

    monkeypatch.setattr("mmas_profiling.tools.evaluate", record_and_evaluate)
    reading = profiled([program("faults")], {L1_HIT_RATIO: software_perf}, **region)[L1_HIT_RATIO]
    assert faults <= counted["minor-faults"].value < faults * 1.1
    assert reading.source == "perf"
    assert reading.value == pytest.approx(1 / 1001, rel=0.05)


def test_perf_hides_neither_a_crash_nor_the_users_locale(software_perf, monkeypatch):
    monkeypatch.setenv("LC_ALL", "POSIX")
    command = ["sh", "-c", 'test "$LC_ALL" = POSIX && kill -s SEGV $$']
    with pytest.raises(CommandFailedError, match="signal 11"):
        profiled(command, {L1_HIT_RATIO: software_perf})


@pytest.mark.usefixtures("software_perf", "can_trace")
@pytest.mark.parametrize(
    ("events", "cause"),
    [
        (software_events("emulation-faults", "alignment-faults"), "emulation-faults counted 0"),
        (software_events(misses="alignment-faults"), "alignment-faults counted 0"),
        (
            software_events(weight=0.01),
            "misses were counted in a test program that is known to cause 200000",
        ),
    ],
    ids=["all filtered", "misses filtered", "too few misses"],
)
def test_events_that_open_but_miscount_give_way_to_the_trace(monkeypatch, events, cause):
    sources = profiler.sources() | {"perf": Perf(events)}
    monkeypatch.setattr(profiler, "sources", lambda: sources)
    monkeypatch.setattr(VTune, "obstacle", lambda *_: "none here")
    chosen = profiler.choose_sources()
    assert chosen[L1_HIT_RATIO].name == "trace"
    (distrusted,) = profiler.distrusted_sources(chosen)
    assert (distrusted.metric, distrusted.source, distrusted.used) == (
        L1_HIT_RATIO,
        "perf",
        "trace",
    )
    assert cause in distrusted.reason
    assert sentences(notes_on_distrusted_sources(chosen)) == [
        "L1HR was measured with trace, because perf gives wrong counts on this host: "
        f"{distrusted.reason}."
    ]

    only_perf = profiler.choose_sources("perf")
    assert cause in only_perf[L1_HIT_RATIO].reason
    assert profiler.distrusted_sources(only_perf) == []


@pytest.mark.usefixtures("can_trace")
def test_any_source_can_be_distrusted_but_not_for_an_ordinary_obstacle(monkeypatch):
    monkeypatch.setattr(Perf, "obstacle", lambda *_: "not installed")
    monkeypatch.setattr(VTune, "obstacle", lambda *_: "counts nothing")
    sources = profiler.sources() | {"perf": Perf()}
    monkeypatch.setattr(profiler, "sources", lambda: sources)
    chosen = profiler.choose_sources()
    assert profiler.distrusted_sources(chosen) == []

    reasons = {L1_HIT_RATIO: "counts nothing"}
    monkeypatch.setattr(VTune, "distrust_reason", lambda _, metric: reasons.get(metric))
    assert profiler.distrusted_sources(chosen) == [
        profiler.DistrustedSource(L1_HIT_RATIO, "vtune", "counts nothing", used="trace")
    ]


@pytest.mark.parametrize(
    ("layout", "remedy"), [("config:8-15", "Linux 6.11"), ("config:8-15,40-47", None)]
)
def test_an_extended_umask_needs_a_kernel_that_knows_it(tmp_path, monkeypatch, layout, remedy):
    (tmp_path / "cpu_core" / "format").mkdir(parents=True)
    (tmp_path / "cpu_core" / "format" / "umask").write_text(layout)
    monkeypatch.setattr("mmas_profiling.perf._PMU_FOLDER", tmp_path)
    monkeypatch.setattr("shutil.which", lambda name: name)
    rows = [f"900000;;{code}:u;5;100.00" for code in ("r100000001d1", "r40d1", "r08d1", "r84d0")]
    monkeypatch.setattr(
        "mmas_profiling.perf._count_events", lambda *_, **__: read_perf("\n".join(rows))
    )
    perf = Perf(event_set_for("GenuineIntel-6-C6"))
    assert perf.distrust_reason(L1_HIT_RATIO) is None  # Asking for it runs no trial.
    obstacle = perf.obstacle(L1_HIT_RATIO)
    assert remedy in obstacle if remedy else obstacle is None
    assert perf.distrust_reason(L1_HIT_RATIO) == obstacle


def test_a_vtune_that_has_dropped_the_cpu_is_not_blamed_on_its_driver(tmp_path, monkeypatch):
    complaint = "vtune: Error: ... because VTune Profiler cannot recognize the processor."
    (tmp_path / "vtune").write_text(f"#!/bin/sh\necho '{complaint}' >&2; exit 1\n")
    (tmp_path / "vtune").chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    obstacle = VTune(event_set_for("GenuineIntel-6-4F")).obstacle(L1_HIT_RATIO)
    assert "dropped older CPUs" in obstacle
    assert "driver" not in obstacle


@pytest.mark.usefixtures("software_perf")
def test_perf_says_why_it_cannot_measure():
    unknown = Perf(EventSet("wrong", {L1_HIT_RATIO: [Event("no-such-event", "x", 1, 1)]}))
    assert "perf exited with status" in unknown.obstacle(L1_HIT_RATIO)
    assert "knows no hardware events" in unknown.obstacle(VECTOR_INTENSITY)
    assert unknown.distrust_reason(L1_HIT_RATIO) is None


@pytest.mark.parametrize(
    ("option", "complaint", "remedy"),
    [
        ("--control", "Error: unknown option `control'", "5.10 or later"),
        (
            "stat",
            "Error:\\nNo supported events found.\\nThe r01d1:u event is not supported.",
            "(its PMU)",
        ),
        ("stat", "No supported events found.\\nAccess to performance monitoring is", "paranoid"),
    ],
)
def test_perf_is_tried_with_its_real_options(tmp_path, monkeypatch, option, complaint, remedy):
    script = f'#!/bin/sh\ncase "$*" in *{option}*) printf "$(cat "$0.says")" >&2; exit 1;; esac\n'
    (tmp_path / "perf").write_text(script)
    (tmp_path / "perf.says").write_text(complaint)
    (tmp_path / "perf").chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    obstacle = Perf(event_set_for("GenuineIntel-6-55")).obstacle(L1_HIT_RATIO)
    assert [word for word in ("5.10 or later", "(its PMU)", "paranoid") if word in obstacle] == [
        remedy
    ]


LOCALES = ["C", "de_DE.UTF-8", "fr_FR.UTF-8"]  # One that is not installed acts as C.
FORMS = ["", "-x,", "-x;", "-j"]
OPTIONS = ["-r 2", "-I 10", "-I 10 --summary"]


@pytest.fixture(scope="module")
def perf_stats(software_perf, program):
    """Count page faults under the names of cache events, in every form at once."""
    events = "software/config=2,name=l1d_cache/u,software/config=6,name=l1d_cache_refill/u"
    faults = program("faults")

    def count(locale, form, options):
        command = ["perf", "stat", "-e", events, *form.split(), *options.split(), faults]
        return subprocess.run(command, capture_output=True, env=os.environ | {"LC_ALL": locale})

    cases = list(itertools.product(LOCALES, FORMS, OPTIONS))
    with ThreadPoolExecutor(len(cases)) as pool:
        return {case: pool.submit(count, *case) for case in cases}


@pytest.mark.parametrize("locale", LOCALES)
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("options", OPTIONS)
def test_the_real_perfs_output_is_read_in_each_form(perf_stats, locale, form, options):
    done = perf_stats[locale, form, options].result()
    if done.returncode:
        pytest.skip("this perf lacks an option")
    counts = read_perf(done.stderr.decode())
    assert 7000 <= sum(by_key["l1d_cache"].value or 0 for by_key in counts.values()) < 7700
    assert import_counters(done.stderr.decode())[L1_HIT_RATIO].value > 0.99


@pytest.mark.parametrize("source", [Perf, VTune])
def test_a_missing_tool_comes_with_its_remedy(source, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert "install" in source().obstacle(L1_HIT_RATIO)


def test_vtune_is_started_paused_resumed_paused_and_read(tmp_path, monkeypatch):
    log = tmp_path / "log"
    (tmp_path / "vtune").write_text(MOCK_VTUNE.format(python=sys.executable, log=str(log)))
    (tmp_path / "vtune").chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    assert "Intel CPUs only" in VTune(event_set_for("aarch64-0x41")).obstacle(L1_HIT_RATIO)
    vtune = VTune(event_set_for("GenuineIntel-6-55"))
    assert vtune.obstacle(L1_HIT_RATIO) is None

    command = ["sh", "-c", "echo begin; sleep 1; echo end; sleep 1"]
    reading = profiled(command, {L1_HIT_RATIO: vtune}, start_after="begin", stop_at="end")[
        L1_HIT_RATIO
    ]
    assert (reading.value, reading.source) == (0.8, "vtune")
    assert "may have multiplexed" in reading.note
    _, collect, resume, pause, report = log.read_text().splitlines()
    assert "event-config=MEM_LOAD_RETIRED.L1_HIT," in collect
    assert "-start-paused" in collect
    assert "-knob event-mode=user" in collect
    assert (resume.split()[1], pause.split()[1]) == ("resume", "pause")
    assert "-report hw-events" in report


def test_a_trial_that_times_out_is_not_blamed_on_an_old_perf(tmp_path, monkeypatch):
    (tmp_path / "perf").write_text("#!/bin/sh\nexec sleep 5\n")
    (tmp_path / "perf").chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    monkeypatch.setattr("mmas_profiling.tools._TIMEOUT_SECONDS", 0.05)
    obstacle = Perf(software_events()).obstacle(L1_HIT_RATIO)
    assert "timed out" in obstacle
    assert "too old" not in obstacle
