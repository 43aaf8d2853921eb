"""A program written against 38cc6fa. Take nothing out of it."""

import dataclasses
import functools
import json
import threading
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pytest

import mmas_bench
import mmas_core
from released.helpers import keys_in, succeeded
from support import cli, mock_acotsp, read_records, write_study

SETTINGS = {
    "kernel": "vroulette2", "isa": "portable", "threads": 2, "ants": 7, "neighbors": 5,
    "alpha": 1.5, "beta": 3.0, "rho": 0.25, "deposit": "best-so-far", "local_search": True,
    "seed": 9,
}  # fmt: skip


def test_every_public_name(stored, tmp_path):
    from mmas_bench import load_results
    from mmas_core import (
        KERNELS,
        Colony,
        InputError,
        Instance,
        Result,
        Settings,
        available_isas,
        build_info,
        load_instance,
        read_tour,
        select_cities,
        solve,
        write_tour,
    )

    imported = locals().keys() - {"stored", "tmp_path"}
    assert {*mmas_core.__all__, *mmas_bench.__all__} == imported | {"run_study"}  # from 19d13bd
    assert KERNELS[:4] == ("vroulette1", "vroulette2", "candidates", "serial")
    assert available_isas()[-1] == "portable"
    assert build_info().keys() >= {
        "version", "commit", "compiler", "flags", "source_sha256", "binary_sha256",
    }  # fmt: skip
    with pytest.raises(InputError) as refusal:
        load_instance(source="uniform-9", scale=-1)
    assert isinstance(refusal.value, ValueError)

    box = Instance(points=[(0, 0), (3, 0), (3, 4), (0, 4)], rule="EUC_2D", name="box", scale=10)
    assert (box.name, box.rule, box.cities) == ("box", "EUC_2D", 4)
    assert box.matrix is box.optimum is None
    assert (box.points[2].tolist(), len(box.content_hash)) == ([30, 40], 64)
    table = box.distances(origins=np.arange(4)[:, None], destinations=np.arange(4))
    listed = Instance.from_distances(distances=table, name="table", scale=2)
    assert (listed.points, listed.tour_length(tour=[0, 1, 2, 3])) == (None, 280)

    defaults = dataclasses.asdict(Settings())
    assert [defaults[key] for key in SETTINGS] == [
        "vroulette1", "auto", None, None, 20, 1, 2, 0.5, "iteration-best", False, 1,
    ]  # fmt: skip
    assert [key for key in defaults if key in SETTINGS] == list(SETTINGS)
    settings, instance = dataclasses.replace(Settings(), **SETTINGS), load_instance("uniform-30")
    result = solve(instance=instance, settings=settings, iterations=3, seconds=None)
    assert isinstance(result, Result)
    for key in ("kernel", "isa", "threads", "ants", "neighbors"):
        assert getattr(result, key) == SETTINGS[key]
    assert result.length == instance.tour_length(result.tour) == result.improvements[-1][1]
    assert result.seconds == pytest.approx(result.iterations * result.seconds_per_iteration)
    assert result.seconds == pytest.approx(result.construction_seconds + result.update_seconds)
    assert 0 < result.thread_usage <= 1 < len(result.thread_seconds)

    colony = Colony(instance=instance, settings=settings)
    assert colony.run(seconds=0.001).iterations >= 1
    colony.reset()
    colony.construct()
    colony.update()
    assert colony.run(iterations=2).length == result.length

    write_tour(tour=result.tour, path=tmp_path / "tour")
    assert read_tour(path=tmp_path / "tour").tolist() == result.tour.tolist()
    chosen = select_cities(
        weights=[1, 2, 3], visited=[1, 0, 1], draws=2, kernel="serial", isa="portable", seed=2
    )
    assert chosen.tolist() == [1, 1]
    assert len(load_results(stored / "seconds", stored / "faults" / "runs.jsonl")) == 9 + 12


def test_solve_and_score(tmp_path):
    options = [f"--{key}={value}" for key, value in SETTINGS.items() if key != "local_search"]
    shared, tour = ["uniform-30", "--scale", 2, "--json"], tmp_path / "tour"
    solved = json.loads(
        succeeded("solve", *shared, *options, "--local-search", "--iterations", 3, "--tour", tour)
    )
    instance = mmas_core.load_instance("uniform-30", scale=2)
    expected = mmas_core.solve(instance, mmas_core.Settings(**SETTINGS), iterations=3)
    for key in ("length", "iterations", "kernel", "isa", "threads", "ants", "neighbors"):
        assert solved[key] == getattr(expected, key)
    assert solved["tour"] == (expected.tour + 1).tolist()
    assert solved["seconds_per_iteration"] > 0
    assert json.loads(succeeded("score", *shared, tour))["length"] == expected.length
    assert "length" in succeeded("solve", "uniform-30", "--seconds", 0.01, "--neighbors", "all")


