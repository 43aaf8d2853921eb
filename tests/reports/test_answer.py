"""Every sentence of the answer, set against the raw runs of generated studies.

The oracles here use the runs and scipy alone. A clause that no pattern knows fails the test.
"""

import math
import random
import re
from functools import partial
from itertools import combinations
from statistics import fmean, geometric_mean

import numpy as np
import pytest
from scipy import stats

from fabricated import SECONDS, race, series, typed
from mmas_bench.analysis.results import analyse
from mmas_core import KERNELS
from mmas_reports.answer import answer, introductions, trust_line
from mmas_reports.figures.palette import Palette
from mmas_reports.items.overview import overview_item

OPTIMUM = 1_000_000
NAMES = r"(\w+(?:(?:, | and )\w+)*)"
WHERE = r"((?:all|any of the|\d+ of the) \d+ instances|i\d(?:(?:, | and | or )i\d)*)"
NO_WINNER = "The study finds no significant winner: "
RANGE = r"([\d.]+(?: to [\d.]+)?)"


def split(names):
    return re.split(", | and | or ", names)


def finished(runs):
    return [run for run in runs if run is not None]


def mean_of(runs):
    return fmean(finished(runs)) if finished(runs) else math.inf


def analysed(records):
    (found,) = analyse(typed(records), print)
    return found


def clauses_of(records):
    text = " ".join(answer(analysed(records))).replace("`", "")
    return re.split(r"\. |; ", text.removesuffix("."))


def is_significantly_ahead(first, second):
    """Without Holm's correction, which can only make the report say less."""
    ranks = stats.rankdata([math.inf if run is None else run for run in first + second])
    samples = ranks[: len(first)], ranks[len(first) :]
    if len(first) < 2:
        return False
    test = stats.permutation_test(
        samples, lambda a, b, axis: a.mean(axis) - b.mean(axis), n_resamples=np.inf
    )
    return test.statistic < 0 and test.pvalue <= 0.05


class Judge:
    """`runs` has, by instance and contender, a value for each run, or None if it failed."""

    def __init__(self, runs):
        self.runs = runs
        self.everyone = list(runs["i0"])
        self.seen = set()
        self.accounted_for = 0  # the instances for which a winner, or the lack of one, was stated

    def read(self, clause):
        clause = clause.removeprefix("Instance by instance, ")
        clause = clause.removeprefix(NO_WINNER)
        for name, pattern in self.PATTERNS.items():
            if match := re.fullmatch(pattern, clause):
                self.seen.add(name)
                getattr(self, name)(*match.groups())
                return
        pytest.fail(f"no oracle for: {clause}")

    def check_where(self, where, holds_on):
        """Check that something holds on the instances named, or on as many as are counted."""
        if where.endswith("instances"):
            numbers = [int(number) for number in re.findall(r"\d+", where)]
            assert numbers[-1] == len(self.runs)
            assert sum(map(holds_on, self.runs)) >= numbers[0]
            self.accounted_for += numbers[0]
        else:
            assert all(map(holds_on, split(where)))
            self.accounted_for += len(split(where))

    def winners(self, name, where, others):
        said = [(name, where), *re.findall(rf"(\w+) on {WHERE}", others or "")]
        for winner, instances in said:
            self.check_where(instances, partial(self.wins, winner))

    def undecided(self, where):
        self.check_where(where, lambda _: True)  # this claims nothing

    def gaps(self, scope, listing):
        """Every contender with a tour is named, with its mean over the instances that all have."""
        means = {
            instance: {name: mean_of(self.lengths(instance, name)) for name in self.everyone}
            for instance in self.runs
        }
        names = [n for n in self.everyone if any(on[n] < math.inf for on in means.values())]
        shared = [i for i, on in means.items() if all(on[name] < math.inf for name in names)]
        if scope is None:
            assert not shared
            return
        size = re.search(r"over (?:the )?(\d+)|on (i\d)", scope)
        assert int(size[1]) == len(shared) if size[1] else [size[2]] == shared
        has_tours = [on for on in means.values() if min(on.values()) < math.inf]
        assert ("finished" in scope) == (len(shared) < len(has_tours))
        said = re.findall(r"([\d.]+)% for (\w+)", listing)
        assert sorted(name for _, name in said) == sorted(names)
        for gap, name in said:
            true = fmean(100 * (means[instance][name] / OPTIMUM - 1) for instance in shared)
            assert float(gap) == pytest.approx(true, abs=0.0501)

    def failures(self, listing):
        said = re.findall(r"(\w+) failed (\d+) of (\d+) runs", listing)
        pooled = {
            name: [run for on in self.runs.values() for run in on[name]] for name in self.everyone
        }
        assert {name: (int(failed), int(runs)) for name, failed, runs in said} == {
            name: (runs.count(None), len(runs)) for name, runs in pooled.items() if None in runs
        }

    def nobody(self):
        assert not any(finished(runs) for on in self.runs.values() for runs in on.values())

    def no_claim(self):
        """For a sentence that says nothing about the runs."""


