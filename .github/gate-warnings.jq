# Turns the JSON of `mmas-bench compare` into GitHub's warnings, for what the gate could not decide.

def warn_of($key; $what):
  (.rows | length) as $rows
  | ([.rows[] | select(.[$key] == "inconclusive")] | length) as $undecided
  | select($undecided > 0)
  | "::warning title=Inconclusive \($what)::The \($what) of \($undecided) of \($rows) rows could"
    + " not be judged, so a regression may be hidden there. The job's summary has the table.";

warn_of("verdict"; "times"),
warn_of("quality_verdict"; "tour lengths"),
warn_of("instruction_verdict"; "instruction counts")
