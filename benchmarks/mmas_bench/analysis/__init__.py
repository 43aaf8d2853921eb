"""This package computes the statistics, from a study's records to all that its report shows.

`samples` groups the runs that differ only in their seed, and `estimates` gives each group's means
and ratios with their confidence intervals. Most other modules select from those. `results.analyse`
calls them, and is the place to start reading. docs/glossary.md defines the terms.
"""