GAPS = (
    r"{}, the mean gap to the optimum (.*?) is (.*)"
    r"|No instance was finished by every contender, so their mean gaps cannot be compared"
)


class QualityJudge(Judge):
    FAILED = r"( \(failed runs rank last\))?"
    PATTERNS = {  # noqa: RUF012
        "gaps": GAPS.format("After 1 s on 1 thread"),
        "winners": rf"(\w+) finds significantly shorter tours than all the others on {WHERE}"
        r"(?:, as does (.*))?",
        "undecided": rf"no contender is clearly the best on {WHERE}",
        "too_few_runs": r"(\d+) (?:run is|runs are) too few to name the winner on a single "
        r"instance, which takes at least (\d+) runs of each contender",
        "no_rival": rf"there are no two results to compare on {WHERE}",
        "overall": r"Over (\d+) instances, (\w+) ranks first by tour length, (significantly ahead "
        r"of all the others|but is not significantly ahead of [\w ]+?|but a lead needs at least "
        rf"(\d+) instances to be significant){FAILED}",
        "overall_tie": rf"Over \d+ instances, {NAMES} tie for first by tour length{FAILED}",
        "behind": rf"(?:Significantly worse than the leader: )?(\w+) on (\d+ instances|{WHERE})",
        "failures": r"(\w+ failed \d+ of .*)",
        "nobody": r"No contender finished a run",
        "no_claim": r"the means leave out failed runs|That holds for the instances together",
    }

    def lengths(self, instance, name):
        return self.runs[instance][name]

    def wins(self, name, instance):
        own = self.runs[instance][name]
        others = [runs for other, runs in self.runs[instance].items() if other != name]
        return any(map(finished, others)) and all(
            mean_of(own) < mean_of(runs) and is_significantly_ahead(own, runs) for runs in others
        )

    def behind(self, name, where, named):
        instances = [
            instance
            for instance, on in self.runs.items()
            if any(is_significantly_ahead(runs, on[name]) for runs in on.values())
        ]
        if named:
            assert set(split(named)) <= set(instances)
        else:
            assert int(where.split()[0]) <= len(instances)

    def too_few_runs(self, runs, needed):
        def smallest_p(rounds):
            return 2 / math.comb(2 * rounds, rounds) * math.comb(len(self.everyone), 2)

        assert int(runs) == len(self.runs["i0"][self.everyone[0]]) < int(needed)
        assert smallest_p(int(needed)) <= 0.05 < smallest_p(int(needed) - 1)
        self.accounted_for += len(self.runs)

    def no_rival(self, where):
        self.check_where(where, lambda i: sum(map(any, self.runs[i].values())) < 2)

    def typical(self, name):
        """By instance, as the docs define it. A failed run never counts as a length."""
        for on in self.runs.values():
            lengths = [run or math.inf for run in on[name]]
            middle = np.median(lengths) if None in on[name] else 0
            yield max(mean_of(on[name]), middle), on[name].count(None), mean_of(on[name])

    def rank_sums(self):
        by_instance = list(zip(*map(self.typical, self.everyone), strict=True))
        return {
            name: sum(
                (other < row[place]) + (other == row[place]) / 2
                for row in by_instance
                for other in row
            )
            for place, name in enumerate(self.everyone)
        }

    def check_failures_are_mentioned(self, mention):
        assert bool(mention) == any(
            None in runs for on in self.runs.values() for runs in on.values()
        )

    def overall(self, count, name, verdict, needed, mention):
        sums, rivals = self.rank_sums(), [other for other in self.everyone if other != name]
        assert int(count) == len(self.runs)
        assert all(sums[name] < sums[other] for other in rivals)
        self.check_failures_are_mentioned(mention)
        if needed:
            pairs = math.comb(len(self.everyone), 2)
            assert int(count) < int(needed)
            assert 2 / 2 ** int(needed) * pairs <= 0.05 < 2 / 2 ** (int(needed) - 1) * pairs
        for other in rivals if verdict.startswith("significantly") else ():
            blocks = zip(self.typical(name), self.typical(other), strict=True)
            assert sum(own < theirs for own, theirs in blocks) >= 6  # or p is over 5%

    def overall_tie(self, names, mention):
        sums = self.rank_sums()
        assert set(split(names)) == {name for name in sums if sums[name] == min(sums.values())}
        self.check_failures_are_mentioned(mention)


