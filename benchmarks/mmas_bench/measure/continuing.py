"""This module decides how a plan goes on from the records that its output folder already has.

An unchanged plan continues their series. A changed plan starts a series that takes over from it.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from msgspec import structs

from mmas_bench.measure.reuse import Cause, Match, Reruns, Reuse, find_reuse, has_changed_files
from mmas_bench.measure.series import ONE_SERIES, HeaderAspect, check_can_join
from mmas_bench.records.attempts import latest_attempts
from mmas_bench.records.continuations import inherited_records, origin_of
from mmas_bench.records.record import Continuation, Header, KeptRun, Record
from mmas_bench.records.run import Run
from mmas_bench.study.plan import Plan
from mmas_core.errors import check_choice
from mmas_results.notes import PlanNote

_SAME_STUDY = HeaderAspect(lambda header: header.study, if_different="another study")

# Each of these follows a number of runs.
_CAUSE_WORDS = {
    Cause.REDO: "because you asked to redo it",
    Cause.FAILED: "in place of failed runs",
    Cause.NEW_CONTENDER: "because it is new",
    Cause.NEW_INSTANCE: "on new or changed instances",
    Cause.CHANGED_SOLVER: "because its code, data or command has changed",
    Cause.CHANGED_CLOCK: "because of a change in whether the time budget includes initialisation "
    "(set `count_set_up` to fix that choice)",
    Cause.NEW_SETTINGS: "with new settings or a new budget",
    Cause.MORE_RUNS: "with further seeds",
    Cause.PAIRING: "again, because a speed-up needs runs that were timed together",
}


@dataclass(frozen=True)
class SeriesStart:
    """The state in which a series starts or goes on.

    Attributes
    ----------
    header
        The header for the runs that are still to be done.
    records
        The records that the series has so far.
    continuation
        How the series takes over from an earlier one, if it starts by doing so.
    causes
        With a continuation: why each run that is not kept has to be done, by the run's index.
    retired
        With a continuation: how many runs of each contender no longer count.
    """

    header: Header
    records: list[Record]
    continuation: Continuation | None = None
    causes: dict[int, Cause] = field(default_factory=dict)
    retired: Counter[str] = field(default_factory=Counter)

    def describe_changes(self, waiting: list[Run]) -> list[str]:
        """Return a line on each contender's waiting runs, and one on the runs that are dropped."""
        if self.continuation is None:
            return []
        causes_by_contender: dict[str, Counter[Cause]] = defaultdict(Counter)
        for run in waiting:
            causes_by_contender[run.settings.contender][self.causes[run.index]] += 1
        lines = []
        for contender, causes in causes_by_contender.items():
            phrases = [f"{_runs(count)} {_CAUSE_WORDS[cause]}" for cause, count in causes.items()]
            lines.append(f"To run: {contender}, {'; '.join(phrases)}.")
        if self.retired:
            phrases = [f"{_runs(count)} of {name}" for name, count in self.retired.items()]
            lines.append(f"Left in runs.jsonl, but no longer counted: {', '.join(phrases)}.")
        return lines


def continue_series(
    plan: Plan,
    header: Header,
    earlier: list[Record],
    aspects: Sequence[HeaderAspect],
    reruns: Reruns,
) -> SeriesStart:
    """Return how the plan goes on from the earlier records. `header` is that of a new series.

    Raise InputError if the records differ from the header in any of `aspects`, are of several
    series, or are those of another study that has no run in common with this one.
    """
    running = dict.fromkeys(run.settings.contender for run in plan.runs)
    for name in reruns.contenders:
        check_choice("contender for --redo", name, running)
    if not earlier:
        return SeriesStart(header, [])

    continued = structs.replace(header, series=earlier[0].series)
    check_can_join(continued, earlier, [*aspects, ONE_SERIES])
    if _is_unchanged(plan, header, earlier, reruns):
        return SeriesStart(continued, list(earlier))

    reuse = find_reuse(plan, earlier, reruns)
    if not reuse.kept:
        check_is_same_study(header, earlier)
    continuation = _continuation(plan, header, continued.series, reuse, reruns)
    records = list(inherited_records(earlier, continuation))
    counted_before = {id(record) for record in latest_attempts(earlier)}
    retired = Counter(
        before.settings.contender
        for before, after in zip(earlier, records, strict=True)
        if id(before) in counted_before and after.is_retired
    )
    return SeriesStart(header, records, continuation, reuse.causes, retired)


def check_is_same_study(header: Header, earlier: list[Record]) -> None:
    """Raise InputError if the earlier records are from a study of another name."""
    check_can_join(header, earlier, [_SAME_STUDY])


def _is_unchanged(plan: Plan, header: Header, earlier: list[Record], reruns: Reruns) -> bool:
    """Return whether the earlier series can simply go on."""
    if reruns.contenders or header.plan_sha256 != earlier[0].plan_sha256:
        return False
    for record in earlier:
        if record.is_retired:
            continue
        # Another attempt repeats only the runs that a series did itself.
        is_retried = reruns.failed and record.status != "ok" and bool(record.inherited)
        if is_retried or has_changed_files(plan, record):
            return False
    return True


def _continuation(
    plan: Plan, header: Header, replaces: str, reuse: Reuse, reruns: Reruns
) -> Continuation:
    positions: dict[tuple[PlanNote, ...], int] = {}

    def kept_run(match: Match, *, is_only_for_speedups: bool) -> KeptRun:
        run, record = match
        origin = origin_of(record)
        return KeptRun(
            series=origin.series,
            earlier_index=origin.index,
            attempt=record.attempt,
            index=run.index,
            cell=run.cell,
            entry=run.entry,
            round=run.round,
            role=run.role,
            extra=run.extra,
            notes=positions.setdefault(run.notes, len(positions)),
            is_only_for_speedups=is_only_for_speedups,
        )

    kept = [kept_run(match, is_only_for_speedups=False) for match in reuse.kept]
    kept += [kept_run(match, is_only_for_speedups=True) for match in reuse.only_for_speedups]
    names = dict.fromkeys(match.run.instance.name for match in reuse.kept)
    return Continuation(
        header=header,
        replaces=replaces,
        kept=tuple(kept),
        notes=tuple(positions),
        instances=tuple(plan.instances[name] for name in names),
        redone=reruns.contenders,
    )


def _runs(count: int) -> str:
    return "1 run" if count == 1 else f"{count} runs"
