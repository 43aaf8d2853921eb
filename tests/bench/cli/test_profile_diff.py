"""`mmas-bench profile --diff`, on profiles that are written out here and on real ones."""

import json
from pathlib import Path

import pytest
from scipy.stats import binomtest

from support import NO_CACHE_MODEL, cli

RELEASED = Path(__file__).parents[2] / "released" / "19d13bd"
SAMPLE_SECONDS = 0.001
BEFORE = {
    ("scan", "avx2.c"): {98: 200, 120: 500, 125: 30},
    ("scan", "avx512.c"): {98: 150},
    ("deposit", "update.h"): {7: 120},
}
# Three lines were inserted at the top of avx2.c, and its line 98 became slower.
AFTER = BEFORE | {("scan", "avx2.c"): {101: 500, 123: 510, 128: 25}}


def profile(functions, threads=1, usage=1.0, **run):
    """Return the JSON of a profile with these numbers of samples in each function's lines."""
    samples = sum(sum(lines.values()) for lines in functions.values())
    spots = []
    for (function, file), lines in functions.items():
        count = sum(lines.values())
        low, high = binomtest(count, samples).proportion_ci(method="wilson")
        inlining = {"inlined_function": "where_open", "called_from": f"{file}:201"}
        spots.append({
            "function": function, "binary": "kernels.so", "effective_samples": count,
            "location": f"{file}:1" if file else "kernels.so+0x10",
            "share": count / samples, "share_low": low, "share_high": high,
            "lines": [
                {"location": f"{file}:{line}", "share": hits / samples} | inlining
                for line, hits in lines.items() if file
            ],
        })  # fmt: skip
    missing = {"value": None, "source": "none", "reason": "no source"}
    return {
        "l1_hit_ratio": missing,
        "vector_intensity": missing,
        "thread_usage": {"value": usage, "source": "clocks", "details": {"threads": threads}},
        "hot_spots": spots,
        "run": {
            "command": ["old/solve", "a.tsp"], "start_after": None, "stop_at": None,
            "host": {"name": "desk", "cpu": "Zen 4"}, "cpu_seconds": samples * SAMPLE_SECONDS,
            "samples": samples, "effective_samples": samples,
        } | run,
    }  # fmt: skip


@pytest.fixture
def diff(tmp_path):
    """Return a function that compares two profiles, and returns the JSON and the text."""

    def compare(before, after):
        files = tmp_path / "before.json", tmp_path / "after.json"
        for file, contents in zip(files, (before, after), strict=True):
            file.write_text(json.dumps(contents))
        as_json, as_text = (cli("profile", "--diff", *files, *flag) for flag in (["--json"], []))
        assert (as_json.returncode, as_text.returncode, as_text.stderr) == (0, 0, "")
        answer = json.loads(as_json.stdout)
        assert as_text.stdout.splitlines()[0] == answer["summary"]
        return answer, as_text.stdout

    return compare


def test_the_slower_function_and_its_line_are_named(diff):
    answer, text = diff(profile(BEFORE), profile(AFTER, command=["new/solve", "a.tsp"]))
    assert (answer["comparable"], answer["unit"]) == (True, "seconds")
    slower, *others = answer["functions"]
    assert (slower["function"], slower["file"]) == ("scan", "avx2.c")
    assert (slower["before"], slower["after"]) == pytest.approx((0.73, 1.035))
    assert 0 < slower["change_low"] < 0.305 < slower["change_high"]
    (line,) = slower["lines"]
    assert (line["location"], line["change"]) == ("avx2.c:101", pytest.approx(0.3))
    assert [other["beyond_sampling_noise"] for other in others] == [False, False]
    assert text.startswith("`scan` took 0.3")
    assert "avx2.c:101, in the inlined `where_open`" in text
    assert "noise from one run to the next" in text


def test_sampling_noise_is_no_change(diff):
    noisy = BEFORE | {("scan", "avx512.c"): {98: 165}, ("deposit", "update.h"): {7: 105}}
    _, text = diff(profile(BEFORE), profile(noisy))
    assert text.startswith("No function's CPU time changed by more than sampling noise")


