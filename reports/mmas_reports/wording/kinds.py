"""The table of every kind of note, in order of gravity, with the function that words it."""

from collections.abc import Callable, Sequence
from typing import Any

from mmas_reports.wording import on_comparison, on_plan, on_runs, on_series
from mmas_reports.wording.words import Words
from mmas_results import notes

WORDS_BY_KIND: dict[type[notes.Note], Callable[[Sequence[Any]], Words]] = {
    # The numbers may be wrong.
    notes.ImpossibleReportedTime: on_runs.impossible_reported_time,
    notes.BusyHost: on_runs.busy_host,
    notes.ComparedOnBusyHost: on_comparison.compared_on_busy_host,
    notes.TooManyThreads: on_plan.too_many_threads,
    notes.ToursAfterDeadline: on_runs.tours_after_deadline,
    # Results are missing.
    notes.RevisionFailed: on_comparison.revision_failed,
    notes.FailedRuns: on_runs.failed_runs,
    notes.Unfinished: on_series.unfinished,
    notes.SinglePairOfRuns: on_runs.single_pair_of_runs,
    notes.ChangedCodeNotRun: on_comparison.changed_code_not_run,
    notes.StoppedEarly: on_comparison.stopped_early,
    notes.MoreRunsNeeded: on_comparison.more_runs_needed,
    # The comparison may be unfair.
    notes.EqualTimeOnSeveralOccasions: on_series.equal_time_on_several_occasions,
    notes.ToursRoundedUp: on_plan.tours_rounded_up,
    notes.IgnoredSetting: on_plan.ignored_setting,
    notes.UnlikeSettings: on_runs.unlike_settings,
    notes.SetUpIncluded: on_runs.initialisation_included,
    notes.LateFinish: on_runs.late_finish,
    notes.ShorterTourReplaced: on_runs.shorter_tour_replaced,
    notes.LastIterationCutShort: on_runs.last_iteration_cut_short,
    notes.PointsMerged: on_plan.points_merged,
    notes.DepositsEvaporate: on_plan.deposits_evaporate,
    notes.WallAndCpuTimeDiffer: on_runs.wall_and_cpu_time_differ,
    notes.CompilersDiffer: on_comparison.compilers_differ,
    notes.FlagsDiffer: on_comparison.flags_differ,
    notes.VariablesChangedNothing: on_comparison.variables_changed_nothing,
    notes.CountedToursDiffer: on_comparison.counted_tours_differ,
    notes.NotInterleaved: on_comparison.not_interleaved,
    # The study is not quite the one that a reader expects.
    notes.RunRefused: on_plan.run_refused,
    notes.RevisionLacksFeature: on_plan.revision_lacks_feature,
    notes.NoRowsYet: on_series.no_rows_yet,
    notes.StandIns: on_plan.stand_ins,
    notes.SerialBaseline: on_plan.serial_baseline,
    notes.CounterIsUpperLimit: on_runs.counter_is_upper_limit,
    notes.StoredSentence: on_plan.stored_sentence,
    # Details of the timing and the settings.
    notes.RoundsTooClose: on_runs.rounds_too_close,
    notes.NoisyRuns: on_series.noisy_runs,
    notes.PrecisionReached: on_series.precision_reached,
    notes.StatisticsNotMeasured: on_runs.statistics_not_measured,
    notes.FirstTrailsIncluded: on_runs.first_trails_included,
    notes.PartialTours: on_runs.partial_tours,
    notes.UnlikeIterations: on_runs.unlike_iterations,
    notes.TimedOnSeveralOccasions: on_series.timed_on_several_occasions,
    notes.RunsRetired: on_series.runs_retired,
    notes.SettingsFollowSize: on_series.settings_follow_size,
    notes.OwnLocalSearch: on_plan.own_local_search,
    notes.AntsCapped: on_plan.ants_capped,
    notes.ScaledInstance: on_plan.scaled_instance,
    notes.RoundsRepeated: on_runs.rounds_repeated,
    notes.MovedHosts: on_series.moved_hosts,
    notes.UncommittedChanges: on_series.uncommitted_changes,
    notes.TimesComparedAs: on_comparison.times_compared_as,
    notes.UnmatchedSettings: on_comparison.unmatched_settings,
    notes.IsasNotRun: on_comparison.isas_not_run,
    notes.FunctionsNotSampled: on_comparison.functions_not_sampled,
    # Details of the counters.
    notes.CounterUnavailable: on_plan.counter_unavailable,
    notes.CounterMissing: on_runs.counter_missing,
    notes.CounterSourceDistrusted: on_plan.counter_source_distrusted,
    notes.CounterMultiplexed: on_runs.counter_multiplexed,
    notes.CounterMayBeMultiplexed: on_runs.counter_may_be_multiplexed,
    # The study's own choices.
    notes.TimeBudget: on_plan.time_budget,
    notes.NoBaseline: on_plan.no_baseline,
    notes.SetsNotProfiled: on_plan.sets_not_profiled,
    notes.CountersOff: on_plan.counters_off,
}
