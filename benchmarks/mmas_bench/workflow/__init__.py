"""This package leads from a study to its report, for the command line and for Python."""
