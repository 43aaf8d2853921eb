"""This package reads a set: many instances under one name, perhaps with reference lengths.

- `loading` tells which form a set has, and is the place to start.
- `arrays`, `archive`, `lines` and `folders` each read one form.
- `units` chooses one scale for a whole set, and makes its instances.
- `references` reads the reference lengths, and `plausibility` checks them against the instances.
"""

from mmas_core.instances.sets.loading import InstanceSet, load_set

__all__ = ["InstanceSet", "load_set"]
