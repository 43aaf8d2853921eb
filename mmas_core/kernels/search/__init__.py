"""Neighbour lists, a first tour, and local search."""

from mmas_core.parameters import Resolved

SEARCH_NEIGHBORS = 20  # that local search tries for each city


def search_bytes_per_city(settings: Resolved) -> int:
    """Return about how much memory local search needs for each city, or 0 if it is off."""
    if not settings.local_search:
        return 0
    return 40 * SEARCH_NEIGHBORS + 13 * settings.threads
