"""`mmas-bench profile`, `doctor`, and the counters in `run`."""

import csv
import json
import os
import signal
import subprocess
import sys

import psutil
import pytest

from mmas_bench.measure import noise
from support import COMMAND, cli, is_alive, read_records, read_table, wait_until, write_study

traced = pytest.mark.usefixtures("can_trace")


@traced
def test_json_is_alone_on_standard_output(program):
    done = cli("profile", "--source", "trace", "--json", "--", program("memory"), "chase", 8)
    assert (done.returncode, done.stderr) == (0, "begin\nend\n")
    readings = json.loads(done.stdout)
    assert list(readings) == [
        "l1_hit_ratio",
        "vector_intensity",
        "thread_usage",
        "hot_spots",
        "run",
    ]
    assert readings["l1_hit_ratio"]["value"] > 0.99
    assert (readings["l1_hit_ratio"]["source"], readings["l1_hit_ratio"]["modelled"]) == (
        "trace",
        True,
    )


def test_a_command_too_short_to_sample_gives_reasons_not_numbers():
    readings = json.loads(cli("profile", "--source", "trace", "--json", "--", "true").stdout)
    assert readings["thread_usage"]["value"] is readings["l1_hit_ratio"]["value"] is None
    assert readings.pop("hot_spots") == []
    assert readings.pop("run")["command"] == ["true"]
    assert all(reading["value"] or reading["reason"] for reading in readings.values())


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        (["--", "sh", "-c", "exit 3"], 1, "sh exited with status 3"),
        (["--start-after", "go", "--", "true"], 1, "never printed 'go'"),
        (["--", "no-such-program"], 2, "no such command"),
        (["--source", "likwid", "--", "true"], 2, "unknown counter source"),
        (["--import", __file__], 2, "no event counts"),
        (["--loop", "--import", __file__], 2, "need samples"),
        ([], 2, "either a command"),
    ],
)
def test_failures_are_reported(arguments, status, cause):
    done = cli("profile", *arguments)
    assert (done.returncode, done.stdout) == (status, "")
    assert cause in done.stderr


def test_a_file_from_another_host_is_imported_however_saved(tmp_path):
    path = tmp_path / "stat.txt"
    path.write_text("100 l1d_cache\n4 l1d_cache_refill\n", encoding="utf-16", newline="\r\n")
    value, method = cli("profile", "--import", path).stdout.splitlines()[:2]
    assert value.endswith(" 96.0%")
    assert method.strip() == "Measured with hardware counters by perf (imported; Arm)."


@traced
def test_a_traced_program_gets_every_signal_and_its_own_result():
    """Each signal is awaited, since two that are pending at once would arrive as one."""
    script = (
        "import os, signal, threading, time\n"
        "seen, give_up = [], time.monotonic() + 100\n"
        "signal.signal(signal.SIGUSR1, lambda *_: seen.append(1))\n"
        "for sent in range(1, 1501):\n"
        "    os.kill(os.getpid(), signal.SIGUSR1)\n"
        "    thread = threading.Thread(target=sum, args=[range(999)])\n"
        "    thread.start(); thread.join()\n"
        "    while len(seen) < sent and time.monotonic() < give_up:\n"
        "        time.sleep(0.001)\n"
        "print(len(seen))"
    )
    done = cli("profile", "--source", "trace", "--", sys.executable, "-c", script)
    assert (done.returncode, done.stderr) == (0, "1500\n")


@traced
@pytest.mark.parametrize(
    "ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL, "command killed"]
)
def test_nothing_remains_after_an_end_in_mid_window(program, ending, tmp_path):
    command = [*COMMAND, "profile", "--source", "trace", "--"]
    command += ["sh", "-c", f"sleep 600 & {program('threads')} pthread 999"]
    with subprocess.Popen(
        command,
        env=os.environ | {"TMPDIR": str(tmp_path)},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as profiler:

        def workers():
            family = psutil.Process(profiler.pid).children(recursive=True)
            return [p for p in family if is_alive(p.pid) and p.name() == "threads"]

        def is_traced():
            threads = workers()[0].threads()
            return any(psutil.Process(t.id).status() == psutil.STATUS_TRACING_STOP for t in threads)

        try:
            wait_until(workers)
            family = psutil.Process(profiler.pid).children(recursive=True)
            wait_until(is_traced)
            workers()[0].kill() if ending == "command killed" else profiler.send_signal(ending)
            assert profiler.wait(60) != 0
        finally:
            profiler.kill()
    wait_until(lambda: not any(is_alive(process.pid) for process in family), seconds=10)


def test_a_daemon_that_the_command_leaves_is_ended():
    done = cli("profile", "--", "sh", "-c", "setsid sleep 600 & echo $!; sleep 0.2")
    wait_until(lambda: not is_alive(int(done.stderr)), seconds=10)


@traced
@pytest.mark.slow
def test_run_fills_every_cell_and_takes_no_time_from_a_profiled_run(tmp_path):
    study = write_study(tmp_path, instances=["uniform-200"], baseline="serial", counters="trace")
    done = cli("run", study, "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    profiles = [record for record in read_records(tmp_path) if record["kind"] == "profile"]
    assert [record["measurements"] for record in profiles] == [None, None]
    (row,) = read_table(tmp_path / "report")
    assert row["counter_source"] == "L1HR: trace (modelled); VI: trace"
    assert float(row["baseline_vi"]) < 2 < float(row["vi_low"]) < float(row["vi_high"]) <= 16
    assert 50 < float(row["l1hr_percent"]) <= 100
    assert row["runs"] == "2"
    for text in (
        done.stdout,
        *((tmp_path / "report" / f"table1.{end}").read_text() for end in ("md", "tex")),
    ):
        assert "serial (baseline)" in text
        assert "Modelled in a simulated cache" in text
        assert "n/a" not in text
    with (tmp_path / "report" / "activities.csv").open() as file:
        shares = {row["algorithm"]: float(row["selection"]) for row in csv.DictReader(file)}
    assert shares.keys() == {"serial", "vroulette1"}
    assert min(shares.values()) > 0.6
    assert "the scan of vRoulette-1 runs at" in (tmp_path / "report" / "roofline.md").read_text()
    assert "On random rows" in (tmp_path / "report" / "cache_steps.md").read_text()


def test_doctor_covers_every_source_and_every_kind_of_noise():
    done = cli("doctor")
    assert done.returncode == 0
    for word in ("perf", "vtune", "trace", "Load", "CPU quota", "Governor", "Turbo", "SMT"):
        assert word in done.stdout


@pytest.mark.parametrize(
    ("check", "file", "quiet", "noisy", "remedy"),
    [
        ("Governor", "cpu3/cpufreq/scaling_governor", "performance", "powersave", "cpupower"),
        ("Turbo", "intel_pstate/no_turbo", "1", "0", "write 1"),
        ("Turbo", "cpufreq/boost", "0", "1", "write 0"),
        ("SMT", "smt/active", "0", "1", "smt/control"),
    ],
)
def test_noise_comes_with_its_remedy(tmp_path, monkeypatch, check, file, quiet, noisy, remedy):
    monkeypatch.setattr(noise, "_CPUS", tmp_path)
    with pytest.raises(noise.FactHiddenError):
        noise.CHECKS[check]()
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text(f"{quiet}\n")
    assert noise.CHECKS[check]() is None
    (tmp_path / file).write_text(f"{noisy}\n")
    assert remedy in noise.CHECKS[check]()
    recorded = {"Governor": ("powersave", None), "Turbo": (None, True), "SMT": (None, None)}
    assert (noise.governor(), noise.turbo()) == recorded[check]