def generated_lengths(rng, rounds):
    """One contender's runs, as a function of the instance: steady, noisy, failing or erratic."""
    level = rng.choice([0, 0, 0.01, 0.02, 0.3, 2.59])
    noise = rng.choice([0, 0.001, 0.02])
    failure_rate = rng.choice([0, 0, 0, 0.1, 0.5, 1])
    has_outlier = rng.random() < 0.25

    def runs():
        gaps = [level + noise * rng.random() for _ in range(rounds)]
        if has_outlier:
            gaps[0] += 5
        return [None if rng.random() < failure_rate else round(OPTIMUM * (1 + g)) for g in gaps]

    return runs


def gap_in(runs, name, instance, number):
    length = runs[f"i{instance}"][name][number]
    return length and length / OPTIMUM - 1


@pytest.mark.slow
def test_every_sentence_on_tour_quality_agrees_with_the_runs():
    seen = set()
    for seed in range(150):
        rng = random.Random(seed)
        rounds = rng.choice([1, 2, 5, 7, 8])
        makers = {name: generated_lengths(rng, rounds) for name in "abc"[: rng.randint(1, 3)]}
        if "b" in makers and rng.random() < 0.25:
            makers["b"] = makers["a"]
        instances = [f"i{n}" for n in range(rng.choice([1, 2, 7, 7]))]
        runs = {each: {name: make() for name, make in makers.items()} for each in instances}

        judge = QualityJudge(runs)
        records = race(
            {name: partial(gap_in, runs, name) for name in makers},
            instances=instances,
            rounds=rounds,
        )
        clauses = clauses_of(records)
        for clause in clauses:
            judge.read(clause)
        if len(makers) > 1 and "nobody" not in judge.seen:
            has_winner = "winners" in judge.seen or ", significantly ahead" in " ".join(clauses)
            assert clauses[0].startswith(NO_WINNER) != has_winner
            assert judge.accounted_for == len(instances)
        has_failure = any(record["status"] == "failed" for record in records)
        assert ("failures" in judge.seen) == has_failure
        seen |= judge.seen
    assert seen == set(QualityJudge.PATTERNS)


