"""Notes on what Table I lacks. A page without that table leaves them out."""

NO_SPEEDUP = "A time budget gives no speed-up per iteration: the iteration counts differ."
NO_COUNTERS = 'L1HR and VI are missing: the study has counters = "none".'
NO_BASELINE = 'There is no speed-up: the study has baseline = "none".'
ON_TABLE1 = (NO_SPEEDUP, NO_COUNTERS, NO_BASELINE)
