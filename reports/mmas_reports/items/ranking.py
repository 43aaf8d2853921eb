"""The tables of tour quality on each instance, and of the ranking over all instances."""

from dataclasses import replace
from functools import partial

import pandas as pd

from mmas_reports.conditions import runs_needed_for_a_winner
from mmas_reports.figures.rank_diagram import MOST_DRAWN_ENTRANTS, draw_rank_diagram
from mmas_reports.frames import Row, rows_of
from mmas_reports.items.caveats import unverified_sentence, warnings_of
from mmas_reports.items.ranking_notes import (
    FAILED_RUNS_IN_RANKS,
    after_the_budget,
    instance_count,
    overall_verdict,
    quality_captions,
    too_few_runs_captions,
)
from mmas_reports.names import listed, paragraph, span
from mmas_reports.report_item import ReportItem
from mmas_reports.sets import has_only_sets, has_sets, sizes
from mmas_reports.tables.cells import (
    BLANK,
    Notation,
    Number,
    NumberFormat,
    Reason,
    TableCell,
    Tally,
    Text,
    exact,
    fixed,
)
from mmas_reports.tables.columns import (
    count_column,
    fixed_column,
    instance_column,
    length_cell,
    marked_gap_cell,
    marked_if_unverified,
    significant_column,
    text_column,
)
from mmas_reports.tables.table import (
    Caption,
    CaptionKind,
    Column,
    Table,
    number_column,
    with_values,
)
from mmas_reports.tables.text import cell_text
from mmas_results.series import Ranking, Series
from mmas_results.terms import BEST, BETTER, TOO_FEW, UNDECIDED, WORSE

_MOST_INSTANCE_COLUMNS = 6

_RANK_SUM_TEST = Caption(
    "Each contender is compared with the best contender on its instance by the rank-sum "
    "(Mann-Whitney) test, with Holm's correction for all pairs. The effect size is the "
    "rank-biserial correlation: 1 if every run of the best contender beats every run of this one, "
    "0 if they are even, and -1 for the reverse."
)

_TEST_ON_A_SET = Caption(
    "On a set, each contender is compared with the one of lowest mean gap by Wilcoxon's "
    "signed-rank test over the set's instances, with Holm's correction for all pairs. Its effect "
    "size is the rank-biserial correlation: 1 if the best contender wins on every instance, and 0 "
    "if the two are even. A set's best length is the mean of the best lengths on its instances."
)

# The analysis gives the verdict on the second of a pair, and the table names the winner.
_PAIR_VERDICTS = {WORSE: "first wins", BETTER: "second wins", TOO_FEW: "too few instances"}


def quality_item(series: Series) -> ReportItem:
    """Return the table of each entrant's tours on each instance, tested against the best there."""
    quality = series.ranking.quality
    rows = rows_of(quality)
    best_lengths = [
        marked_if_unverified(length_cell(row["best_length"]), row["length_checked"]) for row in rows
    ]
    columns = [
        instance_column(rows),
        text_column("Contender", rows, "label"),
        count_column("Runs", rows, "runs"),
    ]
    if quality["failed_runs"].any():
        columns.append(count_column("Failed runs", rows, "failed_runs"))
    gaps = [_with_failed_runs(marked_gap_cell(row), row) for row in rows]
    columns += [number_column("Gap (%)", gaps), number_column("Best length", best_lengths)]
    if series.seconds:
        columns.append(significant_column("Time used (s)", rows, "seconds_taken"))
    notes = quality_captions(series)
    if runs_needed_for_a_winner(quality) is not None:  # every verdict would be the same
        notes += too_few_runs_captions(quality)
    elif quality["p"].notna().any():
        columns.append(number_column("Compared with the best", map(_verdict_cell, rows)))
        columns += _test_columns(rows)
        if not has_only_sets(quality):
            notes.append(_RANK_SUM_TEST)
        if has_sets(quality):
            notes.append(_TEST_ON_A_SET)
        if (quality["verdict"] == UNDECIDED).any():
            notes.append(Caption(f"“{UNDECIDED}” means not significantly different from the best."))
        notes += too_few_runs_captions(quality)
    title = f"Tour quality {after_the_budget(series)}"
    table = Table(title, with_values(columns), notes, cautions=warnings_of(series))
    return ReportItem(name="quality", tables=[table], data=quality)


