"""This package writes the docs' measured tables and figures from the records in docs/records."""
