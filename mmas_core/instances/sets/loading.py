"""This module tells a set's form from its content, and joins its instances to their references.

A path that is a folder, or that does not exist and has a wildcard, stands for many files
(`folders`). A single file is tried as these forms, in this order:

1. A `.npy` array (`arrays`), or an `.npz` archive of them (`archive`).
2. A text with one instance in each line (`lines`).
3. Any file with a single instance, which makes a set of one.
"""

import os
import warnings
from pathlib import Path
from typing import NamedTuple

from mmas_core.errors import InputError
from mmas_core.instances.input_file import InputFile
from mmas_core.instances.instance import Instance, length_in_own_units
from mmas_core.instances.npy import is_npy
from mmas_core.instances.rounding import check_scale
from mmas_core.instances.sets.archive import Archive, is_zip
from mmas_core.instances.sets.arrays import read_batch, read_lengths
from mmas_core.instances.sets.batch import Batch
from mmas_core.instances.sets.folders import find_files, load_files, stem_of
from mmas_core.instances.sets.lines import TOUR_WARNING, read_lines
from mmas_core.instances.sets.plausibility import check_are_lengths, check_positive
from mmas_core.instances.sets.references import read_references
from mmas_core.instances.sets.refusals import check_is_no_pickle, list_names
from mmas_core.instances.sets.units import has_fractions, make_instances
from mmas_core.instances.tsplib import is_tsplib
from mmas_core.text import decode_text, read_bytes

_WILDCARDS = "*?["


class InstanceSet(NamedTuple):
    """A set's instances, and a positive reference length for each if the set has references.

    A reference is in the units that `length_in_own_units` gives for its instance.
    """

    instances: list[Instance]
    references: list[float] | None


class _Request(NamedTuple):
    """The arguments of `load_set` that say how to read a set."""

    name: str
    folder: Path
    points: str | None
    references: str | None
    scale: float | None
    columns: str | None

    @property
    def references_path(self) -> Path | None:
        """Return the file that `references` would name."""
        if self.references is None:
            return None
        return self.folder / os.path.expanduser(self.references)

    def names(self, labels: list[str]) -> list[str]:
        """Return the names of the instances that have these stems or numbers."""
        return [f"{self.name}/{label}" for label in labels]


def load_set(
    name: str,
    file: str,
    *,
    folder: Path,
    points: str | None,
    references: str | None,
    scale: float | None,
    columns: str | None,
) -> InstanceSet:
    """Return the instances of a set and their references, or raise InputError.

    Parameters
    ----------
    name : str
        The set's name. Its instances are named `name/0`, `name/1` and so on, or after their files.
    file : str
        A file with many instances, a folder of instances, or a pattern such as "data/*.tsp".
    folder : pathlib.Path
        The folder from which relative paths start.
    points : str or None
        The name of the instances' array in an `.npz` file, if several arrays could hold them.
    references : str or None
        The name of an array in that file, or a file, with a length for each instance. Without it,
        the references are the lengths of the tours that a text gives with its instances, if any.
    scale : float or None
        A factor for all distances and references. Without it, a scale is chosen where one is
        needed, and each instance's `unit` leads back to the units of the file.
    columns : str or None
        Which columns to read, in files that each hold one instance.
    """
    if scale is not None:
        check_scale(scale)
    for key, value in (("file", file), ("references", references)):
        if value is not None and (not value or "\0" in value):
            raise InputError(f"`{key}` is {value!r}, which is no path")
    request = _Request(name, folder, points, references, scale, columns)
    source = os.path.expanduser(file)
    place = InputFile(folder / source)
    is_pattern = not os.path.exists(place.path) and any(mark in source for mark in _WILDCARDS)
    if is_pattern or os.path.isdir(place.path):
        files = find_files(folder, source, request.references_path)
        loaded = _load_files(place, files, request)
    else:
        loaded = _load_file(place, request)
    place.issue_warnings()
    return loaded


