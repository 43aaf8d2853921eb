import csv

import pytest

from released.old_notes import assert_has_counterparts
from support import RELEASED


@pytest.fixture(scope="session")
def stored():
    return RELEASED


@pytest.fixture(scope="session")
def assert_keeps():
    """Checks that a CSV file has every column of an older one, with the same values.

    The columns in `corrected` had wrong values then. Those with notes may be reworded.
    """

    def cell(text):
        try:
            return pytest.approx(float(text), rel=1e-9, abs=1e-15)
        except ValueError:
            return text

    def check(new, old, corrected=()):
        tables = [list(csv.DictReader(path.read_text().splitlines())) for path in (new, old)]
        assert len(tables[0]) == len(tables[1]) > 0, old.name
        for number, (found, expected) in enumerate(zip(*tables, strict=True), start=2):
            for column, text in expected.items():
                if column in corrected:
                    continue
                if column in ("notes", "cautions"):
                    assert bool(found[column]) == bool(text), f"{old.name}, line {number}, {column}"
                    assert_has_counterparts(found[column], text)
                    continue
                wanted = cell(text)
                value = found[column] if wanted is text else float(found[column])
                assert value == wanted, f"{old.name}, line {number}, {column}"

    return check
