"""This module decides which host does which runs of a split study."""

import threading
from collections import defaultdict
from functools import partial

from mmas_bench.measure.durations import DurationModel
from mmas_bench.measure.scheduler import Batches, batches_due, runs_due
from mmas_bench.records.attempts import Cell, cell_of
from mmas_bench.records.journal import Journal
from mmas_bench.records.record import Record
from mmas_bench.records.run import Run

_CellRuns = list[Run]  # These are all the runs of one cell, in all its rounds.


class CellQueue:
    """This is the queue of a split study's unfinished cells, longest first.

    Each host's thread takes whole cells from it, so that no mean or ratio mixes two hosts. With
    `retry`, a round that has a failed run counts as unfinished.
    """

    def __init__(self, journal: Journal, runs: list[Run], hosts: list[str], retry: bool) -> None:
        self._journal = journal
        self._retry_failed = retry
        # A set has thousands of cells, so the journal's records are sorted into cells only once.
        self._sorting = threading.Lock()
        self._records_by_cell: dict[Cell, list[Record]] = defaultdict(list)
        self._sorted_count = 0
        self._cell_by_index = {run.index: cell_of(run) for run in runs}

        runs_by_cell: dict[Cell, _CellRuns] = defaultdict(list)
        for run in runs:
            runs_by_cell[cell_of(run)].append(run)
        unfinished = [
            cell for cell in runs_by_cell.values() if runs_due(cell, self._records(cell), retry)
        ]

        # The condition guards the three attributes below it.
        self._changed = threading.Condition()
        self._waiting_cells = sorted(unfinished, key=_expected_seconds, reverse=True)
        self._present_hosts = set(hosts)
        self._cells_in_progress = 0

    def batches_for(self, host: str) -> Batches:
        """Yield each batch that the host is to do next.

        Closing the generator takes the host out of the study, and gives its cell back to the queue.
        """
        try:
            while True:
                cell = self._take_cell(host)
                if cell is None:
                    return
                is_finished = False
                try:
                    yield from batches_due(
                        cell, partial(self._series_for, cell), self._retry_failed
                    )
                    is_finished = True
                finally:
                    self._release_cell(cell, is_finished)
        finally:
            with self._changed:
                self._present_hosts.discard(host)
                self._changed.notify_all()

    def _take_cell(self, host: str) -> _CellRuns | None:
        """Return the next cell that the host may do, or None once every cell is finished.

        An idle host waits until the very end, since another host may be lost and leave a cell.
        """
        with self._changed:
            while self._waiting_cells or self._cells_in_progress:
                for cell in self._waiting_cells:
                    owner = self._owner_of(cell)
                    if owner is None or owner == host:
                        self._waiting_cells.remove(cell)
                        self._cells_in_progress += 1
                        return cell
                self._changed.wait()
            return None

    def _release_cell(self, cell: _CellRuns, is_finished: bool) -> None:
        """End a host's work on a cell. An unfinished cell goes to the front of the queue."""
        with self._changed:
            self._cells_in_progress -= 1
            if not is_finished:
                self._waiting_cells.insert(0, cell)
            self._changed.notify_all()

    def _owner_of(self, cell: _CellRuns) -> str | None:
        """Return the host of the cell's latest run, which keeps the cell while it is present."""
        records = self._records(cell)
        if records and records[-1].host.name in self._present_hosts:
            return records[-1].host.name
        return None

    def _series_for(self, cell: _CellRuns) -> list[Record]:
        """Return the records that decide a cell's next round. `minutes` needs the series' first."""
        records = self._records(cell)
        if records and records[0].minutes:
            return list(self._journal.records)
        return records

    def _records(self, cell: _CellRuns) -> list[Record]:
        """Return a copy of the cell's records, since other hosts' threads append to the journal."""
        with self._sorting:
            unsorted = self._journal.records[self._sorted_count :]
            self._sorted_count += len(unsorted)
            for record in unsorted:
                if not record.is_retired:
                    self._records_by_cell[self._cell_by_index[record.index]].append(record)
            return list(self._records_by_cell[cell_of(cell[0])])


def _expected_seconds(cell: _CellRuns) -> float:
    """Return a rough guess at the time of all the cell's planned runs."""
    return DurationModel().total_seconds(runs_due(cell, []))
