"""This module makes `python -m mmas_bench` do what the command `mmas-bench` does."""

from mmas_bench.cli import main

main()
