"""This package reads, generates and writes instances and tours.

It is internal: `mmas_core` exports the public names. To find your way, start at one of these:

- `instance` has the class `Instance`, and `distances` has TSPLIB's distance rules.
- `lookup` turns a path, a name or an array into an instance.
- `formats` tells which form an instance file has, and names the reader of each form.
- `tours` reads and writes tour files.
"""

from mmas_core.instances.instance import Instance
from mmas_core.instances.lookup import load_instance
from mmas_core.instances.tours import read_tour, write_tour

__all__ = ["Instance", "load_instance", "read_tour", "write_tour"]
