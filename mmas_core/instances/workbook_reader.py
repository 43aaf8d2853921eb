"""This program prints the cells of the workbook on its standard input as JSON, for `workbook`.

The output has a pair for each visible sheet: its name and its filled rows. Each row is a pair too:
its number and its values. The only argument is the largest size that the output may have, in bytes.

The program limits its own memory and CPU time, and the system ends it with a signal at either
limit. Any other failure leaves its cause in the last line of standard error. The program imports
nothing from this package, so that it starts quickly.
"""

import io
import json
import resource
import sys
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

_MAX_MEMORY_BYTES = 2**30
_MAX_CPU_SECONDS = 30
_MAX_CELLS = 10_000_000  # This counts the empty cells between the filled ones too.
_MAX_EXACT_INTEGER = 2**53
_MAX_CAUSE_LENGTH = 200

_Row = tuple[int, list[float | str]]


def read_sheets(data: bytes) -> list[tuple[str, list[_Row]]]:
    """Return the name and the filled rows of each visible worksheet."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = []
    cells = 0
    for index, metadata in enumerate(workbook.sheets_metadata):
        if metadata.typ != SheetTypeEnum.WorkSheet or metadata.visible != SheetVisibleEnum.Visible:
            continue
        sheet = workbook.get_sheet_by_index(index)
        cells += sheet.height * sheet.width
        if cells > _MAX_CELLS:
            raise ValueError(
                f"its sheets span more than the limit of {_MAX_CELLS} cells. One filled cell far "
                "from the others is enough for that"
            )
        sheets.append((metadata.name, _filled_rows(sheet)))
    return sheets


def _filled_rows(sheet: "CalamineSheet") -> list[_Row]:
    """Return the rows that have a value, from the first column that has one."""
    if sheet.start is None:
        return []
    first_row, _ = sheet.start
    rows = []
    for number, row in enumerate(sheet.to_python(), start=first_row + 1):
        values = [_plain_value(value) for value in row]
        if any(value != "" for value in values):
            rows.append((number, values))
    return rows


def _plain_value(value: object) -> float | str:
    """Return a number or a text. A workbook keeps every number as a float, even a city's."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).strip()
    if abs(value) < _MAX_EXACT_INTEGER and value == int(value):
        return int(value)
    return value


def _limit(kind: int, limit: int) -> None:
    """Lower one of this process's limits, unless it is lower already."""
    limits = [known for known in resource.getrlimit(kind) if known != resource.RLIM_INFINITY]
    lowest = min([limit, *limits])
    resource.setrlimit(kind, (lowest, lowest))


def _main() -> None:
    max_output_bytes = int(sys.argv[1])
    data = sys.stdin.buffer.read()
    pages_in_use = int(Path("/proc/self/statm").read_text().split()[0])
    _limit(resource.RLIMIT_AS, pages_in_use * resource.getpagesize() + _MAX_MEMORY_BYTES)
    _limit(resource.RLIMIT_CPU, _MAX_CPU_SECONDS)
    _limit(resource.RLIMIT_CORE, 0)
    try:
        output = json.dumps(read_sheets(data), separators=(",", ":"))
    except MemoryError:
        sys.exit("it needs too much memory")
    except BaseException as error:  # A panic in calamine is no `Exception`.
        sys.exit(" ".join(str(error).split())[:_MAX_CAUSE_LENGTH].rstrip("."))
    if len(output) > max_output_bytes:
        sys.exit(f"its cells hold more than the limit of {max_output_bytes // 2**20} MiB")
    print(output)


if __name__ == "__main__":
    _main()
