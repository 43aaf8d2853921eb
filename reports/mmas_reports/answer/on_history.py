"""The answer on a history: what changed, at which commit, and what could have passed unseen."""

import math
from typing import NamedTuple

from mmas_reports.frames import rows_of
from mmas_reports.names import counted, from_to, one_line, paragraph
from mmas_reports.wording.on_benchmarks import (
    benchmark_title,
    direction_word,
    parameter_words,
    percent_change,
    percent_or_factor,
    short_hash,
)
from mmas_results.history import (
    FEWEST_RESULTS_FOR_NOISE,
    SECONDS,
    TOUR_LENGTH,
    Cause,
    Commit,
    Finding,
    History,
    Step,
)

_MOST_LISTED_CHANGES = 6
_MOST_NAMED_CASES = 3
_LONGEST_SUBJECT = 100  # characters
_USELESS_SENSITIVITY = 10  # a ratio so large that its digits say nothing


class WordedFinding(NamedTuple):
    """A finding in words."""

    where: str  # names the commit. Its subject is the user's text, so this holds no markup.
    what: str
    changes: list[str]  # one for each benchmark, if there are several
    remarks: list[str]


class HistoryAnswer(NamedTuple):
    """The words with which the page and the terminal open."""

    summary: str
    findings: list[WordedFinding]
    limits: list[str]  # what the results cannot show


def history_answer(history: History) -> HistoryAnswer:
    """Return what changed across the commits, in words."""
    if not history.result_counts:
        summary = "There is nothing to compare: every result failed, was skipped or is outdated."
        return HistoryAnswer(summary, [], [])
    if max(history.result_counts.values()) == 1:
        summary = (
            "There is nothing to compare, because no benchmark has results for more than one "
            "commit on the same machine. Measure more commits, as with `asv run HEAD~5..HEAD`."
        )
        return HistoryAnswer(summary, [], [])
    words = _Words(history)
    findings = [words.finding(finding) for finding in history.findings]
    return HistoryAnswer(_summary(history), findings, _limits(history))


def _summary(history: History) -> str:
    if len(history.untested) == len(history.result_counts):
        return (
            "There are too few commits to tell a change from noise: a benchmark needs results for "
            f"at least {FEWEST_RESULTS_FOR_NOISE}. For two commits, use `mmas-bench compare`."
        )
    benchmarks = counted(len({case.benchmark for case in history.result_counts}), "benchmark")
    scope = f"{benchmarks} across {history.results['commit'].nunique()} commits"
    if not history.findings:
        return f"No step was found in {scope}. A step is a change that stands out from the noise."
    summary = f"The results of {scope} show {counted(len(history.findings), 'change')}."
    hosts_count = sum(finding.is_the_hosts for finding in history.findings)
    if hosts_count == 0:
        return summary
    if len(history.findings) == 1:
        return f"{summary} It is the host's, and not the code's."
    verb = "is" if hosts_count == 1 else "are"
    return f"{summary} {hosts_count} of them {verb} the host's, and not the code's."


def _limits(history: History) -> list[str]:
    """Return sentences on the steps that could have passed unseen, and on what git did not tell."""
    limits = []
    if history.sensitivities:
        limits.append(_on_sensitivity(history))
    if 0 < len(history.untested) < len(history.result_counts):
        limits.append(
            f"Not tested, for lack of commits with results: {len(history.untested)} of the "
            f"{len(history.result_counts)} combinations of benchmark, parameters and machine."
        )
    if any(step.cause is Cause.UNKNOWN for step in history.steps):
        limits.append(
            "A time also changes when the host's speed does. ACOTSP's time is the reference that "
            "shows this, but for some of these steps it was not measured or is too noisy. Confirm "
            "a change in time with `mmas-bench compare`."
        )
    ends = [end for found in history.findings for end in (found.previous_commit, found.commit)]
    if any(commit.subject is None for commit in ends):
        limits.append(
            "Git could not find some of these commits, so their subjects are unknown, and commits "
            "that were not measured may lie between them. Run this command inside their repository."
        )
    return limits


