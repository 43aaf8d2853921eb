"""The cells of a table. A cell keeps its numbers, and only `tables.text` turns it into text."""

import math
from enum import Enum, auto
from typing import NamedTuple, Self

from msgspec import Struct, structs


class Reason(Enum):
    """Why a cell is marked."""

    # The value needs caution.
    UNVERIFIED = auto()  # it rests on a length that a solver reported without a tour
    MODELLED = auto()  # it comes from a simulated cache, and not from counters
    BUSY_HOST = auto()  # threads waited for a core in the runs behind it
    TOO_WIDE = auto()  # its interval is useless, and about `runs` runs would narrow it enough
    TOO_FEW_RUNS = auto()  # its interval is useless, and the runs needed are not known
    ALL_RUNS_EQUAL = auto()  # its runs do not vary, so they give no interval
    FAILED_RUNS = auto()  # `runs` runs failed, and it leaves them out
    TUNED_HERE = auto()  # a contender's constants were tuned on this instance
    WRONG = auto()  # a counter source misread a program whose true value is known

    # The value is only a bound on the true one.
    AT_LEAST = auto()
    AT_MOST = auto()
    BEYOND_BUDGET = auto()  # it is the time budget, within which the median run missed its target

    # Of `total_runs` runs, `runs` got somewhere.
    RUNS_REACHING = auto()  # they reached the target, and may be all of the runs
    ONLY_SOME_REACHING = auto()  # they reached the target, and the others did not
    ONLY_SOME_WITH_TOUR = auto()  # they had a tour by then, and the median run is among them

    # There is no value.
    TOO_FEW_WITH_TOUR = auto()  # only `runs` of `total_runs` runs had a tour, and not the median
    NO_TOUR_YET = auto()
    NO_TOUR_IN_TIME = auto()
    NO_REFERENCE = auto()  # the instance has neither an optimum nor a lower bound

    CLEAR_WINNER = auto()  # the contender is significantly ahead of every other


class Mark(NamedTuple):
    """A remark on one cell. `Reason` says which reasons come with counts of runs."""

    reason: Reason
    runs: int | None = None
    total_runs: int | None = None


class Notation(Enum):
    """A rule for the digits of a number."""

    DECIMALS = auto()  # so many decimals
    SIGNIFICANT = auto()  # so many significant digits, or more if a narrow interval needs them
    SHORT = auto()  # without trailing zeros, for a round number that a person chose
    EXACT = auto()  # every digit, for a count
    BYTES = auto()  # in KiB, MiB or GiB
    P_VALUE = auto()  # three decimals, or "<0.001"


class NumberFormat(NamedTuple):
    """How a number is written."""

    notation: Notation
    digits: int = 0  # for DECIMALS and SIGNIFICANT
    is_signed: bool = False  # a positive number has a plus sign


class Interval(NamedTuple):
    """The range that is shown beside a value. It is usually a 95% confidence interval."""

    low: float
    high: float


class _Markable(Struct, frozen=True, kw_only=True):
    marks: tuple[Mark, ...] = ()  # in the order in which they are shown

    def marked(
        self, reason: Reason, runs: int | None = None, total_runs: int | None = None
    ) -> Self:
        """Return a copy of the cell with one more mark."""
        return structs.replace(self, marks=(*self.marks, Mark(reason, runs, total_runs)))


class Text(_Markable, frozen=True):
    """A cell of words: a name, a setting's value, a verdict or a sentence."""

    text: str


class Number(_Markable, frozen=True):
    """A cell with one value, and perhaps its interval."""

    value: float
    format: NumberFormat
    interval: Interval | None = None
    unit: str = ""  # such as "%". It is empty if the column's heading gives the unit.


class Span(_Markable, frozen=True):
    """A cell with two values, between which the true one lies, such as those of two models."""

    low: float
    high: float
    format: NumberFormat
    interval: Interval | None = None  # around both values
    unit: str = ""
    is_expectation: bool = False  # the two are limits that a reading must meet, and not results


class Tally(_Markable, frozen=True):
    """A cell with the counts of several outcomes, such as wins, ties and losses."""

    counts: tuple[int, ...]


class Missing(_Markable, frozen=True):
    """A cell whose value could not be measured. A mark may say why."""


TableCell = Text | Number | Span | Tally | Missing

MISSING = Missing()
BLANK = Text("")  # where the column does not apply to the row


def number(
    value: float, number_format: NumberFormat, interval: Interval | None = None, unit: str = ""
) -> Number | Missing:
    """Return the cell for a value. As in the analysis, NaN stands for no value or no interval."""
    if math.isnan(value):
        return MISSING
    if interval is not None and math.isnan(interval.low):
        interval = None
    return Number(value, number_format, interval, unit)


def fixed(
    value: float, decimals: int, interval: Interval | None = None, unit: str = ""
) -> Number | Missing:
    """Return a cell that shows the value with so many decimals."""
    return number(value, NumberFormat(Notation.DECIMALS, decimals), interval, unit)


def significant(
    value: float, digits: int = 3, interval: Interval | None = None
) -> Number | Missing:
    """Return a cell that shows at least so many significant digits, and never an exponent."""
    return number(value, NumberFormat(Notation.SIGNIFICANT, digits), interval)


def short(value: float, unit: str = "") -> Number | Missing:
    """Return a cell for a round number that a person chose, such as a budget."""
    return number(value, NumberFormat(Notation.SHORT), unit=unit)


def exact(value: float) -> Number:
    """Return a cell that shows every digit of a count."""
    return Number(value, NumberFormat(Notation.EXACT))