def test_run_and_report_write_every_key_and_column(stored, tmp_path):
    """Columns that depend on the study are checked, with their values, in test_stored.py."""
    old = stored / "seconds"
    mine = {
        "command": ["sh", str(old / "solver.sh"), "{instance}", "{seconds}", "{seed}", "{ants}",
                    "{neighbors}", "{alpha}", "{beta}", "{rho}", "{keep}", "{local_search}",
                    "{threads}"],
        "time": r"took (\S+) s", "length": "length ([0-9.]+)", "start_after": "at",
        "improvement": r"at (?P<seconds>\S+) s: (?P<length>\S+)",
    }  # fmt: skip
    study = write_study(
        tmp_path, stand_ins=True, scale={"uniform-30": 1.5}, contenders=["candidates", "mine"],
        baseline="acotsp", neighbors=[5], isas=["auto"], runs=1, iterations=None, seconds=0.2,
        ants=4, alpha=1, beta=2, rho=0.5, deposit="best-so-far", local_search=True, seed=2,
        timeout=60, solvers={"mine": mine}, also=[{"contenders": ["serial"]}],
    )  # fmt: skip
    out, acotsp = tmp_path / "out", mock_acotsp(tmp_path)
    succeeded("run", study, "--out", out, "--acotsp", acotsp, "--dry-run")
    assert not out.exists()
    succeeded("run", study, "--out", out, "--acotsp", acotsp, "--no-report")
    assert [path.name for path in out.iterdir()] == ["runs.jsonl"]
    timed = [*read_records(old), *read_records(stored / "iterations")]
    assert keys_in(timed) - keys_in(read_records(out)) == set()
    succeeded("report", out, "--out", out / "report")
    for expected in (old / "report").glob("*.csv"):
        headers = [
            p.read_text().partition("\n")[0] for p in (out / "report" / expected.name, expected)
        ]
        assert set(headers[0].split(",")) >= set(headers[1].split(","))
    assert (out / "report" / "index.html").stat().st_size


def test_run_on_a_cluster(tmp_path):
    distributed = pytest.importorskip("distributed", reason="needs the extra `cluster`")
    with distributed.LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        options = ["--scheduler", cluster.scheduler_address, "--split", "--no-report"]
        succeeded("run", write_study(tmp_path, runs=1), "--out", tmp_path, *options)
    assert [record["split"] for record in read_records(tmp_path)] == [True, True]


def test_compare(stored):
    sides = "compare", stored / "iterations", stored / "iterations"
    answer = json.loads(succeeded(*sides, "--json", "--threshold", 7, "--quality-threshold", 2))
    assert keys_in(answer) >= keys_in(json.loads((stored / "compare.json").read_text()))
    assert (answer["threshold_percent"], answer["quality_threshold_percent"]) == (7, 2)
    assert "| vRoulette-1 | uniform-60 |" in succeeded(*sides, "--markdown")
    assert "--study is for revisions" in cli(*sides, "--study", "gate").stderr


def test_profile(stored, tmp_path):
    expected = keys_in(read_records(stored / "faults")[-1]["counters"])
    region = ["--source", "trace", "--start-after", "go", "--stop-at", "halt"]
    command = ["sh", "-c", "echo go; echo halt"]
    assert keys_in(json.loads(succeeded("profile", *region, "--json", "--", *command))) >= expected
    (tmp_path / "stat").write_text("100 l1d_cache\n4 l1d_cache_refill\n")
    imported = json.loads(succeeded("profile", "--import", tmp_path / "stat", "--json"))
    assert imported["l1_hit_ratio"]["value"] == 0.96


def test_doctor_instances_and_help(tmp_path, monkeypatch):
    assert "Instruction sets" in succeeded("doctor")
    assert "uniform-N" in succeeded("instances")
    listed = succeeded("--help")
    for command in ("run", "report", "compare", "solve", "score", "profile", "doctor", "instances"):
        assert f"\n  {command} " in listed
        assert f"Usage: mmas-bench {command} " in succeeded(command, "--help")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    empty = functools.partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with HTTPServer(("127.0.0.1", 0), empty) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        url = f"http://127.0.0.1:{server.server_port}"
        refused = cli("instances", "download", "lin318", "--url", url)
        server.shutdown()
    assert refused.returncode == 2
    assert f"{url}/ has no lin318.tsp.gz" in refused.stderr
