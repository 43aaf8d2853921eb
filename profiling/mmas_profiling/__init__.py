"""Counters for any command. Its public surface is `mmas-bench profile`."""

__all__: list[str] = []
