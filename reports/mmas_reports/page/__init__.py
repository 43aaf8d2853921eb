"""The report's page, index.html.

`sections` builds the page as a list of the types in `blocks`, and `html` renders that list.
"""
