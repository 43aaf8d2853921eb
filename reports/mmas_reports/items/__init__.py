"""The items of the report, each made from the results of the analysis.

A function whose name ends in `_item` returns a `ReportItem`, or None if the series lacks the data
for it. Those that `contents` lists as topics all take a palette, even if they draw no figure.
"""
