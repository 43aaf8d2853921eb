"""This package turns the results of the analysis into tables, figures and a page.

Its public surface is the files that it writes. `report.write_report` is the place to start reading.

- `items` makes each item of the report from a series: its tables, its caption and its data.
- `tables` has the types of a table, and `formats` and `latex` write a table in each output format.
- `figures` draws the figures, and `rendering` has that done on other cores.
- `answer` writes the paragraphs that open the report, and `wording` puts notes into words.
- `page` arranges the items as index.html, and `terminal` prints a summary.
"""

__all__: list[str] = []
