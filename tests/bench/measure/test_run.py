import os
import shutil
import signal
import subprocess
import sys

import numpy as np
import psutil
import pytest

from mmas_bench import load_results
from mmas_bench.analysis.results import analyse
from mmas_bench.records.journal import load_records
from mmas_core import Settings, available_isas, load_instance, solve
from mmas_core.instances.tsplib import write_instance
from mmas_reports.items.table1 import table1_item
from mmas_reports.tables.text import text_rows
from mmas_reports.wording import sentences
from oracles import euclidean_length
from support import (
    COMMAND,
    EMPTY_IMAGES,
    cli,
    is_alive,
    mock_acotsp,
    read_records,
    read_table,
    wait_until,
    write_study,
)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    study = write_study(folder, threads=[1, 2])
    arguments = ["run", study, "--out", folder, "--acotsp", mock_acotsp(folder)]
    hostile = os.environ | {"OMP_THREAD_LIMIT": "1", "OMP_PROC_BIND": "true"}
    return folder, arguments, cli(*arguments, env=hostile)


def test_each_run_leaves_a_record_with_its_provenance(finished):
    folder, _, ran = finished
    assert ran.returncode == 0, ran.stderr
    records = read_records(folder)
    assert [record["index"] for record in records] == list(range(6))
    for record in records:
        assert record["schema"] == 1
        assert record["instance"]["content_hash"] == load_instance("uniform-30").content_hash
        assert record["host"]["cpu"]
        assert "-O3" in record["build"]["flags"]
        assert {"commit", "compiler"} <= record["build"].keys()
    assert str(folder) not in (folder / "runs.jsonl").read_text()


def test_a_record_can_be_reproduced_and_ignores_the_users_openmp_settings(finished):
    record = next(r for r in read_records(finished[0]) if r["settings"]["threads"] == 2)
    assert record["settings"]["isa"] == available_isas()[0]
    assert len(record["measurements"]["thread_seconds"]) == 2
    again = solve(
        load_instance("uniform-30"), Settings(seed=record["settings"]["seed"]), iterations=3
    )
    assert record["measurements"]["length"] == again.length


def test_table_1_follows_from_the_records(finished):
    folder, _, ran = finished
    (row,) = read_table(folder / "report")
    assert ",".join(row).startswith(
        "algorithm,instance,l1hr_percent,vi,tu_percent,speedup,speedup_low,speedup_high,"
        "baseline,counter_source,"
    )
    first, second = (
        record["measurements"]["seconds_per_iteration"]
        for record in read_records(folder)
        if record["settings"]["threads"] == 2
    )
    assert float(row["speedup"]) == pytest.approx(0.01 / (first * second) ** 0.5)
    assert (row["baseline"], row["baseline_mean_length"], row["threads"]) == (
        "acotsp",
        "7654321",
        "2",
    )
    for text in (
        ran.stdout,
        *((folder / "report" / f"table1.{end}").read_text() for end in ("md", "tex")),
    ):
        assert "speed-up over ACOTSP" in text
    for name in ("table1.md", "index.html"):
        assert "7654321" in (folder / "report" / name).read_text()


def test_without_an_optimum_quality_is_over_a_bound_and_says_so(finished):
    folder, _, ran = finished
    runs = load_results(folder)
    assert set(runs["quality_relative_to"]) == {"lower bound"}
    assert list(runs["quality"]) == pytest.approx(list(runs["length"] / runs["lower_bound"]))
    shortest = solve(load_instance("uniform-30"), Settings(local_search=True), iterations=20).length
    assert 0.97 * shortest < runs["lower_bound"][0] <= shortest
    assert "gap to the lower bound" in ran.stdout
    assert "measured from the lower bound" in (folder / "report" / "index.html").read_text()


def test_the_report_can_be_rebuilt_and_a_file_given_twice_counts_once(finished, tmp_path):
    folder = finished[0]
    done = cli("report", folder, folder / "runs.jsonl", "--out", tmp_path, patches=EMPTY_IMAGES)
    assert done.returncode == 0
    assert read_table(tmp_path) == read_table(folder / "report")


def test_another_study_does_not_mix_with_a_folders_records(finished, tmp_path):
    folder = finished[0]
    before = read_records(folder)
    other = shutil.copy(write_study(tmp_path, baseline="none", seed=99), tmp_path / "other.toml")
    refused = cli("run", other, "--out", folder)
    assert refused.returncode == 2
    assert "another study" in refused.stderr
    assert read_records(folder) == before


def test_a_run_continues_after_a_torn_line(finished, tmp_path):
    folder, arguments, _ = finished
    lines = (folder / "runs.jsonl").read_text().splitlines(keepends=True)
    (tmp_path / "runs.jsonl").write_text("".join(lines[:4]) + lines[4][:99])
    assert cli(*arguments[:3], tmp_path, *arguments[4:], "--no-report").returncode == 0
    records = read_records(tmp_path)
    assert records[:4] == read_records(folder)[:4]
    assert [(record["index"], record["attempt"]) for record in records[4:]] == [
        (3, 1), (4, 1), (5, 1),
    ]  # fmt: skip


def test_a_run_continues_after_the_disk_was_full(finished, tmp_path):
    folder, arguments, _ = finished
    room = (folder / "runs.jsonl").stat().st_size // 2
    command = [*arguments[:3], tmp_path, *arguments[4:], "--no-report"]
    # No file may grow past this, which a write meets as it would a full disk.
    limited = f"import resource as r; r.setrlimit(r.RLIMIT_FSIZE, ({room}, {room}))"
    script = f"from mmas_bench import cli; import mmas_bench.cli.run; {limited}; cli.main()"
    stopped = subprocess.run(
        [sys.executable, "-P", "-c", script, *command],
        capture_output=True,
        text=True,
    )
    assert stopped.returncode == 2
    assert "runs.jsonl: File too large" in stopped.stderr
    before = read_records(tmp_path)
    assert cli(*command).returncode == 0
    assert read_records(tmp_path)[: len(before)] == before != []
    assert list(load_results(tmp_path).query("not is_superseded")["index"]) == list(range(6))