def _verdict_cell(row: Row) -> TableCell:
    if row["verdict"] != TOO_FEW:
        return Text(row["verdict"])
    return Text("too few runs" if pd.isna(row["set_size"]) else "too few instances")


def ranking_items(series: Series, is_drawn: bool) -> list[ReportItem]:
    """Return the mean ranks and the tests of pairs, or no items if the series has no ranking.

    With `is_drawn`, the ranks have their diagram.
    """
    ranking = series.ranking
    if ranking.ranks.empty:
        return []
    caption = (
        f"Mean rank by tour length over {instance_count(ranking)}; 1 is best. A thick bar "
        "beneath the points joins contenders that do not differ significantly (Wilcoxon's "
        "signed-rank test with Holm's correction, at 5%). The thin line at the top is Nemenyi's "
        "critical difference, and is shown only for scale."
    )
    if len(ranking.ranks) > MOST_DRAWN_ENTRANTS:
        caption += f" The best {MOST_DRAWN_ENTRANTS} are drawn."
    friedman = {f"friedman_{key}": value for key, value in ranking.friedman.items()}
    data = ranking.ranks.assign(
        instances=ranking.instance_count,
        **friedman,
        critical_difference=ranking.critical_difference,
    )
    ranks = ReportItem(
        name="ranking",
        draw=partial(draw_rank_diagram, ranking) if is_drawn else None,
        caption=paragraph(caption, unverified_sentence(ranking.quality)),
        tables=ranking_tables(series),
        data=data,
    )
    pairs = replace(_pairs_table(ranking), cautions=warnings_of(series))
    return [ranks, ReportItem(name="pairs", tables=[pairs], data=ranking.pairs)]


def ranking_tables(series: Series) -> list[Table]:
    """Return the table of mean ranks and wins, or no table if the series has no ranking.

    If the instances are few, the table also has a column of gaps for each.
    """
    ranking = series.ranking
    if ranking.ranks.empty:
        return []
    quality = ranking.quality.assign(is_clear_winner=_is_clear_winner(ranking.quality))
    quality = quality[quality["instance"].isin(ranking.instances)]
    wins = quality["label"][quality["is_clear_winner"]].value_counts()
    labels = list(ranking.ranks["label"])

    rows = rows_of(ranking.ranks)
    title = f"Ranking by tour length {after_the_budget(series)}"
    columns = [
        text_column("Contender", rows, "label"),
        fixed_column("Mean rank", rows, "mean_rank", 2),
    ]
    # With too few runs, all counts of wins would be 0. A set is no instance to be won.
    shows_wins = runs_needed_for_a_winner(ranking.quality) is None and not has_sets(quality)
    if shows_wins:
        counts = [exact(int(wins.get(label, 0))) for label in labels]
        columns.append(number_column("Instances won significantly", counts))
    shows_instances = len(ranking.instances) <= _MOST_INSTANCE_COLUMNS
    if shows_instances:
        title += (
            ", with the mean gap (%)"
            if has_sets(quality)
            else ", with the mean gap (%) on each instance"
        )
        cells = {(row["label"], row["instance"]): _ranked_cell(row) for row in rows_of(quality)}
        for instance in ranking.instances:
            columns.append(number_column(instance, [cells[label, instance] for label in labels]))
    notes = _ranking_captions(series, shows_instances, shows_wins)
    return [Table(title, columns, notes, cautions=warnings_of(series))]


def _is_clear_winner(quality: pd.DataFrame) -> pd.Series:
    """Return for each row whether all other entrants on its instance are significantly worse."""
    is_unbeaten = quality["verdict"] != WORSE
    unbeaten_on_instance = is_unbeaten.groupby(quality["instance"]).transform("sum")
    return (quality["verdict"] == BEST) & (unbeaten_on_instance == 1)


def _ranked_cell(row: Row) -> TableCell:
    cell = marked_gap_cell(row)
    if row["is_clear_winner"]:
        cell = cell.marked(Reason.CLEAR_WINNER)
    return _with_failed_runs(cell, row)