def _on_sensitivity(history: History) -> str:
    """Return the sizes of step that the median case and the noisiest one could have shown."""
    ordered = sorted(history.sensitivities.values())
    # Memory and tour lengths have little noise, and would make the times look better than they are.
    timed = set(history.results["benchmark"][history.results["unit"] == SECONDS])
    times = sorted(size for case, size in history.sensitivities.items() if case.benchmark in timed)
    candidates = times or ordered
    typical, worst = candidates[len(candidates) // 2], ordered[-1]
    noun = "timed benchmark" if times else "benchmark"
    if typical.in_the_middle > _USELESS_SENSITIVITY:
        return (
            "These results are so few or so noisy that even a tenfold change could have passed "
            f"unseen in a typical {noun}. Measure more commits, or use a quieter host."
        )
    text = (
        f"Steps can pass unseen. A typical {noun} would probably show a step only if it were at "
        f"least about {percent_or_factor(typical.in_the_middle)}, or "
        f"{percent_or_factor(typical.at_the_newest)} if it came at the newest commit."
    )
    if worst.in_the_middle > _USELESS_SENSITIVITY:
        return f"{text} In the noisiest benchmark, even a tenfold change could have passed unseen."
    worst_size = percent_or_factor(worst.in_the_middle)
    if worst_size == percent_or_factor(typical.in_the_middle):
        return text
    return f"{text} For the noisiest benchmark, the first of those sizes is {worst_size}."


class _Words:
    """A writer of findings, which knows the titles and the machines of one history."""

    def __init__(self, history: History) -> None:
        rows = rows_of(history.results.drop_duplicates("benchmark", keep="last"))
        self._titles = {
            row["benchmark"]: benchmark_title(row["benchmark"], row["pretty_name"]) for row in rows
        }
        self._parameter_names = {row["benchmark"]: row["parameter_names"] for row in rows}
        self._environment_counts = history.results.groupby("machine")["environment"].nunique()

    def finding(self, finding: Finding) -> WordedFinding:
        """Return one finding in words."""
        groups: dict[tuple[str, bool], list[Step]] = {}
        for step in finding.steps:
            groups.setdefault((step.case.benchmark, step.is_rise), []).append(step)
        changes = [self._change(steps) for steps in groups.values()]
        where = _where(finding) + self._on_machine(finding.steps[0])
        opening = ""
        if finding.is_the_hosts:
            where = f"The host, not the code. {where}"
            opening = "ACOTSP, the reference benchmark, has this step, and no commit changes it."
        if len(changes) == 1:
            return WordedFinding(where, paragraph(changes[0], opening), [], _remarks(finding))

        benchmarks = counted(len({benchmark for benchmark, _ in groups}), "benchmark")
        if len(changes) > _MOST_LISTED_CHANGES:
            shown = _MOST_LISTED_CHANGES - 1
            changes[shown:] = [f"{len(changes) - shown} smaller ones are in history_changes.csv."]
        what = paragraph(f"{benchmarks} changed.", opening)
        return WordedFinding(where, what, changes, _remarks(finding))

    def _on_machine(self, step: Step) -> str:
        """Return where a step was measured, or no text if the history has only one such place."""
        if self._environment_counts[step.case.machine] > 1:
            return f", on {step.case.machine} in {step.case.environment}"
        return f", on {step.case.machine}" if len(self._environment_counts) > 1 else ""

    def _change(self, steps: list[Step]) -> str:
        """Return a sentence on steps that one benchmark took in one direction, largest first."""
        largest, smallest = steps[0], steps[-1]
        benchmark = largest.case.benchmark
        direction = direction_word(largest)
        if not any(math.isnan(step.ratio) for step in steps):
            sizes = from_to(percent_change(smallest.ratio), percent_change(largest.ratio))
            amount = f"{sizes} {direction}"
        elif len(steps) == 1:
            amount = f"{direction}, from {largest.before:.3g} to {largest.after:.3g}"
        else:
            amount = direction

        names = self._parameter_names[benchmark]
        cases = [parameter_words(step.case.parameters, names) for step in steps]
        text = f"{self._titles[benchmark]} became {amount}"
        if not cases[0]:
            return f"{text}."
        if len(cases) <= _MOST_NAMED_CASES:
            return f"{text} ({'; '.join(cases)})."
        return f"{text} for {len(cases)} choices of parameters (largest: {cases[0]})."


def _where(finding: Finding) -> str:
    """Return the commit that made a change, or the commits that may have."""
    earlier = short_hash(finding.previous_commit.hash)
    later = _described(finding.commit)
    if finding.suspects is None or finding.is_the_hosts:
        return f"Between commits {earlier} and {later}"
    if finding.suspects > 1:
        return f"One of the {finding.suspects} commits after {earlier}, up to {later}"
    if not any(step.is_placed_surely for step in finding.steps):
        return f"At or near commit {later}"
    return f"Commit {later}"


def _described(commit: Commit) -> str:
    """Return a commit's short hash, with its subject if that is known, and its date."""
    day = commit.date.partition("T")[0]
    if not commit.subject:
        return f"{short_hash(commit.hash)} ({day})"
    subject = one_line(commit.subject)
    if len(subject) > _LONGEST_SUBJECT:
        subject = f"{subject[: _LONGEST_SUBJECT - 1]}…"
    return f"{short_hash(commit.hash)} (“{subject}”, {day})"


def _remarks(finding: Finding) -> list[str]:
    """Return what a reader must know before blaming the commit."""
    if finding.is_the_hosts:
        return []
    steps = finding.steps
    remarks = []
    if finding.suspects is not None and finding.suspects > 1:
        ends = f"{short_hash(finding.previous_commit.hash)}..{short_hash(finding.commit.hash)}"
        remarks.append(
            f"The commits in between have no result to show which. Measure them: `asv run {ends}`."
        )
    elif finding.suspects is None and None not in (
        finding.previous_commit.subject,
        finding.commit.subject,
    ):
        remarks.append("These two commits are on different branches, so either side may differ.")
    if not any(step.is_placed_surely for step in steps):
        remarks.append("Given the noise, the step fits a neighbouring commit almost as well.")
    if all(step.rests_on_one_result for step in steps):
        remarks.append(
            "One side of this step was measured at a single commit, so a disturbance during that "
            "run could have caused it."
        )
    reference_ratio = next((step.reference_ratio for step in steps if step.reference_ratio), None)
    if reference_ratio is not None:
        direction = "slower" if reference_ratio > 1 else "faster"
        remarks.append(
            f"The host changed here too: the reference benchmark became "
            f"{percent_change(reference_ratio)} {direction}. Changes in time include that effect."
        )
    if any(step.unit == TOUR_LENGTH for step in steps):
        remarks.append(
            "Tour lengths come from fixed seeds, so other random choices alone can change them. "
            "`mmas-bench compare` tests tour quality over many seeds."
        )
    return remarks
