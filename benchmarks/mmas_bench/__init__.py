"""The harness behind `mmas-bench`. Only the command line and stored formats are public."""

__all__: list[str] = []
