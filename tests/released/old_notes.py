"""The notes that releases wrote into their outputs, each with what must stand for it today.

A note's prose may be reworded, but its facts may not be lost.
"""

import re

# A pattern for an old note, and the phrases that today's must have. Those may repeat its groups.
COUNTERPARTS = {
    r"Rounds were under (\d+) s apart\. .*? spacing = 100\.": [
        r"less than \1 s apart", "may be too narrow", "`spacing = 100`",
    ],
    r"Some rounds on (\S+) were done again, .*? runs\.csv alone\.": [
        r"runs on \1 were done again", "runs.csv",
    ],
    r"(\S+) and (\S+) are not given the same (.*?), so .*? not by the speed-up\.": [
        r"\1 did not get the same \3 as the baseline, \2.",
    ],
    r"ACOTSP's time includes laying its first trails, .*? fewer than (\d+) iterations\.": [
        "ACOTSP includes initialising its trails", r"fewer than \1 iterations",
    ],
    r"Noisy runs: in (\d+ of \d+) settings, .*? \(up to ([\d.]+)\)\. .*? for causes\.": [
        r"In \1 sets of repeated runs", r"at worst \2 times",
    ],
    r'L1HR and VI are missing: the study has (counters = "none")\.': [r"`\1`"],
    r'There is no speed-up: the study has (baseline = "none")\.': [r"`\1`"],
    r"A time budget gives no speed-up per iteration: .*? differ\.": ["the same time budget"],
    r"The baseline is serial, .*? to your copy\.": ["The baseline is `serial`", "`ACOTSP`"],
    r"(\w+) of (\S+ on \S+) is missing: (.*?)\.(?= |$)": [
        r"\1 could not be measured for \2: \3.",
    ],
    r"(\d+) timing (runs? of \S+ on \S+ failed: .*?\.)": [r"\1 timed \2"],
    r"(\S+) reports more time than its process took: .*? seconds\.": [r"\1 reported more time"],
    r"Precision asked of each speed-up: (\S+)\. Not met when the cap on rounds was reached on "
    r"(\S+) \((\d+) rounds, (.*?)\)\.": [r"within \1.", r"reached first on \2 (\3 runs, \4)"],
    r"The two sides did not run interleaved\. .*? sensitive\.": ["measured at different times"],
    r"Times are relative to the baseline\. The hosts differ, and may be the cause\.": [
        "divided by the baseline's time", "may come from the hosts",
    ],
    r"Plain times from two hosts give no verdict\.": ["Times from two hosts get no verdict"],
    r"Each interval spans both the plain times' ratio and that relative to (\w+)\.": [
        r"The baseline, \1,", "covers both",
    ],
    r"(A slowdown of \S+ could have passed unseen\.) To decide, .*? with (runs = \d+)\.": [
        r"\1", r"`\2`",
    ],
}  # fmt: skip


def assert_has_counterparts(new, old):
    """Check that the text `new` has each of the notes in the text `old`, in the same order."""
    while old:
        matches = [match for pattern in COUNTERPARTS if (match := re.match(pattern, old))]
        assert matches, f"no counterpart is known for: {old}"
        match = matches[0]
        for template in COUNTERPARTS[match.re.pattern]:
            phrase = match.expand(template)
            assert phrase in new, f"nothing stands for: {match[0]}"
            new = new.partition(phrase)[2]
        old = old[match.end() :].lstrip()
