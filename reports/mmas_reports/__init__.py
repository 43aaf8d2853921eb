"""DataFrames in; tables, figures and a page out. Its public surface is the files that it writes."""

__all__: list[str] = []
