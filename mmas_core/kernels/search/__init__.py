"""Neighbour lists, a first tour, and local search."""

from mmas_core.parameters import Resolved

SEARCH_NEIGHBORS = 20


def search_bytes_a_city(settings: Resolved) -> int:
    return (40 * SEARCH_NEIGHBORS + 13 * settings.threads) * settings.local_search
