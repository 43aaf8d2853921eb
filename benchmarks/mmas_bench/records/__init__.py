"""Runs, their records, and the file that keeps them."""