def test_the_best_tour_is_kept_with_its_points(finished):
    timed = [record for record in read_records(finished[0]) if record["role"] == "contender"]
    best = [record for record in timed if "tour" in record][-1]
    shortest = min(record["measurements"]["length"] for record in timed)
    assert euclidean_length(best["tour"]["points"], range(30)) == shortest
    assert (finished[0] / "report" / "tours.pdf").exists()


def test_a_matrix_is_timed_and_the_report_says_why_acotsp_was_not(tmp_path):
    matrix = load_instance("uniform-12").distances(*np.ogrid[:12, :12])
    write_instance(load_instance(matrix), tmp_path / "matrix.tsp")
    study = write_study(tmp_path, instances=["matrix.tsp"], contenders=["candidates"])
    assert cli("run", study, "--out", tmp_path, "--acotsp", mock_acotsp(tmp_path)).returncode == 0
    assert "ACOTSP reads only" in (tmp_path / "report" / "index.html").read_text()


def test_a_crashing_baseline_gives_no_number_and_the_rest_go_on(tmp_path):
    crashing = mock_acotsp(tmp_path, "os.abort()")
    ran = cli("run", write_study(tmp_path), "--out", tmp_path, "--acotsp", crashing)
    assert ran.returncode == 1
    assert [record["status"] for record in read_records(tmp_path)] == [
        "failed",
        "ok",
        "ok",
        "failed",
    ]
    (row,) = read_table(tmp_path / "report")
    assert (row["speedup"], row["runs"], row["baseline_runs"]) == ("", "2", "0")
    assert "2 timed runs of ACOTSP on uniform-30 failed: killed by signal 6" in ran.stdout


def test_a_failed_run_is_done_again_with_its_round_only_on_request(tmp_path):
    marker = str(tmp_path / "failed once")
    passing = f"os.path.exists({marker!r}) or (os.mkdir({marker!r}), os.abort())"
    acotsp = mock_acotsp(tmp_path, passing)
    words = "run", write_study(tmp_path), "--out", tmp_path, "--acotsp", acotsp
    assert [cli(*words, "--no-report").returncode for _ in range(2)] == [1, 1]
    before = read_records(tmp_path)
    assert [record["status"] for record in before] == ["failed", "ok", "ok", "ok"]
    retried = cli(*words, "--retry-failed", patches=EMPTY_IMAGES)
    assert retried.returncode == 0, retried.stderr
    records = read_records(tmp_path)
    assert records[:4] == before
    assert [(r["index"], r["attempt"], r["status"]) for r in records[4:]] == [
        (0, 1, "ok"), (1, 1, "ok"),
    ]  # fmt: skip
    (row,) = read_table(tmp_path / "report")
    times = [records[line]["measurements"]["seconds_per_iteration"] for line in (2, 5)]
    assert float(row["speedup"]) == pytest.approx(0.01 / np.prod(times) ** 0.5)
    assert (row["runs"], row["baseline_runs"]) == ("2", "2")
    assert "were done again" in (tmp_path / "report" / "index.html").read_text()
    assert "failed:" not in retried.stdout
    assert (tmp_path / "report" / "tours.svg").exists()
    assert cli(*words, "--retry-failed", "--no-report").returncode == 0
    assert read_records(tmp_path) == records


@pytest.mark.skipif(not os.path.exists("/proc/self/schedstat"), reason="needs schedstat")
def test_a_run_beside_a_busy_process_is_marked(tmp_path):
    def on_one_core():
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])

    study = write_study(tmp_path, baseline="serial", runs=1, iterations=300, ants=400)
    with subprocess.Popen(["sh", "-c", "while :; do :; done"], preexec_fn=on_one_core) as busy:
        try:
            command = [*COMMAND, "run", study, "--out", tmp_path, "--no-report"]
            subprocess.run(command, preexec_fn=on_one_core, check=True)
        finally:
            busy.kill()
    (shown,) = analyse(load_records([tmp_path], print), print)
    assert text_rows(table1_item(shown).tables[0])[0][-1].endswith("§")
    assert any("was busy: in some runs on uniform-30" in note for note in sentences(shown.notes))


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_no_child_outlives_the_command_and_no_second_run_shares_its_folder(tmp_path, ending):
    study = write_study(tmp_path, baseline="serial", iterations=200_000, ants=1000)
    command = [*COMMAND, "run", study, "--out", tmp_path]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        env=os.environ | {"TMPDIR": str(tmp_path)},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as harness:
        try:
            wait_until(lambda: list(tmp_path.glob("mmas-bench-*")))
            wait_until(lambda: len(psutil.Process(harness.pid).children()) == 2)
            children = psutil.Process(harness.pid).children()
            assert "is writing to" in cli("run", study, "--out", tmp_path).stderr
        finally:
            harness.send_signal(ending)
        assert b"Traceback" not in harness.communicate(timeout=60)[1]
    assert harness.returncode != 0
    wait_until(lambda: not any(is_alive(child.pid) for child in children), seconds=10)


def test_a_dry_run_estimates_the_duration_and_writes_nothing(tmp_path):
    study = write_study(tmp_path, baseline="serial", runs=10_000)
    estimated = cli("run", study, "--out", tmp_path / "out", "--dry-run")
    assert "20000 runs, estimated duration" in estimated.stderr
    assert not (tmp_path / "out").exists()
