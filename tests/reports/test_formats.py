import csv
import math
import shutil
import subprocess
import sys

import pandas as pd
import pytest
from markdown_it import MarkdownIt

from mmas_reports.formats import print_table, to_csv, to_markdown
from mmas_reports.latex import to_latex
from mmas_reports.tables.cells import (
    Interval,
    Notation,
    NumberFormat,
    Reason,
    Span,
    exact,
    fixed,
    significant,
)
from mmas_reports.tables.table import Caption, Table, label_column, number_column
from mmas_reports.tables.text import cell_parts, cell_text, explanation, note_texts, text_rows
from mmas_reports.wording import merged
from mmas_results.notes import BusyHost

NAMES = ["<b>a_b_</b> &amp;", "50% $x$ #1 {y}", "=1+1", r"[red]a|b\c^~", "*é*", ":smile: 東京"]
TABLE = Table(
    "A <title> 100%",
    [
        label_column("Name", NAMES),
        number_column("ρ", [fixed(1, 1, Interval(0.9, 1.1)) for _ in NAMES]),
    ],
    [Caption(name) for name in NAMES],
)


def test_names_stay_text_in_markdown():
    tokens = MarkdownIt("commonmark").enable("table").parse(to_markdown(TABLE))
    texts = [
        token.children[0].content for token in tokens if token.children and len(token.children) == 1
    ]
    assert [texts.count(name) for name in NAMES] == [2] * len(NAMES)


@pytest.mark.parametrize("text", ["# Some failed.", "- a", "+ a", "1. a", "12) a", "1.5 times"])
def test_a_note_in_markdown_starts_no_heading_or_list(text):
    table = Table("Title", TABLE.columns, [Caption(text)])
    assert f"<li>{text}</li>" in MarkdownIt("commonmark").render(to_markdown(table))


def test_code_in_a_note_is_code_and_a_stray_backtick_is_text():
    texts = ["Set `a_b = <i>` or *c*.", "One ` <i>", "`a``<i>`"]
    table = Table("Title", TABLE.columns, [Caption(text) for text in texts])
    html = MarkdownIt("commonmark").render(to_markdown(table))
    assert "<li>Set <code>a_b = &lt;i&gt;</code> or *c*.</li>" in html
    assert "<li>One ` &lt;i&gt;</li>" in html
    assert "<li>`a``&lt;i&gt;`</li>" in html
    assert r"Set \texttt{a\_b = " in to_latex(Table("Title", TABLE.columns, table.notes[:1]))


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
    assert r"50\% \$x\$ \#1 \{y\} & 1.0\makebox[41pt][l]{ (0.9--1.1)} \\" in to_latex(TABLE)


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
    value, low, high = estimate
    assert cell_text(significant(value, 2, Interval(low, high))) == text


def test_significant_digits():
    assert [cell_text(significant(value)) for value in (0.012345, 12.345, 12345.6)] == [
        "0.0123",
        "12.3",
        "12346",
    ]


def test_every_reason_for_a_mark_has_its_text():
    for reason in Reason:
        parts = cell_parts(exact(7).marked(reason, runs=2, total_runs=5))
        assert parts != cell_parts(exact(7))
        assert explanation(reason).endswith(".")


def test_marks_are_shown_in_order_and_a_useless_interval_is_kept_but_not_shown():
    cell = significant(3.14, 2, Interval(0.5, 20))
    cell = cell.marked(Reason.TOO_WIDE, runs=40).marked(Reason.BUSY_HOST)
    assert cell_text(cell) == "3.1¶§"
    assert "40 runs" in cell_parts(cell).detail
    assert cell.interval == (0.5, 20)


def test_a_modelled_span_keeps_its_interval_as_a_detail():
    cell = Span(85.2, 98, NumberFormat(Notation.DECIMALS, 1), Interval(83.25, 99.45))
    cell = cell.marked(Reason.MODELLED)
    assert cell_text(cell) == "85.2–98.0*"
    assert "83.2–99.5" in cell_parts(cell).detail


def test_each_sign_in_a_table_is_explained_once():
    cells = [exact(1).marked(Reason.BUSY_HOST)] * 2 + [exact(2).marked(Reason.MODELLED)]
    notes = [Caption("* Mine.", explains=Reason.MODELLED)]
    table = Table("Signs", [number_column("n", cells)], notes)
    assert note_texts(table) == ["* Mine.", f"§ {explanation(Reason.BUSY_HOST)}"]


def test_a_table_that_is_cut_twice_says_so_once():
    table = Table("Long", [number_column("n", map(exact, range(10)))], [Caption("Mine.")])
    cut = table.head(5).head(2)
    assert text_rows(cut) == [["0"], ["1"]]
    assert note_texts(cut) == [
        "Only the first 2 rows are shown. The report's files have them all.",
        "Mine.",
    ]


def test_notes_are_worded_when_rendered_and_merged_by_kind():
    notes = [BusyHost("first"), BusyHost("second")]
    (text,) = note_texts(Table("Noted", TABLE.columns, notes))
    assert text.startswith(merged(notes)[0].text)


def test_cautions_are_in_a_tables_files_but_not_among_its_notes():
    table = Table("Noted", TABLE.columns, cautions=[BusyHost("lin318")])
    assert not note_texts(table)
    assert "lin318" in to_markdown(table)
    assert "lin318" in to_latex(table)


def test_only_latex_leaves_out_a_tables_numeral():
    table = Table("Speed", TABLE.columns, numeral="I")
    assert to_markdown(table).startswith("**Table I. Speed**")
    assert r"\caption{Speed}" in to_latex(table)


def test_printing_a_table_loads_neither_pandas_nor_matplotlib():
    code = (
        "import sys, mmas_reports.formats, mmas_reports.names, mmas_reports.wording\n"
        "assert not {'pandas', 'matplotlib'} & sys.modules.keys()"
    )
    subprocess.run([sys.executable, "-P", "-c", code], check=True)
