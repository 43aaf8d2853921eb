"""Workbooks: those that other programs wrote, and those that are made here from bare XML."""

import io
import zipfile
from pathlib import Path

import pytest

from mmas_core import InputError, load_instance

SAVED = Path(__file__).parent / "saved" / "workbooks"
POINTS = [[607.5, 726.25], [30.25, 729.0], [427.5, 468.5], [570.75, 264.5], [881.5, 57.25]]
TRIANGLE = [[0, 500, 700], [500, 0, 300], [700, 300, 0]]

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def cell(place, value):
    if isinstance(value, str):
        return f'<c r="{place}" t="inlineStr"><is><t>{value}</t></is></c>'
    return "" if value is None else f'<c r="{place}"><v>{value}</v></c>'


def sheet(rows, more=""):
    xml = ""
    for number, row in enumerate(rows, start=1):
        cells = [cell(f"{'ABCDEF'[column]}{number}", value) for column, value in enumerate(row)]
        xml += f'<row r="{number}">{"".join(cells)}</row>'
    return f"<worksheet><sheetData>{xml}{more}</sheetData></worksheet>"


def archive(parts):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as packed:
        for name, content in parts.items():
            packed.writestr(name, content)
    return file.getvalue()


def workbook(sheets, strings=None):
    """A sheet whose name starts with an underscore is hidden."""
    names, links, parts = "", "", {"[Content_Types].xml": "<Types/>"}
    relation = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    for n, (name, xml) in enumerate(sheets.items(), start=1):
        state = "hidden" if name.startswith("_") else "visible"
        names += f'<sheet name="{name}" sheetId="{n}" state="{state}" r:id="r{n}"/>'
        links += (
            f'<Relationship Id="r{n}" Type="{relation}/worksheet" Target="worksheets/{n}.xml"/>'
        )
        parts[f"xl/worksheets/{n}.xml"] = xml
    main = f'<Relationship Id="r" Type="{relation}/officeDocument" Target="xl/workbook.xml"/>'
    parts["_rels/.rels"] = f"<Relationships>{main}</Relationships>"
    parts["xl/workbook.xml"] = f'<workbook xmlns:r="{relation}"><sheets>{names}</sheets></workbook>'
    parts["xl/_rels/workbook.xml.rels"] = f"<Relationships>{links}</Relationships>"
    if strings:
        parts["xl/sharedStrings.xml"] = strings
    return archive(parts)


def loaded(folder, data, **options):
    (folder / "p").write_bytes(data)
    return load_instance(folder / "p", **options)


@pytest.mark.parametrize("path", sorted(SAVED.iterdir()), ids=lambda path: path.name)
def test_points_as_other_programs_save_them(path):
    assert load_instance(path).points.tolist() == POINTS


@pytest.mark.parametrize(
    "rows",
    [
        TRIANGLE,
        [["Roads"], [], [None, "A", "B", "C"], ["A"], ["B", 500], ["C", 700, 300, 0]],
        [["from", "to", "km"], [1, 2, 500], [1, 3, " 700"], [2, 3, "300,0"]],
    ],
)
def test_distances(tmp_path, rows):
    assert loaded(tmp_path, workbook({"S": sheet(rows)})).matrix.tolist() == TRIANGLE


def test_a_number_is_never_taken_for_thousands(tmp_path):
    points = [[1.234, 500], [700, 20], [300, 900]]
    assert loaded(tmp_path, workbook({"S": sheet(points)})).points.tolist() == points


def test_several_sheets_are_named_and_columns_chooses(tmp_path):
    sheets = {"_old": sheet(TRIANGLE), "Stops": sheet([["x", "y"], *POINTS]), "Empty": sheet([])}
    assert loaded(tmp_path, workbook(sheets)).points.tolist() == POINTS
    data = workbook({**sheets, "Roads": sheet(TRIANGLE)})
    with pytest.raises(InputError, match=r"sheets 'Stops' and 'Roads' could each .* --columns"):
        loaded(tmp_path, data)
    assert loaded(tmp_path, data, columns="roads").matrix.tolist() == TRIANGLE
    assert loaded(tmp_path, data, columns="Stops,2,1").points[:, ::-1].tolist() == POINTS


def with_far_cell(place, row):
    return workbook({"S": sheet(POINTS, f'<row r="{row}">{cell(f"{place}{row}", 1)}</row>')})


def with_repeated_text():
    row = "<row>" + '<c t="s"><v>0</v></c>' * 1000 + "</row>"
    return workbook({"S": sheet([], row * 100)}, f"<sst><si><t>{'a' * 30_000}</t></si></sst>")


@pytest.mark.other_process  # whose limit on memory would stop a sanitiser first
@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: workbook({"S": sheet([["x", "y"], *POINTS, [5, "?"]])}), "sheet 'S', row 7: exp"),
        (lambda: workbook({"S": sheet([[0, 1], [500, 7.5], [9, 900], [3, 4]])}), "row 1: .*pandas"),
        (lambda: workbook({"S": sheet([["only", "text"]])}), "no visible sheet .* any numbers"),
        (lambda: workbook({"S": sheet(POINTS)})[:-30], "damaged; is the file cut off"),
        (lambda: workbook({"S": sheet(POINTS)[:-60]}), "cannot be read"),
        (lambda: archive({"points.csv": "1,2"}), "a zip archive, not a workbook"),
        (lambda: workbook({"S": " " * 2**26 + sheet(POINTS)}), "unpacks to more than .* 64 MiB"),
        (lambda: with_far_cell("Z", 500_000), "more than the limit of 10000000 cells"),
        (lambda: with_far_cell("CA", 1_000_000), "too large to read"),
        (lambda: with_far_cell("XFD", 1_048_576), "too large to read|limit exceeded"),
        (with_repeated_text, "too large to read|too much memory"),
    ],
    ids=range(11),
)
def test_a_faulty_or_huge_workbook_is_refused_with_the_cause(tmp_path, make, cause):
    with pytest.raises(InputError, match=cause):
        loaded(tmp_path, make())
