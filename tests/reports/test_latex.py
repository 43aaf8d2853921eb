"""The LaTeX files: one table in each, with a label, few notes, and type that can be read."""

import shutil
import subprocess

import pandas as pd
import pytest
from matplotlib.figure import Figure

import fabricated
from mmas_bench.analysis.results import analyse
from mmas_reports.figures.plotting import instance_panels
from mmas_reports.items.claims import claims_item
from mmas_reports.items.provenance import provenance_item
from mmas_reports.items.table1 import table1_item
from mmas_reports.latex import latex_files, latex_notes, to_latex
from mmas_reports.report_item import ReportItem
from mmas_reports.tables.cells import Interval, Reason, fixed
from mmas_reports.tables.table import Table, label_column, number_column
from mmas_reports.wording import merged
from mmas_results import notes

IEEE = r"\documentclass[conference]{IEEEtran}"
AS_WIDE_AS_IEEE = r"""\documentclass[twocolumn]{article}
\setlength{\textwidth}{516pt}\setlength{\columnsep}{12pt}\setlength{\textheight}{672pt}"""
# A table that would have to shrink stops the compiler.
PREAMBLE = r"""\usepackage{booktabs,graphicx}
\renewcommand{\resizebox}[3]{\errmessage{A table is too wide}}\begin{document}"""


def document_class():
    """Return IEEEtran if it and its Times are installed, and else a class with the same page."""
    for name in ("IEEEtran.cls", "ptmr7t.tfm"):
        if subprocess.run(["kpsewhich", name], capture_output=True).returncode != 0:
            return AS_WIDE_AS_IEEE
    return IEEE


@pytest.fixture(scope="module")
def series():
    (only,) = analyse(fabricated.typed(fabricated.series(threads=(2, 1))), print)
    return only


def table_of(columns, rows=2):
    cell = fixed(12.3, 1, Interval(11.1, 13.4))
    numbers = [number_column(f"The heading of column {n}", [cell] * rows) for n in range(columns)]
    return Table("Title", [label_column("Name", [f"row{n}" for n in range(rows)]), *numbers])


def test_each_table_has_a_file_and_a_label(series):
    files = latex_files(table1_item(series))
    assert list(files) == ["table1.tex", "table1-lengths.tex"]
    for name, text in files.items():
        assert text.count(r"\caption") == 1
        assert rf"\label{{tab:{name.removesuffix('.tex')}}}" in text


def test_no_table_of_several_series_loses_its_file(series):
    item = table1_item(series, series)
    assert len(latex_files(item)) == len(item.tables) == 4


def test_a_figure_has_a_float_with_its_caption():
    files = latex_files(ReportItem(name="plot", draw=Figure, caption="Within 5%."))
    assert r"\includegraphics{plot.pdf}" in files["plot-figure.tex"]
    assert "\\caption{Within 5\\%.}\n\\label{fig:plot}" in files["plot-figure.tex"]


def test_the_tallest_figure_keeps_its_text_legible_on_an_ieee_page():
    figure, _ = instance_panels(pd.DataFrame({"instance": [f"i{n}" for n in range(100)]}))
    scale = 0.85 * 672 / (72.27 * figure.get_figheight())  # of the float, on a page of 672 points
    assert 9.5 * scale >= 7


def test_there_are_at_most_four_notes_and_no_remedies(series):
    warnings = [notes.BusyHost("first"), notes.SerialBaseline(), notes.StandIns(("lin318",))]
    texts = latex_notes(table1_item(series).tables[0].with_notes(warnings))
    assert len(texts) <= 4
    for warning in merged(warnings):
        assert warning.text in texts[-1]
        assert not warning.remedy or warning.remedy not in " ".join(texts)


def test_a_table_takes_a_column_or_the_page_or_is_continued():
    assert r"\begin{table}" in to_latex(table_of(2))
    assert to_latex(table_of(5)).count(r"\begin{table*}") == 1
    continued = to_latex(table_of(12), label="tab:wide")
    assert continued.count(r"\begin{table*}") == continued.count("row0") == 2
    assert continued.count(r"\label") == 1


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_no_table_needs_shrinking_at_ieee_widths(series, tmp_path):
    marked = [fixed(1, 1).marked(reason, 2, 5) for reason in Reason]
    tables = [table_of(2), table_of(12, rows=60), Table("Signs", [number_column("n", marked)])]
    for make_item in (table1_item, claims_item, provenance_item):
        tables += make_item(series).tables
    body = "".join(map(to_latex, tables))
    assert "U+" not in body
    document = document_class() + PREAMBLE + body + r"\end{document}"
    (tmp_path / "paper.tex").write_text(document, encoding="utf-8")
    compiled = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "paper.tex"], cwd=tmp_path, capture_output=True
    )
    assert compiled.returncode == 0, compiled.stdout
    assert b"Float too large" not in compiled.stdout
