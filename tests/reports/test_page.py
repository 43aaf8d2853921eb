"""The report as its reader gets it."""

import csv
import json
import shutil
import subprocess
import zipfile
from xml.etree import ElementTree

import pytest

from browsing import open_page, start_chromium
from fabricated import SECONDS, race, save, series
from support import cli, read_table

NAME = "_<b>&$x^2$ 5%"
INSTANCE = "=<script>alert(1)</script>"
FIGURES = [
    "figure1",
    "figure2",
    "threads",
    "instruction_sets",
    "phases",
    "quality_by_time",
    "tours",
]
ALL_FIGURES = [*FIGURES, "ranking", "overview", "boxplot"]


def report(*sources, out):
    done = cli("report", *sources, "--out", out)
    assert done.returncode == 0, done.stderr
    assert "Warning" not in done.stderr
    return out


def texts_in(svg):
    return " ".join(
        "".join(node.itertext()) for node in ElementTree.parse(svg).iterfind(".//{*}text")
    )


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    records = series(
        seconds=SECONDS | {NAME: 0.001},
        instances=("first", INSTANCE[:14]),
        neighbors=(20, 100),
        threads=(1, 2),
        isas=("avx512", "portable"),
    )
    records[1]["tour"] = {"cities": [1, 2, 3], "rule": "EUC_2D", "points": [[0, 0], [0, 1], [1, 1]]}
    records = [record | {"notes": [INSTANCE]} for record in records]
    folder = save(records, tmp_path_factory.mktemp("full"))
    return report(folder, out=folder / "report")


@pytest.fixture(scope="module")
def raced(tmp_path_factory):
    """A sweep under a time budget, with a solver that fails once and hands over no tour."""

    def steps(last):
        return lambda instance, seed: [
            (0.01 + seed / 100, 0.4),
            (0.3, last + (instance + seed) / 1e3),
        ]

    sweep = {
        ("a", (("rho", rho), ("beta", beta))): steps(rho * beta / 10)
        for rho in (0.1, 0.5)
        for beta in (1, 2)
    }
    solver = {(NAME, (("rho", None), ("beta", None))): lambda i, n: 0.2 if i or n else None}
    records = race(sweep | solver, instances=("first", INSTANCE[:14]))
    for record in records:
        if record["measurements"] and record["settings"]["contender"] == NAME:
            record["measurements"]["is_scored"] = False
    folder = save(records, tmp_path_factory.mktemp("raced"))
    return report(folder, out=folder / "report")


@pytest.fixture(scope="module")
def browser():
    with start_chromium() as chromium:
        yield chromium


def test_each_figure_and_table_has_its_files(full):
    for name in FIGURES:
        assert (full / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        assert "first" in texts_in(full / f"{name}.svg")
    for table in full.glob("*.md"):
        assert table.with_suffix(".csv").stat().st_size
        assert r"\toprule" in table.with_suffix(".tex").read_text()
    with (full / "runs.csv").open() as file:
        assert len(list(csv.DictReader(file))) == 4 * 2 * (1 + 3 * 8)
    assert len(read_table(full)) == 3 * 2


def test_names_stay_text_in_figures_and_csv(full):
    for name in ("figure1", "figure2", "quality_by_time"):
        assert NAME in texts_in(full / f"{name}.svg")
        assert INSTANCE[:14] in texts_in(full / f"{name}.svg")
    for path in full.glob("*.csv"):
        cells = [cell for row in csv.reader(path.read_text().splitlines()) for cell in row]
        assert not any(cell.startswith("=") for cell in cells), path


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("which", ["full", "raced"])
def test_all_tables_and_figures_compile_in_one_document(which, request, tmp_path):
    full = request.getfixturevalue(which)
    body = [rf"\input{{{path}}}\clearpage" for path in full.glob("*.tex")]
    body += [rf"\includegraphics[width=\linewidth]{{{path}}}\par" for path in full.glob("*.pdf")]
    preamble = r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}"
    preamble += rf"\graphicspath{{{{{full}/}}}}"
    (tmp_path / "paper.tex").write_text("\n".join([preamble, *body, r"\end{document}"]))
    compiled = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "paper.tex"], cwd=tmp_path, capture_output=True
    )
    assert compiled.returncode == 0, compiled.stdout
    assert b"Float too large" not in compiled.stdout
    assert not [path.name for path in full.glob("*.tex") if "U+" in path.read_text()]