def _load_file(file: InputFile, request: _Request) -> InstanceSet:
    data = read_bytes(file.path)
    check_is_no_pickle(file, data)
    if is_zip(data):
        archive = Archive(file, data)
        if archive.names:
            return _load_archive(archive, request)

    _check_names_no_array(file, request)
    batch = None
    if is_npy(data):
        batch = read_batch(file, data)
    elif not is_zip(data):
        text = decode_text(file.path, data)
        if not is_tsplib(text):
            batch = read_lines(file, text, needs_tours=request.columns is not None)
    if batch is not None:
        return _load_batch(file, batch, _read_references(request, len(batch.members)), request)

    loaded = _load_files(file, {stem_of(file.path.name): file.path}, request)
    [instance] = loaded.instances
    [instance.name] = request.names(["0"])
    # A table of many instances in a form that is not known here could pass for one instance.
    file.warn(f"the set has only one instance, of {instance.cities} cities.")
    return loaded


def _load_archive(archive: Archive, request: _Request) -> InstanceSet:
    array_name = archive.find_instances() if request.points is None else request.points
    file, data = archive.read(array_name)
    batch = read_batch(file, data)
    count = len(batch.members)

    if request.references in archive.names:
        references_file, data = archive.read(request.references)
        return _load_batch(file, batch, read_lengths(references_file, data, count), request)
    path = request.references_path
    if path is not None and not os.path.exists(path):
        raise InputError(
            f"`references` is {request.references!r}, which is neither a file nor one of the "
            f"arrays {list_names(archive.names)}"
        )
    return _load_batch(file, batch, _read_references(request, count), request)


def _load_batch(
    file: InputFile, batch: Batch, references: list[float] | None, request: _Request
) -> InstanceSet:
    if request.columns is not None:
        raise file.error("this form of set has no columns to choose from. Give it no `columns`")
    names = request.names([str(index) for index in range(len(batch.members))])
    instances = make_instances(file, batch, names, request.scale, has_fractions(references))
    if references is not None:
        file.pending_warnings.pop(TOUR_WARNING, None)
    elif batch.tours is not None:
        lengths = [
            float(length_in_own_units(instance, instance.tour_length(tour)))
            for instance, tour in zip(instances, batch.tours, strict=True)
        ]
        check_positive(lengths, names)
        return InstanceSet(instances, lengths)
    return _with_references(instances, references, request.scale)


def _load_files(place: InputFile, files: dict[str, Path], request: _Request) -> InstanceSet:
    """Return the set of these files, which each hold one instance and are given by their stems."""
    _check_names_no_array(place, request)
    stems = list(files)
    references = _read_references(request, len(stems), stems)
    instances, messages = load_files(
        list(files.values()), request.scale, request.columns, has_fractions(references)
    )
    for instance, name in zip(instances, request.names(stems), strict=True):
        instance.name = name
    instance_set = _with_references(instances, references, request.scale)
    for message in messages:
        warnings.warn(message, stacklevel=2)
    return instance_set


def _read_references(
    request: _Request, count: int, stems: list[str] | None = None
) -> list[float] | None:
    path = request.references_path
    return None if path is None else read_references(path, count, stems)


def _with_references(
    instances: list[Instance], references: list[float] | None, scale: float | None
) -> InstanceSet:
    """Return the set, with the references checked and multiplied by the user's scale."""
    if references is None:
        return InstanceSet(instances, None)
    names = [instance.name for instance in instances]
    check_positive(references, names)
    factor = scale or 1
    check_are_lengths(references, instances, factor)
    scaled = [reference * factor for reference in references]
    check_positive(scaled, names)  # A tiny reference may have become 0.
    return InstanceSet(instances, scaled)


def _check_names_no_array(file: InputFile, request: _Request) -> None:
    if request.points is not None:
        raise file.error("this is no .npz file, so it has no array for `points` to name. Remove it")
