"""The records that the docs keep: small, and with nothing that names a host or places a city."""

import functools
import json
import lzma
import re
import tempfile
from pathlib import Path
from typing import Any

from mmas_bench.analysis.results import analyse
from mmas_bench.records.journal import FILE_NAME, load_records
from mmas_bench.records.record import Record
from mmas_results.series import Series

DOCS = Path(__file__).parent.parent
RECORDS = DOCS / "records"
HOST_SET = ("table1", "comparison")  # the studies that are kept for each CPU, in its own folder


def keep(study: str, folders: list[Path], into: Path = RECORDS) -> None:
    """Store these results in place of the study's earlier ones, or of this CPU's earlier ones."""
    lines = [line for folder in folders for line in (folder / FILE_NAME).read_text().splitlines()]
    records = [_slimmed(json.loads(line)) for line in lines]
    if study in HOST_SET:
        into /= _folder_name(records[0]["host"]["cpu"])
        into.mkdir(exist_ok=True)
    text = "".join(json.dumps(record) + "\n" for record in records)
    (into / f"{study}.jsonl.xz").write_bytes(lzma.compress(text.encode()))


def hosts() -> list[str]:
    """The folder of each CPU whose set is kept. Those with wider vectors come first."""

    def order(host: str) -> tuple[int, str]:
        return -len(records_of(f"{host}/table1")[0].host.isas), host

    return sorted((path.name for path in RECORDS.iterdir() if path.is_dir()), key=order)


def host_of(name: str) -> str:
    """The folder of the CPU on which these records were measured."""
    return _folder_name(records_of(name)[0].host.cpu)


def _folder_name(cpu: str) -> str:
    return "-".join(re.findall("[a-z0-9]+", cpu.lower()))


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
