"""Instances and tours. Internal: `mmas_core` exports the public names."""

from mmas_core.instances.instance import Instance
from mmas_core.instances.lookup import load_instance
from mmas_core.instances.tours import read_tour, write_tour

__all__ = ["Instance", "load_instance", "read_tour", "write_tour"]
