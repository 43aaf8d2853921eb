"""Activities, the roofline and the cache's part, from records with known effects in them."""

import pytest

from fabricated import save, series, typed
from mmas_bench.analysis.results import analyse
from mmas_core import Colony, Settings, load_instance
from mmas_reports.figures.palette import Palette
from mmas_reports.items.cache_steps import cache_steps_item
from mmas_reports.items.roofline import roofline_item
from support import cli

ENGINE = "row_engine.cpython-311-x86_64-linux-gnu.so"
SPOTS = {
    "vroulette1": [("vroulette1", ENGINE, 0.4), ("libgomp.so.1+0x10", "libgomp.so.1", 0.2),
                   ("update_blocks", ENGINE, 0.16), ("mmas_improve", ENGINE, 0.08),
                   ("RowEngine.seat", ENGINE, 0.08), ("memset", "libc.so.6", 0.04)],
    "acotsp": [("neighbour_choose_and_move_to_next", "acotsp", 0.5), ("pow", "libm.so.6", 0.2),
               ("three_opt_first", "acotsp", 0.2), ("population_statistics", "acotsp", 0.1)],
}  # fmt: skip
OPERATIONS = 5 * 9 * 100 * 112  # an iteration: 9 ants, 100 steps, and rows padded to 112
RATE = OPERATIONS / (0.002 * 0.5 * 0.75)  # half of the busy time, and a quarter is waiting


def profiled(peak=2 * RATE, second=100 * RATE, memory_cost=3.0):
    records = series(seconds={"acotsp": 0.016, "vroulette1": 0.002}, instances=["x"], noise=1e-4)
    for record in records[1::2]:
        measured = record["measurements"]
        measured["thread_seconds"] = [measured["wall_seconds"] * share for share in (1, 0.5)]
    for record in records[:2]:
        spots = [
            {"function": name, "binary": binary, "share": share, "share_low": share - 0.01,
             "share_high": share + 0.01, "vector_intensity": 2, "location": binary}
            for name, binary, share in SPOTS[record["settings"]["contender"]]
        ]  # fmt: skip
        counters = {"vector_intensity": {"value": 1.2, "source": "trace"}}
        found = {"counters": counters, "hot_spots": spots, "effective_samples": 5000}
        records.append(
            record | found | {"kind": "profile", "measurements": None, "index": len(records)}
        )

    def rate(all_cores):
        return {"one_core": all_cores / 2, "all_cores": all_cores}

    levels = [("L1", 2**15, 1000 * RATE), ("L2", 2**20, second), ("memory", None, RATE / 100)]
    records[-1]["limits"] = {
        "ceilings": {
            "cores": 2, "lanes": 16, "operations": rate(peak), "multiply_adds": rate(peak / 2),
            "bandwidths": [{"level": level, "capacity": size, "working_set": 1, "read": rate(read)}
                           for level, size, read in levels],
        },
        "ladder": [
            {"kernel": "vroulette1", "isa": "avx512", "level": level, "matrix_bytes": size,
             "seconds": [1e-9 * cost * drift for drift in (1, 1.5, 2)]}
            for level, size, cost in [
                ("L1", 2**14, 1), ("L2", 2**18, 1.05), ("memory", 2**27, memory_cost),
            ]
        ],
    }  # fmt: skip
    return records


def analysed(**keys):
    (found,) = analyse(typed(profiled(**keys)), print)
    return found


def test_waiting_is_from_the_timed_runs_and_the_rest_from_the_samples():
    rows = analysed().activities.set_index("algorithm")
    shares = rows[["selection", "update", "local search", "waiting", "other"]]
    assert shares.loc["vroulette1"].tolist() == pytest.approx([0.45, 0.15, 0.075, 0.25, 0.075])
    assert shares.loc["acotsp"].tolist() == pytest.approx([0.5, 0.2, 0.2, 0, 0.1])


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({}, "50% of the vector rate on x, which is the nearest roof above it"),
        ({"second": RATE}, "80% of L2's bandwidth"),
        ({"second": RATE / 2}, "50% of the vector rate"),  # it must be reading from L1
        ({"peak": 10 * RATE}, "10% of the vector rate on x. That is so far below"),
    ],
)
def test_the_roof_is_the_next_above_among_the_levels_that_its_data_reaches(keys, said):
    found = analysed(**keys)
    (point,) = found.limits.roofline.query("algorithm == 'vroulette1'").to_dict("records")
    assert point["modelled_operations_a_second"] == pytest.approx(RATE, rel=1e-3)
    assert (point["modelled_operations_a_byte"], point["reads_from"]) == (1.25, "L2")
    acotsp, kernel = roofline_item(found, Palette([])).findings
    assert said in kernel
    assert "cannot say what limits" in acotsp


@pytest.mark.parametrize(
    ("cost", "said"), [(3, "by more than 10% once it reads from memory"), (1.08, "do not show")]
)
def test_the_cache_is_blamed_only_where_a_step_is_measurably_slower(cost, said):
    (finding,) = cache_steps_item(analysed(memory_cost=cost), Palette([])).findings
    assert said in finding


def test_each_has_its_files(tmp_path):
    assert cli("report", save(profiled(), tmp_path), "--out", tmp_path).returncode == 0
    for name in ("activities", "roofline", "cache_steps", "hot_spots", "ceilings"):
        endings = {path.suffix for path in tmp_path.glob(f"{name}.*")}
        assert endings >= {".csv", ".md", ".tex"}
        assert (".svg" in endings) == (name not in ("hot_spots", "ceilings"))


@pytest.mark.parametrize("threads", [1, 2])
def test_candidates_counts_a_list_step_for_each_step_that_it_cannot_stride(threads):
    """Without trails or distances, every step along the guide is at risk."""
    settings = Settings(kernel="candidates", alpha=0, beta=0, ants=7, threads=threads)
    colony = Colony(load_instance("uniform-50"), settings)
    for _ in range(2):
        assert colony.run(3).list_steps == 3 * 7 * 50
