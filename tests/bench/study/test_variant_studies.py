"""Studies of variants, of ACOTSP under other names, and of a user's heuristic."""

import csv

import numpy as np
import pytest

from mmas_bench import load_results
from mmas_bench.study.file import load_study
from mmas_bench.study.plan import make_plan
from mmas_core import InputError, Settings, load_instance, solve
from support import EMPTY_IMAGES, cli, mock_acotsp, read_records

HEAD = 'instances = ["uniform-30"]\niterations = 4\nruns = 1\nthreads = 1\ncounters = "none"\n'
IDEA = """
import numpy as np

def eta(instance, gamma, seed, shift=1):
    print("called", end="")
    cities = np.arange(instance.cities)
    return (instance.distances(cities[:, None], cities) + shift) ** -float(gamma)

def negative(instance):
    return -np.ones((instance.cities, instance.cities))

def nothing(instance):
    pass
"""


def study_in(folder, text, head=HEAD):
    (folder / "idea.py").write_text(IDEA)
    (folder / "study.toml").write_text(head + text)
    return str(folder / "study.toml")


def run(folder, text, *options, head=HEAD):
    study = study_in(folder, text, head)
    return cli("run", study, "--out", folder / "out", *options, patches=EMPTY_IMAGES)


def rows_in(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_acotsp_gets_each_variant_with_the_kernels_settings(tmp_path):
    text = (
        'contenders = "proportional"\nvariant = ["mmas", "eas", "ras", "acs"]\nq0 = 0.5\nranks = 3'
    )
    plan = make_plan(load_study(study_in(tmp_path, text)), mock_acotsp(tmp_path))
    expected = {
        "mmas": ("-x", {}),
        "eas": ("-v", {"-c": "30"}),
        "ras": ("-w", {"-f": "3"}),
        "acs": ("-z", {"-q": "0.5"}),
    }
    for baseline, kernel in zip(plan.runs[::2], plan.runs[1::2], strict=True):
        words = list(plan.contenders["acotsp"].job(baseline).arguments)
        flag, options = expected.pop(kernel.settings.parameters["variant"])
        assert flag in words
        assert {w: words[words.index(w) + 1] for w in ("-c", "-f", "-q") if w in words} == options
        assert baseline.settings.parameters.items() <= kernel.settings.parameters.items()
    assert not expected


def test_a_sweep_of_variants_is_labelled_by_the_variant_alone(tmp_path):
    text = 'contenders = "proportional"\nvariant = ["as", "ras", "acs"]\nthreads = 2'
    head = HEAD.replace("threads = 1\n", "")
    done = run(tmp_path, text, "--acotsp", mock_acotsp(tmp_path), head=head)
    assert done.returncode == 0, done.stderr
    report = tmp_path / "out" / "report"
    table = rows_in(report / "table1.csv")
    assert [(row["variant"], row["baseline_variant"], row["threads"]) for row in table] == [
        ("as", "as", "2"), ("ras", "ras", "2"), ("acs", "acs", "1")
    ]  # fmt: skip
    assert all(row["speedup"] for row in table)
    assert [path.name for path in report.glob("sweep_*.csv")] == ["sweep_variant.csv"]
    assert len(rows_in(report / "sweep_variant.csv")) == 6
    assert "ACOTSP (rank-based Ant System)" in (report / "index.html").read_text()


def test_acotsp_can_be_a_named_contender_more_than_once(tmp_path):
    text = """baseline = "AS"
    [kernels.AS]
    kernel = "acotsp"
    variant = "as"
    [kernels.ACS]
    kernel = "acotsp"
    variant = "acs"
    ants = 10
    """
    done = run(tmp_path, text, "--acotsp", mock_acotsp(tmp_path))
    assert done.returncode == 0, done.stderr
    runs = load_results(tmp_path / "out")[["algorithm", "program", "variant", "ants", "status"]]
    assert runs.to_numpy().tolist() == [
        ["AS", "acotsp", "as", 30, "ok"], ["ACS", "acotsp", "acs", 10, "ok"]
    ]  # fmt: skip
    page = (tmp_path / "out" / "report" / "index.html").read_text()
    assert "The program ACOTSP with Ant Colony System" in page
    assert "did not get the same ants or variant as the baseline" in page
    assert "--acotsp path/to/acotsp" in page


@pytest.mark.parametrize("search", ["false", "true"])
def test_the_real_acotsp_runs_every_variant(tmp_path, real_acotsp, search):
    text = f"""contenders = "acotsp"\nbaseline = "none"\nlocal_search = {search}\nants = 8
    variant = ["mmas", "as", "eas", "ras", "acs"]"""
    head = HEAD.replace("iterations = 4", "iterations = 90").replace("30", "120")
    done = run(tmp_path, text, "--acotsp", real_acotsp, head=head)
    assert done.returncode == 0, done.stderr
    records = read_records(tmp_path / "out")
    assert [record["status"] for record in records] == ["ok"] * 5
    for measured in (record["measurements"] for record in records):
        assert len(measured["improvement_iterations"]) == len(measured["improvements"])


def test_a_heuristic_is_called_with_each_value_of_its_parameter(tmp_path):
    text = """baseline = "proportional"
    [kernels.mine]
    kernel = "proportional"
    heuristic = "idea.py:eta"
    parameters = { gamma = [0.5, 2], shift = 7 }
    """
    done = run(tmp_path, text)
    assert done.returncode == 0, done.stderr
    runs = load_results(tmp_path / "out").query("algorithm == 'mine'")
    assert runs["parameter_gamma"].tolist() == [0.5, 2]
    assert set(runs["heuristic"]) == {"idea.py:eta"}

    instance, cities = load_instance("uniform-30"), np.arange(30)
    for gamma, record in zip([0.5, 2.0], read_records(tmp_path / "out")[1:], strict=True):
        heuristic = (instance.distances(cities[:, None], cities) + 7) ** -gamma
        result = solve(instance, Settings(kernel="proportional"), iterations=4, heuristic=heuristic)
        assert record["measurements"]["length"] == result.length
        assert tuple(record["measurements"]["improvement_tours"]) == result.improvement_tours

    report = tmp_path / "out" / "report"
    assert "mine (gamma 0.5)" in (report / "index.html").read_text()
    assert len(rows_in(report / "sweep_parameter_gamma.csv")) == 3

    (tmp_path / "idea.py").write_text(IDEA + "# changed")
    again = cli("run", tmp_path / "study.toml", "--out", tmp_path / "out")
    assert again.returncode == 0
    assert "To run: mine, 2 runs because its code" in again.stderr


@pytest.mark.parametrize(
    ("function", "reason"), [("negative", "heuristic[0, 0] is negative"), ("nothing", "None")]
)
def test_a_bad_heuristic_fails_its_run_with_the_cause(tmp_path, function, reason):
    run(tmp_path, f'baseline = "none"\n[kernels.proportional]\nheuristic = "idea.py:{function}"')
    (record,) = read_records(tmp_path / "out")
    assert reason in record["reason"]


MINE = '[kernels.mine]\nkernel = "proportional"\n'


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('variant = "acs"', "vroulette1 does not have the variant acs. Use serial or proportional"),
        ("q0 = 0.5", '`q0` has an effect only with `variant = "acs"`'),
        (MINE + 'variant = "as"\nranks = 3', "kernels.mine: `ranks` has an effect only"),
        ('[kernels.a]\nkernel = "acotsp"\nthreads = 2', "ACOTSP cannot be given `threads`"),
        ('[kernels.a]\nkernel = "acotsp"\nants = 2000', "takes at most 1022"),
        ('[kernels.focused]\nheuristic = "idea.py:eta"', "focused takes no heuristic"),
        (MINE + 'heuristic = "idea"', "`heuristic` must have the form"),
        (MINE + 'heuristic = "absent.py:eta"', "absent.py does not exist"),
        (MINE + 'heuristic = "idea.py:eta"', "eta requires the argument `gamma`"),
        (MINE + 'heuristic = "idea.py:eta"\nparameters = {gama = 1}', "did you mean 'gamma'"),
        (MINE + 'heuristic = "idea.py:eta"\nparameters = {gamma = []}', "must be a finite number"),
        (MINE + "parameters = {gamma = 1}", "the table has no `heuristic`"),
    ],
)
def test_a_study_that_cannot_work_is_refused_before_it_runs(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        make_plan(load_study(study_in(tmp_path, text)), mock_acotsp(tmp_path))


def test_a_study_of_an_asymmetric_matrix_with_a_forbidden_edge(tmp_path):
    matrix = np.random.default_rng(1).integers(1, 1000, (12, 12)).astype(float)
    matrix[3, 4] = np.inf
    np.save(tmp_path / "roads.npy", matrix)
    head = HEAD.replace("uniform-30", "roads.npy")
    done = run(
        tmp_path, 'contenders = "proportional"', "--acotsp", mock_acotsp(tmp_path), head=head
    )
    assert done.returncode == 0, done.stderr
    (record,) = read_records(tmp_path / "out")
    tour = np.array(record["tour"]["cities"]) - 1
    assert record["measurements"]["length"] == matrix[tour, np.roll(tour, -1)].sum()
    assert any("only symmetric instances, whereas `serial`" in note for note in record["notes"])

    with pytest.raises(InputError, match="candidates needs a symmetric instance"):
        make_plan(load_study(study_in(tmp_path, 'contenders = "candidates"', head)))


def test_solve_takes_a_variant_a_heuristic_a_start_and_a_budget_in_tours(tmp_path):
    (tmp_path / "ring.py").write_text("import numpy\neta = lambda i: numpy.eye(i.cities, k=1)")
    (tmp_path / "start.txt").write_text(" ".join(map(str, range(1, 31))))
    common = ["solve", "uniform-30", "--kernel", "proportional", "--variant", "acs", "--json"]
    done = cli(*common, "--tours", 61, "--heuristic", "ring.py:eta", "--q0", 0.5, cwd=tmp_path)
    assert '"iterations": 3,' in done.stdout, done.stderr
    length = load_instance("uniform-30").tour_length(range(30))
    done = cli(*common, "--start", "start.txt", "--target", length, cwd=tmp_path)
    assert '"iterations": 1,' in done.stdout, done.stderr
