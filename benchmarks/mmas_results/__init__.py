"""The types that pass from the harness to the report: results, notes and labels.

Both `mmas_bench` and `mmas_reports` import this package, so that the analysis needs nothing of the
report, and the report nothing of the analysis. It holds no sentence, and nothing in it is public.
"""

__all__: list[str] = []
