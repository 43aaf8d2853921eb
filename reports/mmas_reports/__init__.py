"""DataFrames in, tables out. Its public surface is the files that `mmas-bench` writes."""

from mmas_reports.table1 import print_table1 as print_table1
from mmas_reports.table1 import write_table1 as write_table1

__all__: list[str] = []
