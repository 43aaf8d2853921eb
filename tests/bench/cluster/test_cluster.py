"""A real scheduler and workers on loopback. MMAS_BENCH_HOST lets one machine play several."""

import json
import os
import subprocess
import sys
from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest

from fabricated import series, typed
from mmas_bench import load_results
from mmas_bench.cluster.shares import CellQueue
from mmas_bench.study.file import load_study
from mmas_bench.study.plan import make_plan
from mmas_core import load_instance
from mmas_core.instances.tsplib import write_instance
from support import COMMAND, cli, mock_acotsp, read_records, read_table, wait_until, write_study

distributed = pytest.importorskip("distributed", reason="needs the extra `cluster`")
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, []
        self.start("scheduler", "--port", "0", "--scheduler-file", folder / "scheduler.json")
        self.client = distributed.Client(
            scheduler_file=folder / "scheduler.json", timeout=120, set_as_default=False
        )
        self.address = self.client.scheduler.address

    def start(self, *words, **variables):
        command = [sys.executable, "-P", "-m", "dask", *words, *LOOPBACK]
        environment = os.environ | variables
        self.processes.append(
            subprocess.Popen(command, env=environment, cwd=self.folder, stderr=subprocess.DEVNULL)
        )
        return self.processes[-1]

    def worker(self, name, host, **variables):
        count = len(self.client.nthreads())
        options = ["--name", name, "--no-nanny", "--nthreads", "2"]
        process = self.start("worker", self.address, *options, MMAS_BENCH_HOST=host, **variables)
        self.client.wait_for_workers(count + 1, timeout=120)
        return process

    def run(self, study, out, *options):
        command = [*COMMAND, "run", study, "--out", out, "--scheduler", self.address, *options]
        self.processes.append(
            subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
        )
        return self.processes[-1]


