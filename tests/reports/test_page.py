"""The report as its reader gets it."""

import csv
import json
import os
import shutil
import subprocess
from xml.etree import ElementTree

import pytest
from selenium import webdriver

from fabricated import SECONDS, save, series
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
ALL_FIGURES = [*FIGURES, "ranking"]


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
def browser():
    binary, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (binary and driver):
        pytest.skip("needs chromium and chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    flags = (
        "headless disable-gpu no-first-run disable-background-networking disable-component-update"
    )
    for flag in [*flags.split(), "disable-dev-shm-usage", *["no-sandbox"] * (os.geteuid() == 0)]:
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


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
def test_all_tables_and_figures_compile_in_one_document(full, tmp_path):
    body = [rf"\input{{{path}}}\clearpage" for path in full.glob("*.tex")]
    body += [rf"\includegraphics[width=\linewidth]{{{path}}}\par" for path in full.glob("*.pdf")]
    preamble = r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}"
    (tmp_path / "paper.tex").write_text("\n".join([preamble, *body, r"\end{document}"]))
    compiled = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "paper.tex"], cwd=tmp_path, capture_output=True
    )
    assert compiled.returncode == 0, compiled.stdout
    assert b"Float too large" not in compiled.stdout


@pytest.mark.parametrize("width", [360, 1400])
def test_the_page_alone_works_offline_and_fits_the_screen(full, browser, tmp_path, width):
    size = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    browser.get(f"file://{shutil.copy(full / 'index.html', tmp_path)}")
    ask = lambda expression: browser.execute_script(f"return {expression}")  # noqa: E731
    assert ask("[...document.querySelectorAll('h2')].map(h => h.textContent)") == [
        "The answer", "Table I", "Time per iteration", "Tour quality by list size",
        "Thread scaling", "Instruction sets", "Construction and update", "Best tours",
        "Tour quality", "Who finds the shortest tours", "Quality against time",
        "The paper's claims", "Method and provenance",
    ]  # fmt: skip
    assert ask("[...document.images].filter(image => image.naturalWidth).length") == len(
        ALL_FIGURES
    )
    assert ask("performance.getEntriesByType('resource').length") == 0
    assert ask("document.documentElement.scrollWidth") <= width
    assert ask("document.querySelectorAll('script, b').length") == 0
    assert f"{NAME} is the fastest" in ask("document.querySelector('#answer').innerText")
    assert INSTANCE in ask("document.querySelector('.warnings').innerText")


def test_a_section_without_data_is_left_out_with_its_stale_files(full, tmp_path):
    out = shutil.copytree(full, tmp_path / "report")
    (out / "mine.svg").write_text("kept")
    page = (report(save(series(), tmp_path), out=out) / "index.html").read_text()
    assert "“Thread scaling” is left out: the study scaling" in page
    assert "<h2>Thread scaling" not in page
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