class SpeedJudge(Judge):
    """A run's value is its time per iteration and its length. `part` has partial ants."""

    PATTERNS = {  # noqa: RUF012
        "speedups": rf"With 2 threads, (\w+) runs an iteration {RANGE} times as fast as the "
        r"baseline, base on 1 thread(?:, depending on the instance)?",
        "more_speedups": r"(\w+ is [\d.]+ .*times as fast as base.*)",
        "rough": r"These are rough figures: (\d+) of the (\d+) (?:is|are) too uncertain to use"
        r"|This is a rough figure, which is too uncertain to use",
        "all_faster": r"Every speed-up with 2 threads is significant",
        "all_slower": r"The baseline is significantly faster in every comparison among the "
        r"speed-ups with 2 threads",
        "none_differs": r"No difference from the baseline is significant among the speed-ups with "
        r"2 threads",
        "some_differ": r"Of the (\d+) speed-ups with 2 threads, "
        r"(?:(\d+) \w+ significantly above 1)?(?: and )?"
        r"(?:(\d+) \w+ significantly below 1)?",
        "winners": rf"(\w+) runs significantly faster than all the others on {WHERE}"
        r"(?:, as does (.*))?",
        "undecided": rf"no contender is clearly the fastest on {WHERE}",
        "too_few_runs": rf"the runs are too few to show which is the fastest on {WHERE}",
        "no_rival": rf"there are no two results to compare on {WHERE}",
        "partial": r"There is no speed-up for part, whose ants change only part of a tour",
        "gaps": GAPS.format("After 100 iterations"),
        "failures": r"(\w+ failed \d+ of .*)",
        "no_claim": r"the means leave out failed runs",
    }
    ASIDE = rf" \(leaving aside {NAMES} where speed could not be compared\)"

    def __init__(self, runs, clauses):
        super().__init__(runs)
        aside = re.search(self.ASIDE, " ".join(clauses))
        self.left_aside = split(aside[1]) if aside else []
        self.with_speedups = set()

    def read(self, clause):
        super().read(re.sub(self.ASIDE, "", clause))

    def lengths(self, instance, name):
        return [run and run[1] for run in self.runs[instance][name]]

    def ratios(self, instance, slow, fast):
        if "part" in (slow, fast):
            return []
        rounds = zip(self.runs[instance][slow], self.runs[instance][fast], strict=True)
        return [one[0] / other[0] for one, other in rounds if one and other]

    def is_faster(self, instance, slow, fast):
        logs = np.log(self.ratios(instance, slow, fast))
        if len(logs) < 2:
            return False
        return logs.mean() - stats.t.ppf(0.975, len(logs) - 1) * stats.sem(logs) > 0

    def comparisons(self):
        """Return each instance and contender that has a speed-up."""
        contenders = [name for name in self.everyone if name != "base"]
        return [(i, name) for i in self.runs for name in contenders if self.ratios(i, "base", name)]

    def speedups(self, name, said):
        self.with_speedups.add(name)
        true = [
            geometric_mean(self.ratios(i, "base", n)) for i, n in self.comparisons() if n == name
        ]
        ends = [float(end) for end in said.split(" to ")]
        assert (ends[0], ends[-1]) == pytest.approx((min(true), max(true)), rel=0.05)

    def more_speedups(self, listing):
        for name, said in re.findall(rf"\b([a-c]) (?:is )?{RANGE} times", listing):
            self.speedups(name, said)

    def some_differ(self, count, faster, slower):
        pairs = self.comparisons()
        assert int(count) == len(pairs)
        assert int(faster or 0) == sum(self.is_faster(i, "base", name) for i, name in pairs)
        assert int(slower or 0) == sum(self.is_faster(i, name, "base") for i, name in pairs)

    def rough(self, count, total):
        """An interval is too wide if it reaches more than twice the value."""
        all_logs = [np.log(self.ratios(i, "base", name)) for i, name in self.comparisons()]
        too_wide = sum(
            stats.t.ppf(0.975, len(logs) - 1) * stats.sem(logs) > math.log(2)
            for logs in all_logs
            if len(logs) > 1
        )
        assert (int(count or 1), int(total or 1)) == (too_wide, len(all_logs))

    def all_faster(self):
        self.some_differ(len(self.comparisons()), len(self.comparisons()), 0)

    def all_slower(self):
        self.some_differ(len(self.comparisons()), 0, len(self.comparisons()))

    def none_differs(self):
        self.some_differ(len(self.comparisons()), 0, 0)

    def wins(self, name, instance):
        others = [other for other in self.everyone if other != name]
        rivals = [
            other
            for other in others
            if self.ratios(instance, other, name) or other not in self.left_aside
        ]
        return bool(rivals) and all(self.is_faster(instance, rival, name) for rival in rivals)

    def timed(self, instance):
        return [name for name, runs in self.runs[instance].items() if name != "part" and any(runs)]

    def too_few_runs(self, where):
        self.check_where(
            where,
            lambda i: any(len(self.ratios(i, *two)) < 2 for two in combinations(self.timed(i), 2)),
        )

    def no_rival(self, where):
        self.check_where(
            where, lambda i: not any(self.ratios(i, *two) for two in combinations(self.timed(i), 2))
        )

    def partial(self):
        assert any(finished(on["part"]) for on in self.runs.values())


class IterationsJudge(QualityJudge):
    """For a study with an iteration budget that gives no speed-up."""

    PATTERNS = QualityJudge.PATTERNS | {
        "gaps": GAPS.format(r"After 100 iterations(?: on \d threads?)?"),
        "no_claim": r"the means leave out failed runs|That holds for the instances together|"
        r"Equal iterations need not take equal time",
    }