@pytest.mark.parametrize("width", [360, 1400])
def test_the_page_alone_works_offline_and_fits_the_screen(full, browser, tmp_path, width):
    ask = open_page(browser, shutil.copy(full / "index.html", tmp_path), width)
    assert ask("[...document.querySelectorAll('h2')].map(h => h.textContent)") == [
        "The result", "Speed (Table I)", "Ranking by tour quality", "Summary of the tour lengths",
        "Tour quality by instance", "Spread of the gaps",
        "Tour quality over time", "Time per iteration", "Tour quality by list size",
        "Thread scaling", "Instruction sets", "Construction and update", "Best tours",
        "The paper's claims", "Method and provenance",
    ]  # fmt: skip
    assert ask("[...document.images].filter(image => image.naturalWidth).length") == len(
        ALL_FIGURES
    )
    assert ask("performance.getEntriesByType('resource').length") == 0
    assert ask("document.documentElement.scrollWidth") <= width
    assert ask("document.querySelectorAll('script, b').length") == 1  # the page's own script
    assert f"{NAME} runs an iteration 16 times" in ask(
        "document.querySelector('#answer').innerText"
    )
    assert INSTANCE in ask("document.querySelector('.warnings').innerText")


@pytest.mark.parametrize("width", [360, 1400])
def test_a_time_budget_opens_with_tour_quality_and_has_no_table_1(raced, browser, width):
    ask = open_page(browser, raced / "index.html", width)
    assert ask("[...document.querySelectorAll('h2')].map(h => h.textContent)") == [
        "The result", "Ranking by tour quality", "Summary of the tour lengths",
        "Effect of the settings", "Tour quality by instance", "Spread of the gaps",
        "Tour quality over time", "Targets reached",
        "Expected running time", "Times and tour lengths", "Method and provenance",
    ]  # fmt: skip
    assert ask("[...document.images].filter(image => image.naturalWidth).length") == 9
    assert ask("document.documentElement.scrollWidth") <= width
    assert ask("document.querySelectorAll('script, b').length") == 1  # the page's own script
    assert "1.2% for a (β 1, ρ 0.1)" in ask("document.querySelector('#answer').innerText")


