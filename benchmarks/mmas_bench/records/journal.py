"""`runs.jsonl`: one JSON object a line, one line a run."""

import codecs
import contextlib
import fcntl
import json
import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import msgspec

from mmas_bench.records.record import Record, Warn
from mmas_bench.records.stored import from_stored, to_stored
from mmas_core import InputError
from mmas_results.notes import Wording

FILE_NAME = "runs.jsonl"

_OPENING = b'{"schema": '
# A user's file may be called schema too, but its value is then text, where a record's is a number.
_BEFORE_A_RECORD = re.compile(b'(?=%s(?!"))' % re.escape(_OPENING))


def load_records(sources: Iterable[Path], warn: Warn) -> list[Record]:
    """The records in files or result folders. A run that is given twice counts once."""
    unique: dict[tuple[object, ...], Record] = {}
    for source in sources:
        for record in _read(source / FILE_NAME if source.is_dir() else source, warn):
            place = record.host.name, record.build.commit
            identity = record.series, record.index, record.attempt, *place
            if unique.setdefault(identity, record) != record:
                raise InputError(
                    f"{source}: two different records of run {record.index} "
                    f"in series {record.series}"
                )
    return list(unique.values())


@dataclass
class Journal:
    """A result folder's records, open for appending."""

    _path: Path
    _descriptor: int
    _wording: Wording  # for the sentences that are stored beside the typed notes
    records: list[Record]

    def append(self, record: Record) -> None:
        line = json.dumps(to_stored(record, self._wording), allow_nan=False).encode() + b"\n"
        size = os.fstat(self._descriptor).st_size
        try:
            while line:
                line = line[os.write(self._descriptor, line) :]
            os.fsync(self._descriptor)
        except OSError as error:
            os.ftruncate(self._descriptor, size)
            raise OSError(error.errno, error.strerror, str(self._path)) from error
        self.records.append(record)


@contextlib.contextmanager
def open_journal(folder: Path, warn: Warn, wording: Wording) -> Iterator[Journal]:
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / FILE_NAME
    with path.open("a+b", buffering=0) as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError as error:
            raise InputError(f"another `mmas-bench run` is writing to {folder}") from error
        records = load_records([path], warn)
        # New lines must not run on from an unfinished one.
        data = path.read_bytes()
        last_line = data.rpartition(b"\n")[2]
        if _is_torn(last_line):
            file.truncate(len(data) - len(last_line))
        elif last_line:
            file.write(b"\n")
        yield Journal(path, file.fileno(), wording, records)


def _is_torn(line: bytes) -> bool:
    """The start of a record whose writing was cut short."""
    try:
        json.loads(line)
    except ValueError:
        return bool(line) and line[: len(_OPENING)] == _OPENING[: len(line)]
    return False


def _read(path: Path, warn: Warn) -> Iterator[Record]:
    with path.open("rb") as file:
        for number, line in enumerate(file, start=1):
            if not line.removeprefix(codecs.BOM_UTF8).strip():
                continue
            # Joining files puts the next record on the line of one that was cut short.
            parts = _BEFORE_A_RECORD.split(line.removeprefix(codecs.BOM_UTF8))
            *leading, last = filter(bytes.strip, parts)
            for part in (*leading, last):
                if (part is not last or not line.endswith(b"\n")) and _is_torn(part):
                    warn(f"{path}, line {number}: left out a record that was cut short.")
                    continue
                try:
                    yield from_stored(json.loads(part))
                except (ValueError, msgspec.ValidationError) as error:
                    where = f"{path}, line {number}"
                    raise InputError(f"{where}: not a run's record: {error}") from error
