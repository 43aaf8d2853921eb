import csv
import math
import shutil
import subprocess

import pandas as pd
import pytest
from markdown_it import MarkdownIt

from mmas_reports.digits import significant, with_interval
from mmas_reports.formats import Table, print_table, to_csv, to_latex, to_markdown

NAMES = ["<b>a_b_</b> &amp;", "50% $x$ #1 {y}", "=1+1", r"[red]a|b\c^~", "*é*", ":smile: 東京"]
TABLE = Table(
    "A <title> 100%", ["Name", "ρ"], [[name, "1.0 (0.9–1.1)"] for name in NAMES], 1, NAMES
)


def test_names_stay_text_in_markdown():
    tokens = MarkdownIt("commonmark").enable("table").parse(to_markdown(TABLE))
    texts = [
        token.children[0].content for token in tokens if token.children and len(token.children) == 1
    ]
    assert [texts.count(name) for name in NAMES] == [2] * len(NAMES)


def test_names_and_digits_survive_a_narrow_terminal(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "20")
    print_table(TABLE)
    printed = capsys.readouterr().out
    assert [printed.count(name) for name in NAMES] == [2] * len(NAMES)
    assert printed.count("1.0 (0.9–1.1)") == len(NAMES)


def test_csv_has_no_formulas_and_no_zero_for_a_missing_value():
    frame = pd.DataFrame({"name": ["=1+1", 'a,"b"'], "value": [math.nan, -1.5]})
    assert list(csv.reader(to_csv(frame).splitlines()))[1:] == [["'=1+1", ""], ['a,"b"', "-1.5"]]


def test_latex_escapes_special_characters():
    assert r"50\% \$x\$ \#1 \{y\} & 1.0 (0.9--1.1) \\" in to_latex(TABLE)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("packages", ["booktabs", "booktabs,graphicx"])
def test_latex_compiles(tmp_path, packages):
    preamble = rf"\documentclass{{article}}\usepackage{{{packages}}}\begin{{document}}"
    source = preamble + to_latex(TABLE) + r"\end{document}"
    (tmp_path / "paper.tex").write_text(source, encoding="utf-8")
    compiled = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "paper.tex"], cwd=tmp_path, capture_output=True
    )
    assert compiled.returncode == 0, compiled.stdout


@pytest.mark.parametrize(
    ("estimate", "text"),
    [
        ((7.04, 6.16, 7.84), "7.0 (6.1–7.9)"),
        ((1.004, 0.996, 1.0151), "1.00 (0.99–1.02)"),
        ((53.2, 41.9, 67.1), "53 (41–68)"),
        ((0.71, -0.215, 1.625), "0.71 (-0.22 to 1.63)"),
        ((3.14159, math.nan, math.nan), "3.1"),
        ((math.nan, math.nan, math.nan), "n/a"),
    ],
)
def test_digits_match_the_interval_which_never_shrinks(estimate, text):
    assert with_interval(*estimate) == text


def test_significant_digits():
    assert [significant(value) for value in (0.012345, 12.345, 12345.6)] == [
        "0.0123",
        "12.3",
        "12346",
    ]
