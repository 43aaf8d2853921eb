"""Every sentence of the answer, set against the raw runs of generated studies.

The oracles here use the runs and scipy alone. A sentence that no pattern knows fails the test.
"""

import math
import random
import re
from functools import partial
from statistics import fmean, geometric_mean

import numpy as np
import pytest
from scipy import stats

from fabricated import race, series, typed
from mmas_bench.analysis.results import analyse
from mmas_reports.answer import answer

OPTIMUM = 1_000_000
NAMES = r"(\w+(?:(?:, | and )\w+)*)"
WHERE = r"(all \d+ instances|i\d(?:(?:, | and )i\d)*)"
OWN_FAILURES = r"(?: \(where (\d+) of (?:its|their) (\d+) runs failed\))?"


def split(names):
    return re.split(", | and ", names)


def finished(runs):
    return [run for run in runs if run is not None]


def mean_of(runs):
    return fmean(finished(runs)) if finished(runs) else math.inf


def sentences_of(records):
    (analysed,) = analyse(typed(records), print)
    return [each for text in answer(analysed) for each in re.split(r"(?<=\.) ", text)]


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
        self.subject, self.led = [], []  # of the paragraph so far

    def read(self, sentence):
        sentence = sentence.removeprefix("In 1 s, ")
        for name, pattern in self.PATTERNS.items():
            if match := re.fullmatch(pattern, sentence):
                self.seen.add(name)
                getattr(self, name)(*match.groups())
                return
        pytest.fail(f"no oracle for: {sentence}")

    def instances(self, where):
        if where.startswith("all"):
            assert where == f"all {len(self.runs)} instances"
            return list(self.runs)
        return split(where)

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

    def check_range(self, said, values):
        ends = [float(end) for end in re.findall(r"[\d.]+", said)]
        assert (ends[0], ends[-1]) == pytest.approx((min(values), max(values)), abs=0.0501)


