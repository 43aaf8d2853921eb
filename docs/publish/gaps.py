"""What the docs' tables of tour quality at equal time have in common."""

import math
from typing import NamedTuple

from mmas_reports.frames import Row, rows_of
from mmas_reports.tables.captions import unverified_captions
from mmas_reports.tables.cells import MISSING, Reason, TableCell, Text
from mmas_reports.tables.columns import marked_gap_cell
from mmas_reports.tables.table import (
    Caption,
    Column,
    ColumnKind,
    Table,
    TableNote,
    label_column,
    number_column,
)
from mmas_results.labels import algorithm_name
from mmas_results.terms import OPTIMUM
from publish.kept import records_of, series_of
from publish.shared import provenance_caption

KERNEL = "focused"

_TUNING_INSTANCES = {
    "pr1002", "rl1304", "u1432", "u2152", "fl3795", "fnl4461", "rl5915", "pla7397",
    "clustered-10000", "usa13509", "d15112", "pla85900", "uniform-100000",
}  # fmt: skip
_TUNED_HERE = Caption(
    f"‡ The constants of {KERNEL} were tuned on this instance, which may favour it here.",
    explains=Reason.TUNED_HERE,
)


class Entrant(NamedTuple):
    """A contender on some number of threads, which is one column of a table."""

    contender: str
    threads: int

    @property
    def name(self) -> str:
        """The contender's name, as a sentence would have it."""
        return algorithm_name(self.contender).replace("LKH-", "LKH with ")

    @property
    def heading(self) -> str:
        """The name with the number of threads."""
        return f"{self.name}, {self.threads} {'thread' if self.threads == 1 else 'threads'}"


LKH_SETTINGS = [Entrant("LKH-POPMUSIC", 1), Entrant("LKH-Delaunay", 1)]
GA_EAX = Entrant("GA-EAX", 1)


def instances_of(study: str) -> list[str]:
    """Return the names of a kept study's instances, the smallest first."""
    cities = {record.instance.name: record.instance.cities for record in records_of(study)}
    return sorted(cities, key=cities.__getitem__)


def lengths_of(study: str, instance: str, entrant: Entrant) -> list[float]:
    """Return the length of each of an entrant's runs. That of a failed run is infinite."""
    lengths = []
    for record in records_of(study):
        own = Entrant(record.settings.contender, record.settings.threads)
        if own == entrant and record.instance.name == instance:
            lengths.append(record.measurements.length if record.measurements else math.inf)
    return lengths


def mean_gap(study: str, instance: str, entrant: Entrant) -> float:
    """Return the mean gap in percent of the runs that gave a tour, or infinity if none did."""
    row = _row_of(study, instance, entrant)
    return math.inf if row is None else 100 * (row["quality"] - 1)


def gap_table(study: str, entrants: list[Entrant], notes: list[TableNote]) -> Table:
    """Return the entrants' mean gaps, with a row for each of the study's instances."""
    series = series_of(study)
    instances = instances_of(study)
    columns = [instance_column_with_marks(instances)]
    references = series.main.groupby("instance")["quality_relative_to"].first()
    if set(references) != {OPTIMUM}:
        names = [references[instance].capitalize() for instance in instances]
        columns.append(label_column("Reference", names))
    for entrant in entrants:
        cells = [_gap_cell(study, instance, entrant) for instance in instances]
        columns.append(number_column(entrant.heading, cells))

    seeds = len(lengths_of(study, instances[0], entrants[0]))
    title = (
        f"Gap (%) after {series.seconds:g} seconds including initialisation, with 95% confidence "
        f"intervals over {seeds} seeds"
    )
    marks = [*unverified_captions(series.main), *tuning_captions(instances)]
    return Table(title, columns, [*notes, provenance_caption(study), *marks])


def instance_column_with_marks(instances: list[str]) -> Column:
    """Return a column of instances, in which those that the kernel was tuned on are marked."""
    cells: list[TableCell] = []
    for instance in instances:
        cell = Text(instance)
        cells.append(cell.marked(Reason.TUNED_HERE) if instance in _TUNING_INSTANCES else cell)
    return Column("Instance", ColumnKind.LABEL, cells)


def tuning_captions(instances: list[str]) -> list[Caption]:
    """Return the caption that explains the mark of a tuning instance, if there is one."""
    return [_TUNED_HERE] if _TUNING_INSTANCES.intersection(instances) else []


def _row_of(study: str, instance: str, entrant: Entrant) -> Row | None:
    """Return the summary of an entrant's runs on an instance, or None if none gave a tour."""
    if min(lengths_of(study, instance, entrant)) == math.inf:
        return None
    frame = series_of(study).measures
    is_entrant = (frame["algorithm"] == entrant.contender) & (frame["threads"] == entrant.threads)
    (row,) = rows_of(frame[is_entrant & (frame["instance"] == instance)])
    return row


def _gap_cell(study: str, instance: str, entrant: Entrant) -> TableCell:
    lengths = lengths_of(study, instance, entrant)
    row = _row_of(study, instance, entrant)
    if row is None:
        return MISSING.marked(Reason.NO_TOUR_IN_TIME)
    cell = marked_gap_cell(row)
    failed_runs = lengths.count(math.inf)
    return cell.marked(Reason.FAILED_RUNS, failed_runs) if failed_runs else cell
