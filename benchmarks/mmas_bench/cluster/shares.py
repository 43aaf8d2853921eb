"""Which host does which runs of a split study."""

import threading
from collections import defaultdict
from collections.abc import Generator, Hashable

from mmas_bench.measure.durations import Durations
from mmas_bench.measure.scheduler import batches_due, due
from mmas_bench.records.attempts import cell_of
from mmas_bench.records.journal import Journal
from mmas_bench.records.record import Record
from mmas_bench.records.run import Run


class Split:
    """Hosts take whole cells, longest first, so that no mean or ratio mixes two hosts."""

    def __init__(self, journal: Journal, runs: list[Run], hosts: list[str], retry: bool) -> None:
        self._journal, self._retry_failed = journal, retry
        cells: dict[Hashable, list[Run]] = defaultdict(list)
        for run in runs:
            cells[cell_of(run)].append(run)
        self._waiting = sorted(
            (cell for cell in cells.values() if due(cell, self._records(), retry)),
            key=lambda cell: -Durations().seconds(due(cell, [])),
        )
        self._present = set(hosts)
        self._busy = 0
        self._changed = threading.Condition()

    def for_host(self, host: str) -> Generator[list[Run], None, None]:
        """Each batch that the host is to do next. Closing it gives back the rest."""
        try:
            while cell := self._take(host):
                is_finished = False
                try:
                    yield from batches_due(cell, self._records, self._retry_failed)
                    is_finished = True
                finally:
                    with self._changed:
                        self._busy -= 1
                        self._waiting[:0] = [] if is_finished else [cell]
                        self._changed.notify_all()
        finally:
            with self._changed:
                self._present.discard(host)
                self._changed.notify_all()

    def _take(self, host: str) -> list[Run] | None:
        """An idle host waits to the end, since another may be lost."""
        with self._changed:
            while self._waiting or self._busy:
                for cell in self._waiting:
                    if self._owner(cell) in (None, host):
                        self._waiting.remove(cell)
                        self._busy += 1
                        return cell
                self._changed.wait()
            return None

    def _owner(self, cell: list[Run]) -> str | None:
        """A cell that was begun stays with its host, while that is there."""
        indices = {run.index for run in cell}
        hosts = [r.host.name for r in self._records() if r.index in indices]
        return hosts[-1] if hosts and hosts[-1] in self._present else None

    def _records(self) -> list[Record]:
        """A copy, since other hosts' threads append."""
        return list(self._journal.records)