class QualityJudge(Judge):
    PATTERNS = {  # noqa: RUF012
        "shorter": rf"(\w+) finds shorter tours than every other on {WHERE}{OWN_FAILURES}\.",
        "average": rf"(\w+) has the shortest tours on average on {WHERE}{OWN_FAILURES}, but (.*)\.",
        "tie": rf"{NAMES} tie for first on {WHERE}{OWN_FAILURES}\.",
        "alone": rf"(\w+) is the only contender measured on {WHERE}{OWN_FAILURES}\.",
        "survivor": rf"(\w+) is the only contender that finished a run on {WHERE}{OWN_FAILURES}\.",
        "by_failures": rf"(\w+) ranks first on {WHERE}{OWN_FAILURES}, but only because runs of "
        rf"{NAMES} failed\.",
        "gaps": r"(?:Its|Their) tours average (.*) above the optimum\.",
        "too_few": r"Who wins on other such .* at least (\d+) to tell, and (\d+) \w+ too few\.",
        "overall": r"Over (\d+) instances, (\w+) ranks first, (and significantly|but is not) .*?"
        rf"(?:, with the failed runs of {NAMES} ranked below every tour)?\.",
        "overall_tie": rf"Over \d+ instances, {NAMES} tie for first\.",
        "failures": r"(\w+ failed \d+ of .*)\.",
        "nobody": r"No contender finished a run\.",
        "no_claim": r"(?:Host: |Every side is on|Each has|The averages leave|The table of).*",
    }

    def leads(self, names, where, failed, total):
        """Yield the leaders' runs and the others' on each instance."""
        leaders, instances = split(names), self.instances(where)
        self.subject, self.led = leaders, self.led + instances
        pooled = [run for each in instances for name in leaders for run in self.runs[each][name]]
        assert int(failed or 0) == pooled.count(None)
        assert int(total or len(pooled)) == len(pooled)
        for instance in instances:
            on = self.runs[instance]
            yield on[leaders[0]], {name: on[name] for name in on if name != leaders[0]}

    def shorter(self, *groups):
        for own, others in self.leads(*groups):
            assert others
            for runs in others.values():
                assert mean_of(own) < mean_of(runs)
                assert is_significantly_ahead(own, runs)

    def average(self, name, where, failed, total, caveat):
        for own, others in self.leads(name, where, failed, total):
            assert mean_of(own) < min(map(mean_of, others.values())) < math.inf
            smallest_p = 2 / math.comb(2 * len(own), len(own)) * math.comb(len(others) + 1, 2)
            assert (smallest_p > 0.05) == (caveat == "the runs are too few to tell")
            if ahead := re.fullmatch(rf"the rank-sum test puts {NAMES} significantly .*", caveat):
                assert all(is_significantly_ahead(others[each], own) for each in split(ahead[1]))

    def tie(self, names, *groups):
        for own, others in self.leads(names, *groups):
            for name in split(names)[1:]:
                assert mean_of(others[name]) == mean_of(own)
                assert others[name].count(None) == own.count(None)
            assert all(mean_of(runs) >= mean_of(own) for runs in others.values() if all(runs))

    def alone(self, *groups):
        assert not any(others for _, others in self.leads(*groups))

    def survivor(self, *groups):
        for own, others in self.leads(*groups):
            assert finished(own)
            assert others
            assert not any(map(finished, others.values()))

    def by_failures(self, name, where, failed, total, names):
        for own, others in self.leads(name, where, failed, total):
            as_short = [each for each, runs in others.items() if mean_of(runs) <= mean_of(own)]
            assert sorted(as_short) == sorted(split(names))
            assert all(None in others[each] for each in as_short)

    def gaps(self, said):
        means = [mean_of(self.runs[each][name]) for each in self.led for name in self.subject]
        self.check_range(said, [100 * (mean / OPTIMUM - 1) for mean in means])
        self.led = []

    def too_few(self, needed, count):
        pairs = math.comb(len(self.everyone), 2)
        assert int(count) == len(self.runs) < int(needed)
        assert 2 / 2 ** int(needed) * pairs <= 0.05 < 2 / 2 ** (int(needed) - 1) * pairs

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

    def overall(self, count, name, verdict, failing):
        sums, rivals = self.rank_sums(), [other for other in self.everyone if other != name]
        assert int(count) == len(self.runs)
        assert all(sums[name] < sums[other] for other in rivals)
        assert set(split(failing) if failing else []) == {
            each for on in self.runs.values() for each in on if None in on[each]
        }
        for other in rivals if verdict == "and significantly" else ():
            blocks = zip(self.typical(name), self.typical(other), strict=True)
            assert sum(own < theirs for own, theirs in blocks) >= 6  # or p is over 5%

    def overall_tie(self, names):
        sums = self.rank_sums()
        assert set(split(names)) == {name for name in sums if sums[name] == min(sums.values())}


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
        for sentence in sentences_of(records):
            judge.read(sentence)
        has_failure = any(record["status"] == "failed" for record in records)
        assert ("failures" in judge.seen) == has_failure
        seen |= judge.seen
    assert seen == set(QualityJudge.PATTERNS)


