"""The report's page, index.html.

`sections` builds the page as a list of the types in `blocks`, with the help of `opening`, `method`
and `item_blocks`. `html` renders that list, and `table_layout` prepares the tables for it.
"""
