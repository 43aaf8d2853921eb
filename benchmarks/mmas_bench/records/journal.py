"""This module reads and appends to `runs.jsonl`, which has one JSON object a line for each run.

A crash can cut the last line short. Such a torn record is left out with a warning, and any other
damage is an error.
"""

import codecs
import contextlib
import fcntl
import json
import os
import re
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import msgspec
from msgspec import UNSET, structs

from mmas_bench.records.continuations import with_continuations_applied
from mmas_bench.records.record import Continuation, Record, Warn
from mmas_bench.records.stored import from_stored, to_stored
from mmas_core import InputError
from mmas_results.notes import Wording

FILE_NAME = "runs.jsonl"

_RECORD_OPENING = b'{"schema": '
# This matches the empty place before a record's opening, unless a quotation mark follows that. A
# record may name a user's file called "schema" too, but the value is then text and not a number.
# The header within a record's continuation opens in the same way, but follows its key.
_BEFORE_A_RECORD = re.compile(b'(?<!"header": )(?=%s(?!"))' % re.escape(_RECORD_OPENING))


def load_records(sources: Iterable[Path], warn: Warn) -> list[Record]:
    """Return the records in these files or result folders. A run that is given twice counts once.

    The runs of a study that was changed all have the header of its latest series: see
    `continuations.py`. Raise InputError if a record is damaged, or if two records of one run
    differ.
    """
    return with_continuations_applied(*_load_as_stored(sources, warn))


class _Stored(NamedTuple):
    """What some files hold, with the fields that it was stored with."""

    records: list[Record]
    continuations: list[Continuation]
    current_series: set[str]  # those that are not replaced within their own file


def _load_as_stored(sources: Iterable[Path], warn: Warn) -> _Stored:
    current_series: set[str] = set()
    records: dict[Hashable, Record] = {}
    continuations: dict[str, Continuation] = {}
    for source in sources:
        path = source / FILE_NAME if source.is_dir() else source
        own_series: set[str] = set()
        replaced_series: set[str] = set()
        for stored in _read(path, warn):
            record = stored
            own_series.add(stored.series)
            if stored.continuation:
                own_series.add(stored.continuation.header.series)
                replaced_series.add(stored.continuation.replaces)
                continuations[stored.continuation.header.series] = stored.continuation
                record = structs.replace(stored, continuation=UNSET)
            first_of_run = records.setdefault(_run_identity(record), record)
            if first_of_run != record:
                raise InputError(
                    f"{source}: there are two different records of run {record.index} in series "
                    f"{record.series}. If you gave two copies of one study's results, give only "
                    "one"
                )
        current_series |= own_series - replaced_series
    return _Stored(list(records.values()), list(continuations.values()), current_series)


def _run_identity(record: Record) -> Hashable:
    return record.series, record.index, record.attempt, record.host.name, record.build.commit


@dataclass
class Journal:
    """A result folder's records, open for appending. `open_journal` makes one.

    `records` has those that were in the file, as `load_records` gives them, and those appended
    since. It always stays the same list.
    """

    _path: Path
    _descriptor: int
    _wording: Wording  # for the sentences that are stored beside the typed notes
    _as_stored: list[Record]
    _continuations: list[Continuation]
    # A continuation is stored with its series' first record. These still wait for that record.
    _unstored: dict[str, Continuation] = field(default_factory=dict)
    records: list[Record] = field(init=False)

    def __post_init__(self) -> None:
        self.records = with_continuations_applied(self._as_stored, self._continuations)

    def append(self, record: Record) -> None:
        """Write the record through to the disk. If that fails, the file is left as it was."""
        self._write(structs.replace(record, continuation=self._unstored.get(record.series, UNSET)))
        self._unstored.pop(record.series, None)
        self._as_stored.append(record)
        self.records.append(record)

    def take_over(self, continuation: Continuation) -> None:
        """Let a new series take over from one of the journal's."""
        self._continuations.append(continuation)
        self._unstored[continuation.header.series] = continuation
        self.records[:] = with_continuations_applied(self._as_stored, self._continuations)

    def store_continuations(self) -> None:
        """Store the continuation of each series that needed no new run.

        Every line of the file must be a run's record, so an earlier record is written again to
        carry it. Loading counts that record once.
        """
        for continuation in self._unstored.values():
            kept_series = {kept.series for kept in continuation.kept}
            carriers = (record for record in self._as_stored if record.series in kept_series)
            carrier = next(carriers, None)
            if carrier:
                self._write(structs.replace(carrier, continuation=continuation))
        self._unstored.clear()

    def _write(self, record: Record) -> None:
        unwritten = json.dumps(to_stored(record, self._wording), allow_nan=False).encode() + b"\n"
        size_before = os.fstat(self._descriptor).st_size
        try:
            while unwritten:
                bytes_written = os.write(self._descriptor, unwritten)
                unwritten = unwritten[bytes_written:]
            os.fsync(self._descriptor)
        except OSError as error:
            os.ftruncate(self._descriptor, size_before)
            raise OSError(error.errno, error.strerror, str(self._path)) from error


@contextlib.contextmanager
def open_journal(folder: Path, warn: Warn, wording: Wording) -> Iterator[Journal]:
    """Yield the folder's journal, locked against other writers. Make both if they do not exist.

    Raise InputError if another process holds the lock.
    """
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / FILE_NAME
    with path.open("a+b", buffering=0) as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError as error:
            raise InputError(
                f"another `mmas-bench run` is writing to {folder}. Wait for it to finish, or "
                "choose another folder with --out"
            ) from error
        records, continuations, _ = _load_as_stored([path], warn)
        # A new record must start on a line of its own, even if the last line was never ended.
        content = path.read_bytes()
        _, _, unended_line = content.rpartition(b"\n")
        if _is_torn(unended_line):
            file.truncate(len(content) - len(unended_line))
        elif unended_line:
            file.write(b"\n")
        yield Journal(path, file.fileno(), wording, records, continuations)


def _is_torn(text: bytes) -> bool:
    """Return whether the text is the start of a record whose writing was cut short."""
    if not text:
        return False
    try:
        json.loads(text)
    except ValueError:
        return text.startswith(_RECORD_OPENING) or _RECORD_OPENING.startswith(text)
    return False


def _read(path: Path, warn: Warn) -> Iterator[Record]:
    """Yield the records in one file."""
    with path.open("rb") as file:
        for number, line in enumerate(file, start=1):
            for part in _split_records(line):
                # A torn record lacks the line feed that is written with every whole one.
                if not part.endswith(b"\n") and _is_torn(part):
                    warn(
                        f"{path}, line {number}: left out the record of one run, because it was "
                        "only partly written."
                    )
                    continue
                try:
                    yield from_stored(json.loads(part))
                except (ValueError, msgspec.ValidationError) as error:
                    where = f"{path}, line {number}"
                    raise InputError(
                        f"{where}: this line is not a valid record of a run: {error}"
                    ) from error


def _split_records(line: bytes) -> list[bytes]:
    """Return the text of each record on a line, which is none for a blank line.

    A line has several records if files were joined and one of them did not end in a line feed.
    """
    parts = _BEFORE_A_RECORD.split(line.removeprefix(codecs.BOM_UTF8))
    return [part for part in parts if part.strip()]
