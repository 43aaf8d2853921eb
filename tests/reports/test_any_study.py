"""Whatever a study asks for, and whichever of its runs fail, it gets a report."""

import pickle
import random
import re

import pytest

from mmas_bench.analysis.results import analyse
from mmas_bench.analysis.tidy import tidy_runs
from mmas_bench.measure.runner import Runner
from mmas_bench.measure.series import new_header
from mmas_bench.records.record import Measurements
from mmas_bench.study.file import load_study
from mmas_bench.study.plan import make_plan
from mmas_reports.figures.images import FigureImages
from mmas_reports.report import write_report
from support import mock_acotsp, write_study

LISTS = {
    "rho": [0.1, 0.5], "ants": [4, 8], "local_search": [False, True], "neighbors": [5, "all"],
    "order": ["deposit-first", "evaporate-first"], "threads": [1, 2],
    "deposit": ["iteration-best", "best-so-far"],
}  # fmt: skip
NAMES = ["vroulette1", "vroulette2", "serial", "acotsp", "mine", "own"]


def any_records(folder, seed):
    rng = random.Random(seed)
    contenders, seconds = rng.sample(NAMES, rng.randint(1, 3)), rng.choice([None, 1])
    baseline = rng.choice(["none", "none", *(name for name in NAMES if [name] != contenders)])
    told = " ".join(["{iterations}"] * (not seconds) + rng.sample(["{rho}", "{ants}", "", ""], 2))
    keys = {key: LISTS[key] for key in rng.sample(list(LISTS), rng.randint(0, 2))}
    if "mine" in (*contenders, baseline):
        keys["solvers"] = {"mine": {"command": f"echo {{instance}} {{tour}} {told}"}}
    if "own" in (*contenders, baseline):
        keys["kernels"] = {"own": {"kernel": "candidates", "rho": 0.2}}
    study = write_study(
        folder, instances=["uniform-20", "uniform-110"][: rng.randint(1, 2)], baseline=baseline,
        contenders=contenders, seconds=seconds, iterations=None if seconds else 3,
        runs=rng.choice([1, 2, 7]), **keys,
    )  # fmt: skip
    plan = make_plan(load_study(study), mock_acotsp(folder))
    runner, records = Runner(plan, new_header(plan)), []
    failing = {name: rng.choice([0, 0, 0, 0.3, 1]) for name in NAMES}
    for run in plan.runs[: rng.choice([None, None, None, max(2, len(plan.runs) // 3)])]:
        record, own = runner._begin_record(run), run.settings
        if rng.random() < failing[own.contender]:
            records.append(record(status="failed", reason="it crashed"))
            continue
        length = plan.instances[run.instance.name].lower_bound * rng.choice([1, 1.01, 1.5])
        count, time = own.iterations or (5 if own.is_kernel else None), rng.uniform(0.1, 1)
        measured = Measurements(
            length=length, iterations=count, seconds_per_iteration=count and time / count,
            wall_seconds=time, improvements=((time / 2, length),), thread_usage=1,
        )  # fmt: skip
        records.append(record(status="ok", measurements=measured))
    return records


def check(folder, seed):
    records = any_records(folder, seed)
    if not (everything := analyse(records, print)):
        assert {record.role for record in records} == {"baseline"}
        return
    write_report(everything, tidy_runs(records), None, folder)
    words = re.sub(r'src="[^"]*"', "", (folder / "index.html").read_text())
    assert not re.findall(r".{0,60}\b(?:nan|None|inf|<NA>)\b.{0,20}", words)
    quality = everything[0].ranking.quality
    assert not quality.duplicated(["instance", "label"]).any()


@pytest.mark.parametrize("seed", range(12))
def test_any_study_gets_a_report(tmp_path, monkeypatch, seed):
    def without_layout(draw):
        pickle.loads(pickle.dumps(draw))()  # a figure that cannot be pickled gets no worker
        return FigureImages(svg=b"", pdf=b"")

    monkeypatch.setattr("mmas_reports.rendering.render", without_layout)
    check(tmp_path, seed)