def test_a_run_that_grew_evenly_may_have_done_more_work(diff):
    answer, _ = diff(profile(BEFORE), profile(BEFORE, cpu_seconds=2))
    assert answer["summary"].index("a different amount of work") < answer["summary"].index("`scan`")


def test_a_function_is_matched_where_one_profile_lacks_its_file(diff):
    answer, _ = diff(profile({("scan.isra.0", None): {1: 99}}), profile({("scan", "a.c"): {1: 99}}))
    assert [(each["function"], each["change"]) for each in answer["functions"]] == [("scan", 0)]


@pytest.mark.parametrize(
    ("changed", "aspects"),
    [
        ({"command": ["old/solve", "b.tsp"], "start_after": "go"}, ["command", "start_after"]),
        ({"host": {"name": "cloud", "cpu": "Zen 5"}}, ["host", "cpu"]),
        ({"threads": 2}, ["threads"]),
        ({"threads": 2, "usage": 0.52}, []),  # The second thread was nearly idle.
    ],
)
def test_unlike_runs_are_not_comparable(diff, changed, aspects):
    answer, text = diff(profile(BEFORE), profile(AFTER, **changed))
    assert [mismatch["aspect"] for mismatch in answer["mismatches"]] == aspects
    assert answer["comparable"] == (not aspects)
    assert text.startswith("These profiles are not comparable") == bool(aspects)


def test_a_release_without_seconds_is_compared_by_shares(diff):
    released = json.loads((RELEASED / "profile.json").read_text())
    later = profile({("vroulette1", "avx512.c"): {1: 800}, ("rest", "a.c"): {1: 200}}, 2, 0.7)
    answer, text = diff(released, later)
    assert (answer["unit"], answer["comparable"], answer["before_seconds"]) == ("share", None, None)
    largest = answer["functions"][0]
    assert (largest["before"], largest["after"]) == (released["hot_spots"][0]["share"], 0.8)
    assert "Only shares can be compared" in text
    assert "(s)" not in text


def test_a_release_without_hot_spots_shows_its_metrics(diff):
    released = json.loads((RELEASED / "profile.json").read_text())
    del released["hot_spots"], released["hot_loop"]
    answer, text = diff(released, profile({}, cpu_seconds=0) | {"hot_spots": []})
    assert (answer["unit"], answer["comparable"], answer["functions"]) == (None, False, [])
    assert "before.json is from a release that recorded no hot spots" in text
    assert "after.json has no hot spots" in text
    assert "12.36 active lanes" in text


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        ("", "it is empty"),
        ("L1 hit ratio 96%", "not one JSON object"),
        ((RELEASED / "solve.json").read_text(), "other contents"),
        (json.dumps(profile(BEFORE, cpu_seconds=-1)), "cpu_seconds"),
        (json.dumps(profile(BEFORE, effective_samples=0)), "number of samples"),
    ],
    ids=["empty", "text", "solve", "negative time", "no samples"],
)
def test_any_other_file_is_refused(tmp_path, contents, cause):
    (tmp_path / "other").write_text(contents)
    done = cli("profile", "--diff", RELEASED / "profile.json", tmp_path / "other")
    assert (done.returncode, done.stdout) == (2, "")
    assert "other is not a saved profile" in done.stderr
    assert cause in done.stderr


@pytest.mark.parametrize(
    ("words", "cause"),
    [([], "a: No such file"), (["--loop"], "only other option"), (["--", "true"], "either")],
)
def test_wrong_arguments_are_refused(words, cause):
    done = cli("profile", "--diff", "a", "b", *words)
    assert done.returncode == 2
    assert cause in done.stderr


@pytest.mark.usefixtures("can_trace")
def test_a_real_profile_is_read_back(diff, program):
    command = "sh", "-c", 'printf "\\n\\n" | "$0"', program("inlined", "-g")
    done = cli("profile", "--json", "--", *command, patches=NO_CACHE_MODEL)
    saved = json.loads(done.stdout)
    answer, _ = diff(saved, saved)
    assert answer["comparable"]
    times = {each["function"]: each["after"] for each in answer["functions"]}
    assert times["sum_of_roots"] == pytest.approx(saved["hot_spots"][0]["seconds"])
    assert "root" in {line["inlined_function"] for line in saved["hot_spots"][0]["lines"]}