@pytest.mark.slow
def test_every_sentence_on_speed_agrees_with_the_runs():
    seen = set()
    for seed in range(120):
        rng = random.Random(seed)
        names = ["base", *rng.sample(["a", "b", "c", "part"], rng.randint(1, 3))]
        records = series(
            seconds={name: rng.choice([0.001, 0.002, 0.002]) for name in names},
            excess=lambda name, _: len(name) / 10,
            instances=[f"i{n}" for n in range(rng.choice([1, 3]))],
            rounds=rng.choice([1, 2, 6]),
            noise=rng.choice([0, 0.01, 0.3]),
            seed=seed,
        )
        failure_rates = {name: rng.choice([0, 0, 0, 0.3, 1]) for name in names}
        runs = {}
        for record in records:
            name, measured = record["settings"]["contender"], record["measurements"]
            run = measured["seconds_per_iteration"], measured["length"]
            if name == "part":
                record["settings"]["kernel"] = "focused"
            if rng.random() < failure_rates[name]:
                record |= {"status": "failed", "reason": "it crashed", "measurements": None}
                run = None
            runs.setdefault(record["instance"]["name"], {}).setdefault(name, []).append(run)
        clauses = clauses_of(records)
        judge = SpeedJudge(runs, clauses)
        with_speedups = {name for _, name in judge.comparisons()}
        if not with_speedups:
            judge = IterationsJudge({i: {n: judge.lengths(i, n) for n in names} for i in runs})
        for clause in clauses:
            judge.read(clause)
        assert ("failures" in judge.seen) == any(r["status"] == "failed" for r in records)
        if with_speedups:
            assert judge.with_speedups == with_speedups
            assert judge.accounted_for == (len(runs) if len(names) > 2 else 0)
            assert "gaps" in judge.seen
            seen |= judge.seen
    assert seen == set(SpeedJudge.PATTERNS)


def test_the_answer_stays_short_with_many_instances_and_contenders():
    instances = [f"i{n}" for n in range(100)]
    seconds = {"acotsp": 0.01} | {f"k{n}": 0.001 + n / 1e5 for n in range(9)}
    on_speed = analysed(series(seconds=seconds, instances=instances, rounds=2, noise=0.1))
    gaps = {("a", (("rho", n / 100),)): lambda i, r, n=n: (n + i) % 7 / 100 for n in range(1, 21)}
    on_quality = analysed(race(gaps, instances=instances[:30], rounds=2))
    for found, rest in ((on_speed, "3 other contenders"), (on_quality, "19 other combinations")):
        sentences = answer(found)
        assert len(sentences) == 3
        assert len(" ".join(sentences).split()) < 170
        assert rest in " ".join(sentences)


def test_unequal_threads_are_given_for_each_contender():
    gaps = {"a": lambda *_: 0.1, ("b", (("threads", 4),)): lambda *_: 0.2}
    assert (
        "10.0% for `a` on 1 thread and 20.0% for `b` on 4 threads"
        in answer(analysed(race(gaps)))[0]
    )


def test_the_trust_line_has_the_runs_the_intervals_and_the_gravest_warning():
    records = series(rounds=6, noise=0.05)
    found = analysed(records)
    margins = 100 * (found.table1["speedup_high"] / found.table1["speedup"] - 1)
    said = re.fullmatch(
        r"The result is limited to 2 instances and one host\. With only 6 runs per instance, the "
        r"95% confidence interval of a speed-up with 2 threads "
        r"is typically ±([\d.]+)% \(at most ±([\d.]+)%\)\.",
        trust_line(found),
    )
    assert tuple(map(float, said.groups())) == pytest.approx(
        (margins.median(), margins.max()), rel=0.05
    )

    records = series(rounds=1)
    records[-1] |= {"status": "failed", "reason": "it crashed", "measurements": None}
    assert trust_line(analysed(records)).endswith(
        "With only 1 run per instance, there are no confidence intervals. The most serious of 2 "
        "warnings: some runs failed."
    )
    assert "no run finished" in trust_line(analysed(race({"a": lambda *_: None})))


