"""This package finds hot spots: it turns sampled addresses into functions, lines and loops."""
