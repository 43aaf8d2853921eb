"""The harness behind `mmas-bench`. Its public surface is the command line and the stored formats."""

__all__: list[str] = []