def test_a_sweep_holds_the_other_setting_and_marks_what_was_not_checked(raced):
    drawn = ["ranking", "quality_by_time", "ecdf", "expected_time", "sweep_rho", "sweep_beta"]
    for name in [*drawn, "sweep_beta_rho", "quality", "pairs"]:
        endings = {path.suffix for path in raced.glob(f"{name}.*")}
        figure = set() if name in ("quality", "pairs") else {".svg", ".pdf"}
        assert endings == {".csv", ".md", ".tex"} | figure
        assert ("†" in (raced / f"{name}.md").read_text()) == (name in [*drawn, "quality"])
    assert all(NAME in texts_in(raced / f"{name}.svg") for name in drawn[:2])
    with (raced / "sweep_rho.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["instance"] == "first"]
    assert [(row["beta"], row["rho"], float(row["quality"])) for row in rows] == [
        ("1", "0.1", 1.0115), ("1", "0.5", 1.0515), ("", "", 1.2),
    ]  # fmt: skip


def test_the_export_has_each_runs_progress_in_milliseconds(raced):
    with zipfile.ZipFile(raced / "iohanalyzer.zip") as archive:
        described = json.loads(archive.read("contender1/IOHprofiler_f1.json"))
        data = archive.read(f"contender1/{described['scenarios'][0]['path']}").decode()
    _, first, *others = data.split("evaluations raw_y\n")
    assert (described["algorithm"]["name"], len(others)) == ("a (β 1, ρ 0.1)", 3)
    assert list(map(float, first.split())) == [1, 180, 10, 40, 300, 1, 1000, 1]


def test_iohinspector_reads_the_export(raced, tmp_path):
    manager = pytest.importorskip("iohinspector", reason="needs iohinspector").DataManager()
    shutil.unpack_archive(raced / "iohanalyzer.zip", tmp_path)
    manager.add_folder(str(tmp_path))
    runs = manager.load(monotonic=True, include_meta_data=True).to_pandas()
    best = runs.groupby(["algorithm_name", "function_name", "run_id"])["raw_y"].min()
    assert len(best) == 5 * 2 * 4
    assert best["a (β 2, ρ 0.5)", "first"].tolist() == pytest.approx([10, 10.1, 10.2, 10.3])


def test_a_section_without_data_is_left_out_with_its_stale_files(full, tmp_path):
    out = shutil.copytree(full, tmp_path / "report")
    (out / "mine.svg").write_text("kept")
    page = (report(save(series(), tmp_path), out=out) / "index.html").read_text()
    assert page.count("Thread scaling") == 1
    assert "“Thread scaling”: a study with several values" in page.partition('id="method"')[2]
    assert not list(out.glob("threads.*"))
    assert (out / "mine.svg").read_text() == "kept"


def test_each_host_has_its_table_and_its_own_baseline(tmp_path):
    slower = {"serial": 0.012, "vroulette1": 0.004}
    folders = [
        save(series("a", noise=0), tmp_path / "a"),
        save(series("b", seconds=slower, noise=0), tmp_path / "b"),
    ]
    out = report(*folders, out=tmp_path / "report")
    with (out / "hosts.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["algorithm"] == "vroulette1"]
    assert {(row["host"], row["baseline"], row["speedup"]) for row in rows} == {
        ("a", "acotsp", "8"), ("b", "serial", "3"),
    }  # fmt: skip
    assert "over serial" in texts_in(out / "hosts.svg")
    assert (out / "index.html").read_text().count('"title">Table I.') == 2


def test_asv_history_tells_skipped_failed_and_outdated_results_apart(tmp_path):
    name, parameters = (
        "kernels.Phases.time_iteration",
        [["'vroulette1'", "'candidates'"], ["'avx2'"]],
    )
    index = {
        name: {"param_names": ["kernel", "isa"], "unit": "seconds", "version": "1"},
        "version": 2,
    }
    (tmp_path / "benchmarks.json").write_text(json.dumps(index))
    (tmp_path / "lab").mkdir()
    commits = {"ccc": ([9, 9], "0"), "bbb": ([0.25, float("nan")], "1"), "aaa": ([0.5, None], "1")}
    for date, (commit, (values, version)) in enumerate(commits.items()):
        result = {
            "version": 2, "commit_hash": commit, "date": 1000 * date, "env_name": "py",
            "params": {"machine": "lab"},
            "result_columns": ["result", "params", "version", "samples"],
            "results": {name: [values, parameters, version]},
        }  # fmt: skip
        (tmp_path / "lab" / f"{commit}.json").write_text(json.dumps(result))
    out = report(tmp_path, out=tmp_path / "report")
    with (out / "history.csv").open() as file:
        rows = [(r["commit"], r["kernel"], r["status"], r["value"]) for r in csv.DictReader(file)]
    assert rows[2:] == [
        ("bbb", "vroulette1", "ok", "0.25"), ("bbb", "candidates", "skipped", ""),
        ("aaa", "vroulette1", "ok", "0.5"), ("aaa", "candidates", "failed", ""),
    ]  # fmt: skip
    (table,) = out.glob("history-*.md")
    assert "| vroulette1, avx2 | bbb to aaa | 250 | 500 |" in table.read_text()
    assert "failed on lab at commit aaa" in (out / "index.html").read_text()
