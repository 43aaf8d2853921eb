"""This package reads a study file, loads its instances, and plans its runs."""
