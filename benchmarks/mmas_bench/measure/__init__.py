"""Carrying out runs on this host."""