@pytest.fixture
def cluster(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    yield cluster
    cluster.client.close()
    for process in cluster.processes:
        process.kill()
        process.wait()


def finished_runs(folder):
    path = folder / "runs.jsonl"
    return [json.loads(line) for line in path.read_text().split("\n")[:-1]] if path.exists() else []


@pytest.mark.slow
def test_each_host_repeats_the_study_though_a_worker_is_killed(cluster, tmp_path):
    own = mock_acotsp(tmp_path)
    workers = [cluster.worker(f"a{n}", "a", ACOTSP=own) for n in range(2)]
    cluster.worker("b0", "b")
    write_instance(load_instance("uniform-30"), tmp_path / "mine.tsp")
    study = write_study(tmp_path, instances=["mine.tsp"], runs=6)
    running = cluster.run(study, tmp_path)
    wait_until(lambda: any(run["host"]["name"] == "a" for run in finished_runs(tmp_path)))
    (tmp_path / "mine.tsp").unlink()  # the workers must not need it
    before = finished_runs(tmp_path)
    pids = cluster.client.run(os.getpid)
    in_use = min(address for address, pid in pids.items() if pid in [w.pid for w in workers])
    next(worker for worker in workers if worker.pid == pids[in_use]).kill()
    errors = running.communicate(timeout=300)[1]
    assert running.returncode == 0, errors
    records = read_records(tmp_path)
    assert records[: len(before)] == before
    for host in "ab":
        assert [r["index"] for r in records if r["host"]["name"] == host] == list(range(12))
    assert {(row["host"], row["baseline"]) for row in read_table(tmp_path / "report")} == {
        ("a", "acotsp"), ("b", "serial"),
    }  # fmt: skip


@pytest.mark.slow
def test_two_studies_on_one_host_never_time_at_once(cluster, tmp_path):
    busy = str(tmp_path / "busy")
    alone = f"os.mkdir({busy!r}); time.sleep(0.4); os.rmdir({busy!r})"
    for name in ("first", "second"):
        cluster.worker(name, "a", ACOTSP=mock_acotsp(tmp_path, alone))
    study = write_study(tmp_path, runs=4)
    both = [cluster.run(study, tmp_path / name, "--no-report") for name in "xy"]
    assert [running.wait(timeout=300) for running in both] == [0, 0]


@pytest.mark.slow
def test_a_split_study_outlives_a_host_and_keeps_each_ratio_on_one(cluster, tmp_path):
    lost, _ = cluster.worker("a0", "a"), cluster.worker("b0", "b")
    study = write_study(tmp_path, instances=["uniform-30", "uniform-31"], runs=5, baseline="serial")
    running = cluster.run(study, tmp_path, "--split")
    wait_until(lambda: sum(run["host"]["name"] == "a" for run in finished_runs(tmp_path)) >= 3)
    lost.kill()
    before = finished_runs(tmp_path)
    errors = running.communicate(timeout=300)[1]
    assert running.returncode == 0, errors
    records = read_records(tmp_path)
    assert records[: len(before)] == before
    assert {record["index"] for record in records} == set(range(20))
    kept = load_results(tmp_path).query("not is_superseded")
    assert sorted(kept["index"]) == list(range(20))
    assert set(kept.groupby(["instance", "round"])["host"].nunique()) == {1}
    rows = read_table(tmp_path / "report")
    assert Counter(row["host"] for row in rows) == {"a": 1, "b": 2}
    assert sum(int(row["runs"]) for row in rows) == 10


def test_a_new_host_does_the_whole_of_a_round_that_was_begun(tmp_path):
    runs = make_plan(load_study(write_study(tmp_path, baseline="serial"))).runs
    journal = SimpleNamespace(records=typed(series("lost")[:1]))
    batches = CellQueue(journal, runs, ["new"], retry=False).batches_for("new")
    assert [(run.index, run.attempt) for run in next(batches)] == [(0, 1), (1, 1)]
    journal.records += typed([record | {"attempt": 1} for record in series("lost")[:2]])
    assert [(run.index, run.attempt) for run in next(batches)] == [(2, 0), (3, 0)]


def test_unlike_hosts_and_another_version_are_refused_by_name(cluster, tmp_path):
    cluster.worker("a0", "a")
    cluster.worker("b0", "b", ACOTSP=mock_acotsp(tmp_path))
    arguments = [
        "run",
        write_study(tmp_path),
        "--out",
        tmp_path / "out",
        "--scheduler",
        cluster.address,
    ]
    refused = cli(*arguments, "--split")
    assert refused.returncode == 2
    assert "b has another baseline" in refused.stderr

    def age(dask_worker):
        import mmas_core

        if dask_worker.name == "b0":
            mmas_core._build_facts.VERSION = "0.0.1"

    cluster.client.run(age)
    refused = cli(*arguments)
    assert refused.returncode == 2
    assert "worker b0 on b has mmas-bench 0.0.1" in refused.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
@pytest.mark.parametrize("split", [True, False])
def test_a_function_runs_on_a_set_and_a_further_contender_joins_later(cluster, tmp_path, split):
    for host in "ab":
        cluster.worker(host, host)
    np.save(tmp_path / "set.npy", np.random.default_rng(1).random((20, 9, 2)))
    (tmp_path / "mine.py").write_text(
        "import os, time\ndef solve(instance, iterations):\n    time.sleep(0.1)\n"
        "    print(instance.name, os.environ['MMAS_BENCH_HOST'], file=open('calls.log', 'a'))\n"
        "    return range(instance.cities)\n"
    )
    for contenders in (["mine"], ["mine", "candidates"]):
        study = write_study(
            tmp_path,
            instances=None,
            sets={"set": {"file": "set.npy"}},
            solvers={"mine": {"function": "mine.py:solve"}},
            contenders=contenders,
            baseline="none",
            runs=1,
        )
        running = cluster.run(study, tmp_path, *(["--split"] if split else []))
        errors = running.communicate(timeout=300)[1]
        assert running.returncode == 0, errors
    assert "To run: candidates, 20 runs because it is new." in errors

    calls = [tuple(line.split()) for line in (tmp_path / "calls.log").read_text().splitlines()]
    assert len(calls) == len(set(calls)) == (20 if split else 40)
    assert {host for _, host in calls} == {"a", "b"}
    runs = load_results(tmp_path)
    for _, of_contender in runs.groupby("algorithm"):
        where = zip(of_contender["instance"], of_contender["host"], strict=True)
        assert sorted(where) == sorted(calls)
    rows = read_table(tmp_path / "report")
    assert [(row["instance"], row["runs"]) for row in rows] == [("set", "20")] * (2 if split else 4)
