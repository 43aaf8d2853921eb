"""The records that the docs keep, which are small and neither name a host nor place a city.

Kept records go by a name, which is their file's path in docs/records without its endings. For a
study in `HOST_SET`, that name starts with the folder of a CPU, as in "maker-model-2/table1".
"""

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
    records = []
    for folder in folders:
        for line in (folder / FILE_NAME).read_text().splitlines():
            record = json.loads(line)
            _slim_down(record)
            records.append(record)
    if study in HOST_SET:
        into /= _folder_name(records[0]["host"]["cpu"])
        into.mkdir(exist_ok=True)
    text = "".join(json.dumps(record) + "\n" for record in records)
    (into / f"{study}.jsonl.xz").write_bytes(lzma.compress(text.encode()))


def hosts() -> list[str]:
    """Return the folder of each CPU whose set is kept. Those with wider vectors come first."""
    folders = sorted(path.name for path in RECORDS.iterdir() if path.is_dir())
    return sorted(folders, key=_instruction_set_count, reverse=True)


def host_of(name: str) -> str:
    """Return the folder of the CPU on which these records were measured."""
    return _folder_name(records_of(name)[0].host.cpu)


def lines_of(name: str) -> list[dict[str, Any]]:
    """Return the kept lines as plain JSON objects, which need not be records of runs."""
    return [json.loads(line) for line in _decompressed(name).splitlines()]


@functools.cache
def records_of(name: str) -> list[Record]:
    """Return the kept records, loaded as those of any result folder are."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, FILE_NAME).write_bytes(_decompressed(name))
        return load_records([Path(folder)], print)


@functools.cache
def series_of(name: str) -> Series:
    """Return the analysis of kept records that hold exactly one series."""
    (series,) = analyse(records_of(name), print)
    return series


def _instruction_set_count(host: str) -> int:
    return len(records_of(f"{host}/table1")[0].host.isas)


def _folder_name(cpu: str) -> str:
    """Return the runs of letters and digits in a CPU's name, in lower case and with hyphens."""
    return "-".join(re.findall("[a-z0-9]+", cpu.lower()))


def _decompressed(name: str) -> bytes:
    return lzma.decompress((RECORDS / f"{name}.jsonl.xz").read_bytes())


def _slim_down(record: dict[str, Any]) -> None:
    """Remove the record's tour, what identifies its host, and progress that no page shows."""
    record.pop("tour", None)
    host = record["host"]
    host["name"] = "host"
    host["system"] = host["system"].partition(" ")[0]
    measurements = record.get("measurements")
    shows_progress = record["settings"]["seconds"] or record["study"] == "same-algorithm"
    if measurements and not shows_progress:
        for key in ("improvements", "improvement_iterations", "improvement_tours"):
            if key in measurements:
                measurements[key] = measurements[key][-1:]
