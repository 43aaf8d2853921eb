"""This package defines a run, its record, and the file `runs.jsonl` that keeps the records."""
