"""The sentences that earlier releases stored in place of notes."""

import pytest

from fabricated import series, typed
from mmas_results import notes

(STORED,) = series(seconds={"acotsp": 1}, instances=["any"], rounds=1)

NOTES_BY_SENTENCE = {
    "The baseline is serial, this project's own scalar MMAS, not ACOTSP. It is the faster of the "
    "two, so these speed-ups are lower. For the paper's baseline, set ACOTSP to your copy.": (
        notes.SerialBaseline()
    ),
    "Local search is on, and ACOTSP uses its own 3-opt.": notes.OwnLocalSearch("acotsp"),
    "VI is from trace, not from perf: it counts 3. Not 4.": notes.CounterSourceDistrusted(
        "VI", "perf", "it counts 3. Not 4", "trace"
    ),
    "Generated instances of the same sizes stand in for lin318, pr1002: for the real ones, run "
    "`mmas-bench instances download`, or set TSPLIB_DIR to your copies.": (
        notes.StandIns(("lin318", "pr1002"))
    ),
    "Distances on my file are scaled by 1e-05.": notes.ScaledInstance("my file", 1e-5),
    "mine ignores the study's rho = 0.1, 0.2, because its function has the default rho=0.5. Remove "
    "that default to give it the study's value.": (
        notes.IgnoredSetting("mine", "rho", ("0.1", "0.2"), "0.5")
    ),
    "On pr2392 both sides ran 1022 ants, not 2392: this ACOTSP takes no more.": (
        notes.AntsCapped("pr2392", 1022, 2392, "acotsp")
    ),
    "The 40 cities of copies lie at 4 distinct points. With local search, focused solves only "
    "those points, which is less work than a solver has that keeps every city.": (
        notes.PointsMerged("focused", "copies", 40, 4)
    ),
    "No speed-up on x with 199 neighbours: too many.": (
        notes.RunRefused("acotsp", "x", 199, "too many", loses_speedup=True)
    ),
    "No ACOTSP on x with 199 neighbours: too many.": (
        notes.RunRefused("acotsp", "x", 199, "too many", loses_speedup=False)
    ),
    "With rho 0.95, a deposit mostly evaporates before an ant sees it, which can give far longer "
    "tours. Set order to evaporate-first.": notes.DepositsEvaporate(0.95),
    "Some runs had more threads than the 2 usable cores.": notes.TooManyThreads(2),
    "Distances on x are scaled by a lot.": notes.StoredSentence(
        "Distances on x are scaled by a lot."
    ),
}


@pytest.mark.parametrize(("sentence", "note"), NOTES_BY_SENTENCE.items())
def test_a_stored_sentence_becomes_its_note(sentence, note):
    (record,) = typed([STORED | {"notes": [sentence]}])
    assert record.notes == (note,)