class SpeedJudge(Judge):
    """A run's value is its time per iteration and its length. `part` has partial ants."""

    ASIDE = rf"(?:, leaving aside {NAMES}(?=\.|, but))?"
    PATTERNS = {  # noqa: RUF012
        "fastest": rf"(\w+) is the fastest contender on {WHERE}{ASIDE}\.",
        "lowest": rf"(\w+) has the lowest mean time on {WHERE}{ASIDE}, but .*\.",
        "tie": rf"(\w+) ties with {NAMES} for the lowest time on {WHERE}{ASIDE}\.",
        "alone": rf"(\w+) is the only contender measured on {WHERE}\.",
        "only_ranked": rf"(\w+) is the only contender whose speed can be ranked on {WHERE}\.",
        "partial": r"(\w+) is not ranked by speed, because its ants change only part .*",
        "speedups": r"With 2 threads and AVX-512 code, its speed-up .* on one thread is (.*)\.",
        "no_speedup": r"It has no speed-up, because .*",
        "slower": rf"So the baseline itself is faster on {WHERE}\.",
        "gaps": r"After 100 iterations its tours average (.*?) above the optimum"
        r"(?:, and base's (.*?%)(?: on .*)?)?\.",
        "failures": r"(\w+ failed \d+ of .*)\.",
        "nobody": r"No contender finished a run\.",
        "no_claim": r"(?:Host: |These runs do not tell|The averages leave).*",
    }

    def time(self, instance, name):
        return geometric_mean(run[0] for run in finished(self.runs[instance][name]))

    def ratios(self, instance, slow, fast):
        rounds = zip(self.runs[instance][slow], self.runs[instance][fast], strict=True)
        return [one[0] / other[0] for one, other in rounds if one and other]

    def is_faster(self, instance, slow, fast):
        logs = np.log(self.ratios(instance, slow, fast))
        margin = stats.t.ppf(0.975, len(logs) - 1) * stats.sem(logs)
        return logs.mean() - margin > 0

    def rivals(self, name, where, aside):
        """Yield each instance with the contenders that the sentence sets `name` against."""
        self.subject, self.led = name, self.led + self.instances(where)
        left_out = split(aside) if aside else []
        for instance in self.instances(where):
            on = self.runs[instance]
            assert all(each == "part" or not finished(on[each]) for each in left_out)
            yield instance, [each for each in on if each not in (name, "base", *left_out)]

    def fastest(self, name, where, aside):
        for instance, rivals in self.rivals(name, where, aside):
            assert rivals
            assert all(self.is_faster(instance, rival, name) for rival in rivals)

    def lowest(self, name, where, aside):
        for instance, rivals in self.rivals(name, where, aside):
            assert self.time(instance, name) < min(self.time(instance, each) for each in rivals)

    def tie(self, name, others, where, aside):
        for instance, rivals in self.rivals(name, where, aside):
            lowest = min(self.time(instance, each) for each in rivals)
            for each in (name, *split(others)):
                assert self.time(instance, each) == pytest.approx(lowest)

    def alone(self, name, where):
        assert not any(rivals for _, rivals in self.rivals(name, where, None))

    def only_ranked(self, name, where):
        for instance, rivals in self.rivals(name, where, None):
            assert rivals
            assert all(each == "part" or not finished(self.runs[instance][each]) for each in rivals)

    def partial(self, name):
        assert name == "part"
        self.subject, self.led = name, [i for i, on in self.runs.items() if finished(on[name])]

    def speedups(self, said):
        ratios = {each: self.ratios(each, "base", self.subject) for each in self.led}
        true = sorted(geometric_mean(own) for own in ratios.values() if own)
        ends = [float(end) for end in re.findall(r"(?:^|from |i\d to )([\d.]+)", said)]
        assert (ends[0], ends[-1]) == pytest.approx((true[0], true[-1]), rel=0.05)

    def no_speedup(self):
        assert not any(self.ratios(each, "base", self.subject) for each in self.led)

    def slower(self, where):
        assert all(self.is_faster(each, self.subject, "base") for each in split(where))

    def gaps(self, own, baseline):
        for said, name in ((own, self.subject), (baseline, "base")):
            lengths = [[run[1] for run in finished(self.runs[each][name])] for each in self.led]
            if said:
                self.check_range(said, [100 * (fmean(on) / OPTIMUM - 1) for on in lengths if on])
        self.led = []

    def nobody(self):
        assert not any(finished(on[n]) for on in self.runs.values() for n in on if n != "base")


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
        judge = SpeedJudge(runs)
        for sentence in sentences_of(records):
            judge.read(sentence)
        assert ("failures" in judge.seen) == any(r["status"] == "failed" for r in records)
        seen |= judge.seen
    assert seen == set(SpeedJudge.PATTERNS)
