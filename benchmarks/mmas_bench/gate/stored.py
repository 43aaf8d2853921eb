"""This module stores the records of a comparison of two revisions as two result folders."""

from pathlib import Path

from mmas_bench.records.journal import FILE_NAME, open_journal
from mmas_bench.records.record import Record, Warn
from mmas_core import InputError
from mmas_core.files import check_destination
from mmas_reports.wording import sentence

_SIDE_FOLDERS = ("base", "new")


def check_out_folder(out: Path) -> None:
    """Make the folders `base` and `new` in `out`, and raise if records cannot be written there.

    Call this before anything is built, so that a wrong folder costs no time.
    """
    for name in _SIDE_FOLDERS:
        records_file = out / name / FILE_NAME
        if records_file.exists():
            raise InputError(f"{records_file} exists already: choose a new --out")
        records_file.parent.mkdir(parents=True, exist_ok=True)
        check_destination(records_file, 0)


def store_records(records_by_side: list[list[Record]], out: Path, warn: Warn) -> None:
    """Write the base's records and the new side's, each to its own folder."""
    for name, records in zip(_SIDE_FOLDERS, records_by_side, strict=True):
        with open_journal(out / name, warn, sentence) as journal:
            for record in records:
                journal.append(record)
