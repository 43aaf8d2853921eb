import copy
import json
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fabricated import save, series
from mmas_bench.analysis.results import analyse
from mmas_bench.analysis.tidy import tidy_runs
from mmas_bench.records.journal import load_records
from mmas_bench.records.stored import to_stored
from mmas_core import InputError
from mmas_reports.items.table1 import table1_item
from mmas_reports.wording import sentence
from released.old_notes import assert_has_counterparts
from support import RELEASED, cli, read_records

LOST = object()
STORED = read_records(RELEASED / "faults")


def changed(record, path, value):
    record = holder = copy.deepcopy(record)
    for key in path[:-1]:
        holder = holder[key]
    if value is LOST:
        del holder[path[-1]]
    else:
        holder[path[-1]] = value
    return record


def without_additions(new, old):
    return {key: without_additions(new[key], old[key]) for key in old} if type(old) is dict else new


def paths_in(value, path=()):
    """Of a list, the first item alone."""
    is_list = isinstance(value, list)
    for key in value if isinstance(value, dict) else range(is_list and bool(value)):
        yield from [(*path, key), *paths_in(value[key], (*path, key))]


@pytest.mark.parametrize("name", ["iterations", "seconds", "faults"])
def test_a_released_record_is_written_back_with_every_key_and_value(name):
    written = json.dumps(
        [to_stored(record, sentence) for record in load_records([RELEASED / name], print)]
    )
    for new, old in zip(json.loads(written), read_records(RELEASED / name), strict=True):
        for new_note, old_note in zip(new.pop("notes"), old.pop("notes"), strict=True):
            assert_has_counterparts(new_note, old_note)
        assert without_additions(new, old) == old


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        ("schema", 2, "(`schema`) is 2"),
        ("host", None, "got `null` - at `$.host`"),
        ("host.cpu", LOST, "field `cpu` - at `$.host`"),
        ("settings.ants", "9", "got `str` - at `$.settings.ants`"),
        ("settings.rho", LOST, "field `rho` - at `$.settings`"),
        ("settings.threads", LOST, "field `threads` - at `$.settings`"),
        ("measurements", None, "`$.measurements` must be there"),
        ("measurements.seconds_per_iteration", 0, "> 0.0 - at `$.measurements.seconds_per_it"),
        ("measurements.length", float("nan"), "at `$.measurements.length`"),
        ("kind", "timed", "'timed' - at `$.kind`"),
    ],
)
def test_a_damaged_record_is_refused_by_file_line_and_field(tmp_path, path, value, cause):
    good, bad, *_ = series()
    save([good, changed(bad, path.split("."), value)], tmp_path)
    with pytest.raises(InputError, match=rf"runs\.jsonl, line 2: .*{re.escape(cause)}"):
        load_records([tmp_path], print)


@pytest.mark.parametrize("value", [LOST, float("inf")])
def test_half_an_interval_is_refused(tmp_path, value):
    save([changed(STORED[10], ["counters", "vector_intensity", "high"], value)], tmp_path)
    with pytest.raises(InputError, match=r"line 1: .*counters\.vector_intensity"):
        load_records([tmp_path], print)


def test_the_commands_pass_that_on(tmp_path):
    folder = save([changed(STORED[0], ["instance", "cities"], "many")], tmp_path)
    for words in (["report", folder, "--out", tmp_path / "out"], ["compare", folder, folder]):
        refused = cli(*words)
        assert refused.returncode == 2
        assert re.fullmatch(r".*runs\.jsonl, line 1: .*instance\.cities`\n", refused.stderr)


@settings(max_examples=150)
@given(
    st.sampled_from([(line, path) for line in (0, 1, 2, 10) for path in paths_in(STORED[line])]),
    st.sampled_from([LOST, None, 0, -1, 0.5, 10**400, float("inf"), True, "", "x", [], {}]),
)
def test_a_record_that_is_let_in_can_be_analysed(tmp_path_factory, place, value):
    line, path = place
    records = [*STORED[:line], changed(STORED[line], path, value), *STORED[line + 1 :]]
    try:
        loaded = load_records([save(records, tmp_path_factory.getbasetemp() / "damaged")], print)
    except InputError as error:
        refusal = str(error)
    else:
        assert len(tidy_runs(loaded)) == len(records)
        assert table1_item(*analyse(loaded, print)).tables
        return
    assert f"line {line + 1}: " in refusal
    assert str(path[0]) in refusal or path[0] in ("kind", "status")
