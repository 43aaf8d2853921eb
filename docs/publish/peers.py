"""Tour quality at equal time: `focused` beside its peers, without trails, and at its largest."""

import math
from collections import defaultdict
from dataclasses import replace

import pandas as pd

from mmas_bench.analysis.intervals import ERROR_RATE
from mmas_bench.analysis.rank_tests import holm, rank_sum
from mmas_core.instances.generated import SQUARE_SIDE
from mmas_reports.figures.palette import Palette
from mmas_reports.frames import BILLION, Row, rows_of
from mmas_reports.items.progress import quality_by_time_item
from mmas_reports.names import listed
from mmas_reports.report_item import ReportItem
from mmas_reports.tables.columns import (
    count_column,
    fixed_column,
    gap_column,
    setting_columns,
    text_column,
)
from mmas_reports.tables.table import Caption, Table
from mmas_results.series import Series
from mmas_results.terms import BETTER, WORSE
from publish.gaps import (
    GA_EAX,
    KERNEL,
    LKH_SETTINGS,
    Entrant,
    gap_table,
    instance_column_with_marks,
    instances_of,
    lengths_of,
    tuning_captions,
)
from publish.kept import records_of, series_of
from publish.shared import bullet_list, provenance_caption

_OURS = Entrant(KERNEL, 2)
_PEERS = [
    *LKH_SETTINGS,
    GA_EAX,
    Entrant("linkern", 1),
    Entrant("FACO", 2),
    Entrant("candidates", 2),
    Entrant("acotsp", 1),
]

_SMALL_STUDIES = ["local-search"]
_LARGE_STUDIES = ["large", "largest"]
_STUDIES = _SMALL_STUDIES + _LARGE_STUDIES

_AHEAD = "ahead of"
_BEHIND = "behind"
_UNDECIDED = "not significantly different from"

# The optimal tour of many uniform cities is expected to be this times sqrt(cities * area).
_UNIFORM_TOUR_CONSTANT = 0.7124


def equal_time() -> list[Table | str]:
    """Return a table of the peers in each study, and the verdict against each peer."""
    tables = [gap_table(study, [_OURS, *_peers_in(study)], notes=[]) for study in _STUDIES]
    verdicts = bullet_list([_sentence_on(peer) for peer in _PEERS])
    return [
        *tables,
        "By the rank-sum test on each instance, with Holm's correction for the number of peers "
        f"there, `{KERNEL}` is:\n\n{verdicts}",
    ]


def _peers_in(study: str) -> list[Entrant]:
    instance = instances_of(study)[0]
    return [peer for peer in _PEERS if lengths_of(study, instance, peer)]


def _verdicts_on(study: str, instance: str) -> dict[Entrant, str]:
    """Return how the kernel stands to each peer on one instance."""
    peers = _peers_in(study)
    ours = lengths_of(study, instance, _OURS)
    tests = [rank_sum(ours, lengths_of(study, instance, peer)) for peer in peers]
    corrected = holm([test.p for test in tests], family=len(tests))
    verdicts = {}
    for peer, test, p in zip(peers, tests, corrected, strict=True):
        if p > ERROR_RATE:
            verdicts[peer] = _UNDECIDED
        else:
            verdicts[peer] = _AHEAD if test.wins > test.losses else _BEHIND
    return verdicts


def _sentence_on(peer: Entrant) -> str:
    """Return the end of a sentence on where the kernel is ahead of a peer, and where behind it."""
    instances_by_verdict = defaultdict(list)
    for study in _STUDIES:
        if peer in _peers_in(study):
            for instance in instances_of(study):
                instances_by_verdict[_verdicts_on(study, instance)[peer]].append(instance)
    phrases = [
        f"{verdict} {peer.name} on {listed(instances_by_verdict[verdict])}"
        for verdict in (_AHEAD, _BEHIND, _UNDECIDED)
        if verdict in instances_by_verdict
    ]
    return "; ".join(phrases) + "."


def trails() -> Table:
    """Return the kernel's gap with its trails, at α 1, and without them, at α 0."""
    series = series_of("trails")
    frame = series.measures.sort_values(["cities", "alpha"])
    rows = rows_of(frame)
    columns = [
        instance_column_with_marks(list(frame["instance"])),
        *setting_columns(rows, ["alpha"]),
        count_column("Seeds", rows, "runs"),
        gap_column(rows),
    ]
    notes = [_effect_of_trails(series, instance) for instance in frame["instance"].unique()]
    notes += [provenance_caption("trails"), *tuning_captions(list(frame["instance"]))]
    return Table(f"After {series.seconds:g} seconds", columns, notes)


def _effect_of_trails(series: Series, instance: str) -> Caption:
    quality = series.ranking.quality
    on_instance = quality[quality["instance"] == instance]
    quality_by_alpha = on_instance.set_index("alpha")["quality"]
    added_points = 100 * (quality_by_alpha[1] - quality_by_alpha[0])
    (test,) = rows_of(on_instance.dropna(subset="p"))
    verdict = "significant" if test["verdict"] in (WORSE, BETTER) else "not significant"
    return Caption(
        f"On {instance}, trails change the mean gap by {added_points:+.3f} percentage "
        f"points, which is {verdict} by the rank-sum test (p = {test['p']:.3f})."
    )


def million() -> Table:
    """Return a row for each run of the kernel on a million uniform cities."""
    rows: list[Row] = []
    for record in records_of("million"):
        run = record.measurements
        assert run
        assert run.peak_memory_bytes
        expected_length = _UNIFORM_TOUR_CONSTANT * math.sqrt(record.instance.cities) * SQUARE_SIDE
        row = {
            "seed": record.settings.seed,
            "set_up_seconds": run.set_up_seconds,
            "gap": 100 * (run.length / expected_length - 1),
            "gigabytes": run.peak_memory_bytes / BILLION,
        }
        rows.append(row)
    columns = [
        text_column("Seed", rows, "seed"),
        fixed_column("Initialisation (s)", rows, "set_up_seconds", 1),
        fixed_column("Gap to the expected optimum (%)", rows, "gap", 2),
        fixed_column("Peak memory (GB)", rows, "gigabytes", 2),
    ]
    seconds = series_of("million").seconds
    title = f"{KERNEL} on two threads, after {seconds:g} seconds including initialisation"
    return Table(title, columns, [provenance_caption("million")])


def figure_items() -> list[ReportItem]:
    """Return the figures of quality against time, on the smaller and on the larger instances."""
    return [
        _joint_figure_item("quality_small", _SMALL_STUDIES),
        _joint_figure_item("quality_large", _LARGE_STUDIES),
    ]


def _joint_figure_item(name: str, studies: list[str]) -> ReportItem:
    """Return one figure with the curves of all these studies, and the table of each study."""
    palette = Palette([KERNEL, *(peer.contender for peer in _PEERS)])
    all_series = [series_of(study) for study in studies]
    tables = []
    for series in all_series:
        item = quality_by_time_item(series, palette)
        if item is not None:
            tables += item.tables
    all_curves = pd.concat(series.progress for series in all_series)
    joint_item = quality_by_time_item(replace(all_series[0], progress=all_curves), palette)
    assert joint_item
    return replace(joint_item, name=name, tables=tables)
