"""This module reads numbers as spreadsheets write them in different countries.

The cells `1234.5`, `1234,5`, `1,234.5`, `1.234,5` and `1 234,5` all mean the same number. A cell
such as `1,200` is ambiguous: it could mean 1200 or 1.2. So the decimal mark is decided once for the
whole file, from the cells that are not ambiguous. The other mark can then only group thousands.
"""

import re
from collections.abc import Iterable

from mmas_core.instances.input_file import InputFile, Line

CellsWithLines = Iterable[tuple[str, Line]]  # The line of each cell is there for error messages.

_MAX_NUMBER_LENGTH = 64
_MAX_DIGITS = 18  # Eighteen digits always fit into 64 bits.
_OTHER_MARK = {".": ",", ",": "."}

# This matches a number in any country's form.
_NUMBER = re.compile(
    r"""
    [+-]?
    (?:
        (?: [0-9]{1,3} (?:[., ][0-9]{3})+ | [0-9]+ )  # a whole part, perhaps grouped in thousands,
        (?: \.[0-9]* | ,[0-9]+ )?                     # and perhaps decimals;
        | [.,][0-9]+                                  # or decimals alone
    )
    (?: e[+-]?[0-9]+ )?
    | [+-]? (?: nan | inf | infinity )
    """,
    re.IGNORECASE | re.VERBOSE,
)
# This matches 1.200 or 12,500: one mark before three digits, which may be decimals or thousands.
_AMBIGUOUS_NUMBER = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
# This matches an unsigned number with optional decimals and exponent, such as 1.20e+01.
_UNSIGNED_NUMBER = re.compile(r"\+?[0-9]{1,18}(?:[.,][0-9]*)?(?:e[+-]?[0-9]{1,2})?", re.IGNORECASE)
# This finds numbers roughly in running text. It is good enough for counting them.
ROUGH_NUMBER = re.compile(r"[0-9][0-9.eE+-]*+")


def is_number(cell: str) -> bool:
    """Return whether the cell is a number in any country's form. NaN and infinity count."""
    return len(cell) <= _MAX_NUMBER_LENGTH and _NUMBER.fullmatch(cell) is not None


def is_digits(cell: str) -> bool:
    """Return whether the cell is nothing but digits, and few enough to fit into 64 bits."""
    return cell.isascii() and cell.isdigit() and len(cell) <= _MAX_DIGITS


def whole_number(cell: str) -> int | None:
    """Return the cell's value if that is a whole number and not negative, and otherwise None.

    The number may be written as a float, as `numpy.savetxt` does: 1.2e+01 gives 12.
    """
    if is_digits(cell):
        return int(cell)
    if not _UNSIGNED_NUMBER.fullmatch(cell):
        return None
    value = float(cell.replace(",", "."))
    return int(value) if value.is_integer() else None


def float_as_cell(number: float) -> str:
    """Return a cell that can only mean this number: 1.234 gets a zero, so as not to mean 1234."""
    cell = repr(number)
    return cell + "0" if _AMBIGUOUS_NUMBER.fullmatch(cell) else cell


def to_float(cell: str, decimal_mark: str) -> float:
    """Return the cell's value, given the file's decimal mark. Raise ValueError if it has none."""
    ungrouped = cell.replace(_OTHER_MARK[decimal_mark], "").replace(" ", "")
    return float(ungrouped.replace(",", "."))


def find_decimal_mark(file: InputFile, numbers: CellsWithLines, delimiter: str) -> str:
    """Return the decimal mark, "." or ",", that the numbers of a file use.

    Raise InputError if they use both, or if a comma could as well be meant to group thousands.
    """
    proofs: dict[str, Line] = {}  # For each mark, this is the first line that proves it decimal.
    ambiguous: dict[str, tuple[str, Line]] = {}  # For each mark, this is its first ambiguous cell.
    for cell, line in numbers:
        last_mark = "," if cell.rfind(",") > cell.rfind(".") else "."
        if cell.count(last_mark) > 1:
            # A mark that is repeated, as in 1.200.000, groups thousands.
            proofs.setdefault(_OTHER_MARK[last_mark], line)
        elif _AMBIGUOUS_NUMBER.fullmatch(cell):
            ambiguous.setdefault(last_mark, (cell, line))
        elif last_mark in cell:
            proofs.setdefault(last_mark, line)

    if "." in proofs and "," in proofs:
        with_point = f"{file.row_name} {proofs['.'].number}"
        cause = f"this {file.row_name} has a decimal comma, but {with_point} has a decimal point"
        raise file.error(cause, proofs[","])
    if "," in proofs:
        return ","
    if "." in proofs or "," not in ambiguous:
        return "."
    # Only ambiguous cells have a comma. It is taken as decimal, unless something speaks against it.
    if "." in ambiguous or delimiter == ",":
        cell, line = ambiguous[","]
        raise file.error(
            f"the comma in {cell} could be a decimal comma or a thousands separator. Save the "
            "file without thousands separators, and with decimal points",
            line,
        )
    return ","


def could_all_be_thousands(numbers: CellsWithLines) -> bool:
    """Return whether every number is one such as 1.200, which could also mean 1200."""
    return all(_AMBIGUOUS_NUMBER.fullmatch(cell) for cell, _ in numbers)


def check_thousands(file: InputFile, numbers: CellsWithLines) -> None:
    """Refuse 1.200 or 1,200 among whole numbers, unless another number shows what the mark is."""
    first_ambiguous: tuple[str, Line] | None = None
    has_whole_number = False
    for cell, line in numbers:
        if _AMBIGUOUS_NUMBER.fullmatch(cell):
            if first_ambiguous is None:
                first_ambiguous = (cell, line)
        elif "." in cell or "," in cell:
            return
        elif is_digits(cell.lstrip("+-")):
            has_whole_number = True
    if first_ambiguous is not None and has_whole_number:
        cell, line = first_ambiguous
        without_mark = cell.replace(".", "").replace(",", "")
        cause = (
            f"{cell} stands among whole numbers, so it is unclear whether it has a thousands "
            f"separator or decimals. Write {without_mark} if it is a whole number, or {cell}0 if "
            "it has decimals"
        )
        raise file.error(cause, line)