def _ranking_captions(series: Series, shows_gaps: bool, shows_wins: bool) -> list[Caption]:
    ranking = series.ranking
    meanings = [Caption("Rank 1 is best.")]
    if has_sets(ranking.quality):
        meanings = [
            Caption("Rank 1 is best. Each instance of a set counts as one in the mean rank.")
        ]
    if shows_wins:
        wins = (
            "A contender wins an instance if it beats every other there by the rank-sum "
            "(Mann-Whitney) test, with Holm's correction at 5%."
        )
        meanings += [Caption(wins), *too_few_runs_captions(ranking.quality)]
    runs = f"Runs on each instance: {span(ranking.quality['runs'] / sizes(ranking.quality))}."
    captions = [
        *meanings,
        Caption(paragraph(overall_verdict(ranking), _friedman_sentence(ranking))),
        Caption(runs, kind=CaptionKind.CONDITIONS),
        *quality_captions(series, shows_gaps),
    ]
    all_instances = ranking.quality["instance"].unique()
    left_out = [instance for instance in all_instances if instance not in ranking.instances]
    if left_out:
        text = f"The ranking leaves out {listed(left_out)}, where not every contender ran."
        captions.append(Caption(text, kind=CaptionKind.CAUTION))
    return captions


def _friedman_sentence(ranking: Ranking) -> str:
    """Return the result of Friedman's test, or nothing if it could not be done."""
    statistic, p_value, concordance = ranking.friedman.values()
    if pd.isna(p_value) or ranking.instance_count < 2:
        return ""
    return (
        "Friedman's test asks only whether the contenders differ at all, and not which of them do: "
        f"χ² {statistic:.2f}, p {cell_text(_p_value_cell(p_value))}, Kendall's W {concordance:.2f}."
    )


def _pairs_table(ranking: Ranking) -> Table:
    """Return the signed-rank test of each pair of entrants over the instances."""
    rows = rows_of(ranking.pairs)
    tallies = [Tally((row["wins"], row["ties"], row["losses"])) for row in rows]
    verdicts = [Text(_PAIR_VERDICTS.get(row["verdict"], str(row["verdict"]))) for row in rows]
    columns = [
        text_column("First", rows, "first"),
        text_column("Second", rows, "second"),
        number_column("Wins/ties/losses of the first", tallies),
        number_column("Verdict", verdicts),
        number_column("p", [_p_value_cell(row["p"]) for row in rows]),
        *_test_columns(rows),
    ]

    entrant_count = len(ranking.ranks)
    needs = "a corrected p below 0.05"
    if entrant_count > 2:
        needs += ", and a significant result from Friedman's test"
    method = (
        "The test is two-sided, and compares the mean gaps on each instance. Holm's correction is "
        f"for all pairs. A winner needs {needs}. The effect size is the rank-biserial correlation: "
        "1 if the first contender always wins, and 0 if the two are even."
    )
    notes = [Caption(method)]
    if ranking.instance_count < ranking.instances_needed:
        notes.append(Caption(overall_verdict(ranking), kind=CaptionKind.CAUTION))
    if unverified := unverified_sentence(ranking.quality):
        notes.append(Caption(unverified, kind=CaptionKind.CAUTION))
    if ranking.quality["failed_runs"].any():
        notes.append(FAILED_RUNS_IN_RANKS)
    possible_pairs = entrant_count * (entrant_count - 1) // 2
    if len(rows) < possible_pairs:
        notes.append(Caption("Low-ranked contenders are compared only with the leader."))
    title = (
        f"Each pair of contenders over {instance_count(ranking)}, by Wilcoxon's signed-rank test"
    )
    return Table(title, with_values(columns), notes)


def _test_columns(rows: list[Row]) -> list[Column]:
    """Return the columns of corrected p values and effects, blank in a row that was not tested."""
    effects = [BLANK if pd.isna(row["effect"]) else fixed(row["effect"], 2) for row in rows]
    return [
        number_column("p (Holm)", [_p_value_cell(row["p_holm"]) for row in rows]),
        number_column("Effect size", effects),
    ]


def _p_value_cell(p_value: float) -> TableCell:
    return BLANK if pd.isna(p_value) else Number(p_value, NumberFormat(Notation.P_VALUE))


def _with_failed_runs(cell: TableCell, row: Row) -> TableCell:
    if row["failed_runs"]:
        return cell.marked(Reason.FAILED_RUNS, row["failed_runs"])
    return cell
