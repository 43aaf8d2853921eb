"""The docs' measured tables and figures against the records that are kept for them."""

import json
import re
from collections import Counter

import pytest

from mmas_bench.study.file import load_study
from publish import kept, pages

FILES = [str(path.relative_to(kept.RECORDS)) for path in kept.RECORDS.rglob("*.jsonl.xz")]
STUDIES = sorted({file.removesuffix(".jsonl.xz") for file in FILES} - {"gate"})


@pytest.mark.parametrize("page", pages.PAGES, ids=lambda page: page.name)
def test_a_pages_tables_are_those_of_the_records(page):
    text = page.read_text(encoding="utf-8")
    assert text == pages.with_tables(text), "run `make docs`"


@pytest.mark.parametrize("page", pages.PAGES, ids=lambda page: page.name)
def test_a_pages_links_lead_to_a_file_and_a_heading(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.is_file()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8").lower())
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]


def test_each_table_stands_once():
    texts = [page.read_text(encoding="utf-8") for page in pages.PAGES]
    marks = Counter(match["name"] for text in texts for match in pages.MARKED.finditer(text))
    assert marks == dict.fromkeys(pages.TABLES, 1)


def test_the_figures_are_those_of_the_records():
    figures = pages.figure_items()
    assert set(figures) == set((kept.DOCS / "figures").glob("*.svg"))
    for path, item in figures.items():
        svg = path.read_text(encoding="utf-8")
        assert pages.is_up_to_date(svg, item), "run `make docs`"
        assert not pages.is_up_to_date(svg.replace("<g ", "<g  ", 1), item)


@pytest.mark.parametrize("name", STUDIES)
def test_kept_records_are_of_the_study_that_the_docs_name_and_of_a_commit(name):
    study = name.removesuffix("-drifting").rpartition("/")[2]
    file = kept.DOCS / "studies" / f"{study}.toml"
    records = kept.records_of(name)
    assert {r.study_text for r in records} == {load_study(file).text}
    assert all(re.fullmatch("[0-9a-f]{40}", record.build.commit) for record in records)


@pytest.mark.parametrize("name", [*STUDIES, "gate"])
def test_kept_records_name_no_host_or_folder_and_hold_no_tour(name):
    for line in kept.lines_of(name):
        assert line.get("host", {"name": "host"})["name"] == "host"
        assert "tour" not in line
        assert not re.search(r"['\s=]/\w+/", str(line))


def test_each_cpus_records_are_kept_beside_the_others(tmp_path):
    into = tmp_path / "kept"
    into.mkdir()
    for cpu in ("Maker (R) One @ 2GHz", "Maker Two"):
        record = kept.lines_of(f"{kept.hosts()[0]}/table1")[0]
        record["host"]["cpu"] = cpu
        (tmp_path / "runs.jsonl").write_text(json.dumps(record))
        kept.keep("table1", [tmp_path], into)
    assert sorted(str(path.relative_to(into)) for path in into.rglob("*.xz")) == [
        "maker-r-one-2ghz/table1.jsonl.xz",
        "maker-two/table1.jsonl.xz",
    ]


def test_the_readmes_headline_has_the_ranges_of_table1():
    rows = kept.series_of(f"{kept.hosts()[0]}/table1").table1
    text = " ".join((kept.DOCS.parent / "README.md").read_text(encoding="utf-8").split())
    for kernels in (["vroulette1", "vroulette2"], ["candidates"]):
        speedups = rows["speedup_one_thread"][rows["algorithm"].isin(kernels)]
        assert f" {speedups.min():.2g} to {speedups.max():.2g} times as fast" in text


def test_the_readmes_headline_has_the_ranges_of_the_like_for_like_studies():
    text = " ".join((kept.DOCS.parent / "README.md").read_text(encoding="utf-8").split())
    for study in ("long", "short", "acs"):
        speedups = kept.series_of(f"like-for-like-{study}").table1["speedup_one_thread"]
        assert f" {speedups.min():.2g} to {speedups.max():.2g} times as fast" in text
