"""This module reads a set whose instances are the files in a folder, or those of a pattern.

Hidden files, tours and the file of references are passed over. Any other file must be an instance,
because a set that silently lacks one would give another mean.
"""

import glob
import os
import re
import warnings
from collections.abc import Iterator
from pathlib import Path

from mmas_core.errors import InputError
from mmas_core.instances.input_file import InputFile
from mmas_core.instances.instance import Instance
from mmas_core.instances.lookup import load_in_own_units
from mmas_core.instances.rounding import warning_for_points
from mmas_core.instances.sets.batch import Batch
from mmas_core.instances.sets.refusals import check_instance_count, check_is_no_pickle
from mmas_core.instances.sets.units import make_instances
from mmas_core.text import read_bytes

_HIDDEN_PREFIXES = (".", "~$")  # Excel names its lock files with the second.
_HIDDEN_NAMES = ("thumbs.db", "desktop.ini", "__macosx", "__pycache__")
_TOUR_SUFFIXES = (".tour", ".sol")
_TOUR_SECTION = re.compile(rb"^[ \t]*TOUR_SECTION", re.IGNORECASE | re.MULTILINE)
_INSTANCE_SECTION = re.compile(rb"(?:NODE_COORD|EDGE_WEIGHT)_SECTION", re.IGNORECASE)
_DIGITS = re.compile("([0-9]+)")
_PATTERN_HINT = 'To leave it out of the set, give a pattern such as "data/*.tsp" as the `file`'


def find_files(folder: Path, source: str, references: Path | None) -> dict[str, Path]:
    """Return the instance files of a folder or a pattern by their stems, in natural order."""
    place = InputFile(folder / source)
    paths = []
    for path in _candidates(folder, source):
        if not _is_passed_over(path, references):
            paths.append(path)
            check_instance_count(place, len(paths))

    files: dict[str, Path] = {}
    for path in sorted(paths, key=_natural_order):
        if not os.path.isfile(path):
            kind = "a folder" if os.path.isdir(path) else "not a readable file"
            raise InputError(f"{path} is {kind}, so it is no instance. {_PATTERN_HINT}")
        if _holds_only_a_tour(path):
            continue
        stem = stem_of(path.name)
        if stem in files:
            raise InputError(
                f"{files[stem]} and {path} would both be named {stem!r}. Rename or remove one"
            )
        files[stem] = path
    if not files:
        raise place.error("found no instance files")
    return files


def stem_of(file_name: str) -> str:
    """Return a file's name without its folders, its suffix and `.gz`."""
    return Path(file_name.removesuffix(".gz")).stem


def load_files(
    paths: list[Path], scale: float | None, columns: str | None, wants_fractions: bool
) -> tuple[list[Instance], list[str]]:
    """Return each file's instance, and one warning of each kind that the files gave.

    With `wants_fractions` and no `scale`, points get a scale unless their file prescribes rounding.
    """
    instances = []
    messages_by_kind: dict[str, list[str]] = {}
    for path in paths:
        try:
            instance, messages = _load_file(path, scale, columns, wants_fractions)
        except InputError as error:
            if len(paths) == 1:
                raise
            raise InputError(f"{str(error).removesuffix('.')}. {_PATTERN_HINT}") from error
        instances.append(instance)
        for message in messages:
            kind = _DIGITS.sub("", message.replace(str(path), ""))
            messages_by_kind.setdefault(kind, []).append(message)

    summaries = []
    for first, *others in messages_by_kind.values():
        remark = f" ({len(others) + 1} files of the set have this warning.)" if others else ""
        summaries.append(first + remark)
    return instances, summaries


def _load_file(
    path: Path, scale: float | None, columns: str | None, wants_fractions: bool
) -> tuple[Instance, list[str]]:
    """Return a file's instance and its warnings, which are not issued."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        instance, layout = load_in_own_units(path, scale, columns)
    messages = [str(warning.message) for warning in caught or []]

    is_unscaled = scale is None and instance.unit == 1
    may_be_scaled = is_unscaled and instance.rule.startswith("EUC") and layout != "TSPLIB"
    if not wants_fractions or not may_be_scaled or instance.points is None:
        return instance, messages
    outdated = warning_for_points(instance.points, instance.rule)
    if outdated:
        messages = [message for message in messages if not message.endswith(outdated)]
    batch = Batch([instance.points])
    [instance] = make_instances(InputFile(path), batch, [instance.name], None, wants_fractions)
    return instance, messages


def _candidates(folder: Path, source: str) -> Iterator[Path]:
    """Yield what is in the folder `source`, or else the files that match `source`."""
    path = folder / source
    if os.path.isdir(path):
        try:
            with os.scandir(path) as entries:
                yield from (Path(entry.path) for entry in entries)
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from error
        return
    # With `root_dir`, brackets in the name of the study's own folder are not part of the pattern.
    for match in glob.iglob(source, root_dir=folder, recursive=True):
        if not os.path.isdir(folder / match):
            yield folder / match


def _is_passed_over(path: Path, references: Path | None) -> bool:
    name = path.name.lower()
    if name.startswith(_HIDDEN_PREFIXES) or name in _HIDDEN_NAMES:
        return True
    if name.removesuffix(".gz").endswith(_TOUR_SUFFIXES):
        return True
    if references is None or not os.path.exists(path) or not os.path.exists(references):
        return False
    return path.samefile(references)


def _holds_only_a_tour(path: Path) -> bool:
    """Return whether the file is a TSPLIB tour, whatever its name. Refuse it if it is a pickle."""
    data = read_bytes(path)
    check_is_no_pickle(InputFile(path), data)
    return _INSTANCE_SECTION.search(data) is None and _TOUR_SECTION.search(data) is not None


def _natural_order(path: Path) -> tuple[list[str | int], str]:
    """Return a sort key that ignores case and suffixes, and puts tsp2 before tsp10."""
    text = str(path.parent / stem_of(path.name)).casefold()
    # The split puts the numbers at the odd places.
    parts = [int(part) if index % 2 else part for index, part in enumerate(_DIGITS.split(text))]
    return parts, str(path)
