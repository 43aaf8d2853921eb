"""The records that the docs keep: small, and with nothing that names a host or places a city."""

import functools
import json
import lzma
import tempfile
from pathlib import Path
from typing import Any

from mmas_bench.analysis.results import analyse
from mmas_bench.records.journal import FILE_NAME, load_records
from mmas_bench.records.record import Record
from mmas_reports.data import Series

DOCS = Path(__file__).parent.parent
RECORDS = DOCS / "records"


def keep(name: str, folders: list[Path], into: Path = RECORDS) -> None:
    lines = [line for folder in folders for line in (folder / FILE_NAME).read_text().splitlines()]
    text = "".join(json.dumps(_slimmed(json.loads(line))) + "\n" for line in lines)
    (into / f"{name}.jsonl.xz").write_bytes(lzma.compress(text.encode()))


def lines_of(name: str) -> list[dict[str, Any]]:
    return [json.loads(line) for line in _unpacked(name).splitlines()]


@functools.cache
def records_of(name: str) -> list[Record]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, FILE_NAME).write_bytes(_unpacked(name))
        return load_records([Path(folder)], print)


@functools.cache
def series_of(name: str) -> Series:
    (series,) = analyse(records_of(name), print)
    return series


def _unpacked(name: str) -> bytes:
    return lzma.decompress((RECORDS / f"{name}.jsonl.xz").read_bytes())


def _slimmed(record: dict[str, Any]) -> dict[str, Any]:
    record.pop("tour", None)
    record["host"] |= {"name": "host", "system": record["host"]["system"].partition(" ")[0]}
    if (measured := record.get("measurements")) and not record["settings"]["seconds"]:
        measured["improvements"] = measured["improvements"][-1:]
    return record
