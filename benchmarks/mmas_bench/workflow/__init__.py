"""From a study to its report, for the command line and for Python."""
