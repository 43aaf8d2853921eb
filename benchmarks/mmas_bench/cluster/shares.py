"""Which host does which runs of a split study."""

import threading
from collections import defaultdict
from collections.abc import Generator, Hashable

from mmas_bench.measure.durations import Durations
from mmas_bench.records.journal import Journal
from mmas_bench.records.run import Run


def _done_on(journal: Journal, host: str | None = None) -> set[int]:
    return {r.index for r in list(journal.records) if host in (None, r.host.name)}


class Split:
    """Hosts take whole cells, longest first, so that no mean or ratio mixes two hosts."""

    def __init__(self, journal: Journal, runs: list[Run], hosts: list[str]) -> None:
        self._journal = journal
        self._runs = runs
        by_key: dict[Hashable, list[int]] = defaultdict(list)
        for run in runs:
            by_key[run.instance.name, run.settings.neighbors].append(run.index)
        done, durations = _done_on(journal), Durations()
        self._waiting = sorted(
            (cell for cell in by_key.values() if not done.issuperset(cell)),
            key=lambda cell: -durations.seconds(runs[index] for index in cell),
        )
        self._present = set(hosts)
        self._busy = 0
        self._changed = threading.Condition()

    def for_host(self, host: str) -> Generator[int, None, None]:
        """The index of each run that the host is to do next. Closing it gives back the rest."""
        try:
            while cell := self._take(host):
                is_finished = False
                try:
                    yield from self._missing(cell, host)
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

    def _take(self, host: str) -> list[int] | None:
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

    def _owner(self, cell: list[int]) -> str | None:
        """A cell that was begun stays with its host, while that is there."""
        indices = set(cell)
        hosts = [r.host.name for r in list(self._journal.records) if r.index in indices]
        return hosts[-1] if hosts and hosts[-1] in self._present else None

    def _missing(self, cell: list[int], host: str) -> list[int]:
        """With this host's own baseline for a round that a lost host began."""
        done, own = _done_on(self._journal), _done_on(self._journal, host)
        timing = [index for index in cell if self._runs[index].kind == "timing"]
        open_rounds = {self._runs[index].round for index in timing if index not in done}
        again = {
            index
            for index in timing
            if self._runs[index].role == "baseline" and self._runs[index].round in open_rounds
        }
        return [index for index in cell if index not in done or index in again - own]
