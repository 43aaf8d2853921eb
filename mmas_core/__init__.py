"""Vectorised MAX-MIN Ant System kernels for the symmetric travelling salesman problem."""

from mmas_core.build import build_info
from mmas_core.colony import Colony, Result, solve
from mmas_core.errors import InputError
from mmas_core.instances import Instance, load_instance, read_tour, write_tour
from mmas_core.kernels.registry import KERNELS
from mmas_core.selection import select_cities
from mmas_core.settings import Settings, available_isas

__all__ = [
    "KERNELS",
    "Colony",
    "InputError",
    "Instance",
    "Result",
    "Settings",
    "available_isas",
    "build_info",
    "load_instance",
    "read_tour",
    "select_cities",
    "solve",
    "write_tour",
]
