"""Vectorised ant colony kernels for the travelling salesman problem.

Load an `Instance`, choose `Settings`, and call `solve`. The names in `__all__` are public, and
every later release keeps them working. All else in this package may change.

Attributes
----------
KERNELS : tuple of str
    The name of every kernel, as `Settings` takes it.

Examples
--------
>>> from mmas_core import KERNELS, Settings, load_instance, solve
>>> KERNELS[:3]
('vroulette1', 'vroulette2', 'candidates')
>>> result = solve(load_instance("uniform-100"), Settings(kernel="candidates"), iterations=20)
>>> len(result.tour)
100
"""

from mmas_core.build import build_info
from mmas_core.colony import Colony, solve
from mmas_core.errors import InputError
from mmas_core.instances import Instance, load_instance, read_tour, write_tour
from mmas_core.kernels.registry import KERNELS
from mmas_core.result import Result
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