def test_a_broad_study_has_no_limit_but_its_host():
    found = analysed(series(instances=[f"i{n}" for n in range(10)], rounds=10))
    assert trust_line(found).startswith("The result is limited to one host. With 10 runs ")
    assert "short runs (1 s)" in trust_line(analysed(race({"a": lambda *_: 0.1})))


@pytest.mark.parametrize("iterations", [4, 512])
def test_a_gap_after_few_iterations_is_not_called_final(iterations):
    records = series()
    for record in records:
        record["settings"]["iterations"] = record["measurements"]["iterations"] = iterations
    found = analysed(records)
    first_on_gaps = next(text for text in answer(found) if "gap" in text)
    assert ("not final tour quality" in first_on_gaps) == (iterations == 4)
    assert ("short runs" in trust_line(found)) == (iterations == 4)


def test_the_speed_up_on_one_thread_is_given_too():
    text = " ".join(answer(analysed(series(threads=(2, 1), neighbors=(20, 40), noise=0))))
    assert "both sides, the speed-up is 4.0 times for vRoulette-1 and 2.0 times for vR" in text


def test_a_slowdown_on_one_thread_is_not_covered_by_the_significance_on_two():
    # One thread takes twice as long as two, so `a` is then 0.75 times as fast as the baseline.
    found = analysed(series(seconds={"acotsp": 3, "a": 2}, threads=(2, 1), noise=0.01))
    text = " ".join(answer(found))
    assert "Every speed-up with 2 threads is significant" in text
    assert text.count("of these 2 speed-ups, 2 are significantly below 1") == 1


def test_speed_ups_that_are_too_uncertain_are_called_rough():
    for noise, is_rough in ((0.01, False), (2, True)):
        text = " ".join(answer(analysed(series(rounds=2, noise=noise))))
        assert ("too uncertain to use" in text) == is_rough


def test_unequal_threads_under_a_time_budget_limit_the_trust():
    gaps = {"a": lambda *_: 0.1, ("b", (("threads", 4),)): lambda *_: 0.2}
    assert "different numbers of threads (1 to 4)" in trust_line(analysed(race(gaps)))


def test_one_host_is_no_limit_beside_other_hosts():
    assert "one host" not in trust_line(analysed(series()), is_beside_other_hosts=True)


def test_the_lack_of_a_significant_speed_up_comes_first():
    found = analysed(series(seconds={"serial": 1, "a": 1}, noise=0.3))
    assert answer(found)[0] == (
        "No difference from the baseline is significant among the speed-ups with 2 threads."
    )


def test_a_sweep_opens_with_its_settings_and_charts_the_rows_that_it_quotes():
    records = []
    for cell, rho in enumerate([0.5, 0.4, 0.3, 0.2]):
        for record in series(excess=lambda *_, rho=rho: rho, instances=["x"]):
            record["settings"]["rho"] = rho
            records.append(record | {"cell": cell, "index": len(records), "planned": 48})
    found = analysed(records)
    assert answer(found)[0].startswith(
        "The study sweeps ρ (0.2, 0.3, 0.4, 0.5); the speed-ups and gaps below are for ρ 0.5."
    )
    charted = overview_item(found, Palette(SECONDS)).data
    assert set(charted["algorithm"][charted["rho"] == 0.5]) == set(SECONDS)
    assert set(charted["rho"]) == {0.2, 0.5}


def test_every_contender_is_introduced():
    records = series(seconds=dict.fromkeys(["acotsp", *KERNELS, "greedy", "later"], 0.001))
    for record in records:
        if record["settings"]["contender"] == "greedy":
            record["settings"] |= {"kernel": "candidates", "alpha": 0, "local_search": True}
    described = dict(introductions(analysed(records)))
    assert list(described)[-1] == "ACOTSP (baseline)"
    assert len(set(described.values())) == len(KERNELS) + 3
    assert described["greedy"].startswith("The kernel `candidates` with α 0. It ran")
    assert described["greedy"].endswith(" It ran with local search.")
    assert described["ACOTSP (baseline)"].endswith(" It ran without local search.")
    assert "It ran" not in described["focused"]
    assert described["later"].startswith("An ant colony implementation that comes with this")
    assert introductions(analysed(race({"mine": lambda *_: 0}))) == [
        ("mine", "A solver supplied by the user.")
    ]
