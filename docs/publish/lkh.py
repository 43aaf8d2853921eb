"""Tour quality at equal time: `focused` beside LKH, on instances that it was not tuned on."""

from mmas_reports.frames import Row, rows_of
from mmas_reports.tables.cells import MISSING, Reason, TableCell
from mmas_reports.tables.columns import marked_gap_cell
from mmas_reports.tables.table import Caption, Table, label_column, number_column
from mmas_results.series import Series
from publish.kept import series_of
from publish.shared import provenance_caption, significant_winner

_STUDY = "lkh"
_KERNEL = "focused"
_HEADINGS = {
    _KERNEL: f"{_KERNEL}, 2 threads",
    "LKH-POPMUSIC": "LKH with POPMUSIC, 1 thread",
    "LKH-Delaunay": "LKH with Delaunay, 1 thread",
}


def gaps() -> Table:
    """Return each contender's gap on each instance, and how the kernel compares with LKH."""
    series = series_of(_STUDY)
    rows = rows_of(series.ranking.quality.dropna(subset="mean_length"))
    by_place = {(row["instance"], row["algorithm"]): row for row in rows}
    instances = list(dict.fromkeys(row["instance"] for row in rows))
    columns = [label_column("Instance", instances)]
    for contender, heading in _HEADINGS.items():
        cells = [_gap_cell(by_place.get((instance, contender))) for instance in instances]
        columns.append(number_column(heading, cells))

    notes = [_on_better_setting(rows), *_on_tests(series), provenance_caption(_STUDY)]
    title = (
        f"Gap (%) after {series.seconds:g} seconds including initialisation, with 95% confidence "
        f"intervals over {rows[0]['runs']} seeds"
    )
    return Table(title, columns, notes)


def _gap_cell(row: Row | None) -> TableCell:
    if row is None:
        return MISSING.marked(Reason.NO_TOUR_IN_TIME)
    cell = marked_gap_cell(row)
    return cell.marked(Reason.FAILED_RUNS, row["failed_runs"]) if row["failed_runs"] else cell


def _on_better_setting(rows: list[Row]) -> Caption:
    """Compare the kernel with whichever of LKH's settings had the smaller gap on each instance."""
    ours: dict[str, float] = {}
    theirs: dict[str, float] = {}
    for row in rows:
        gaps_by_instance = ours if row["algorithm"] == _KERNEL else theirs
        gap = 100 * (row["quality"] - 1)
        gaps_by_instance[row["instance"]] = min(gap, gaps_by_instance.get(row["instance"], gap))
    smaller = sum(ours[instance] < gap for instance, gap in theirs.items())
    larger = sum(ours[instance] > gap for instance, gap in theirs.items())
    our_mean = sum(ours[instance] for instance in theirs) / len(theirs)
    their_mean = sum(theirs.values()) / len(theirs)
    return Caption(
        f"Taking LKH's better setting on each of the {len(theirs)} instances on which it gave a "
        f"tour, the mean gap is {our_mean:.3f}% for {_KERNEL} and {their_mean:.3f}% for LKH. The "
        f"gap of {_KERNEL} is the smaller on {smaller} of them, and the larger on {larger}."
    )


def _on_tests(series: Series) -> list[Caption]:
    """Return the verdict of the test across the instances against each of LKH's settings."""
    captions = []
    for pair in rows_of(series.ranking.pairs):
        names = [pair["first"], pair["second"]]
        if _KERNEL not in names:
            continue
        (peer,) = set(names) - {_KERNEL}
        verdict = "not significantly different from"
        winner = significant_winner(pair)
        if winner:
            verdict = "significantly ahead of" if winner == _KERNEL else "significantly behind"
        captions.append(
            Caption(
                f"By the signed-rank test over the instances, {_KERNEL} is {verdict} "
                f"{peer.replace('-', ' with ')} (corrected p = {pair['p_holm']:.3f})."
            )
        )
    return captions
