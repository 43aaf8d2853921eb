"""This module says what a comparison did not run, and how its two sides were built differently."""

from collections.abc import Collection
from pathlib import Path

from mmas_bench.gate.builds import BuiltRevision
from mmas_bench.records.record import Build, Header
from mmas_core.parameters import ISAS
from mmas_results import notes


def isas_not_run(base: Header, new: Header) -> list[str]:
    """Return the instruction sets that the host of either side is known to lack."""
    known = [side.host.isas for side in (base, new) if side.host.isas]
    return [isa for isa in ISAS if any(isa not in isas for isas in known)]


def notes_on_conditions(base: Header, new: Header) -> list[notes.Note]:
    """Return notes on the compilers of the two sides, and on what their hosts could not run."""
    found = _notes_on_compilers(base.build, new.build)
    isas = isas_not_run(base, new)
    if isas:
        found.append(notes.IsasNotRun(tuple(isas)))
    return found


def notes_on_builds(
    base: BuiltRevision, new: BuiltRevision, isas_in_rows: Collection[str | None]
) -> list[notes.GateNote]:
    """Return notes on the changes between two builds that the comparison cannot show."""
    found: list[notes.GateNote] = []
    changed_files = []
    for isa in ISAS:
        if isa not in isas_in_rows:
            changed_files += _changed_files(base.folder, new.folder, f"{isa}.c")
    if changed_files:
        found.append(notes.ChangedCodeNotRun(tuple(changed_files)))

    is_built_alike = (base.compiler, base.flags) == (new.compiler, new.flags)
    if base.variables != new.variables and is_built_alike:
        found.append(notes.VariablesChangedNothing())
    return found


def _notes_on_compilers(base: Build, new: Build) -> list[notes.Note]:
    """Return a note if the sides' compilers or flags are known to differ."""
    if base.compiler and new.compiler and base.compiler != new.compiler:
        return [notes.CompilersDiffer(base.compiler, new.compiler)]
    if base.flags and new.flags and base.flags != new.flags:
        base_words = base.flags.replace(";", "").split()
        new_words = new.flags.replace(";", "").split()
        only_base = [word for word in dict.fromkeys(base_words) if word not in new_words]
        only_new = [word for word in dict.fromkeys(new_words) if word not in base_words]
        return [notes.FlagsDiffer(tuple(only_base), tuple(only_new))]
    return []


def _changed_files(base_folder: Path, new_folder: Path, name: str) -> list[str]:
    """Return the paths of the source files of this name that differ between two builds."""
    base = _contents(base_folder, name)
    new = _contents(new_folder, name)
    return [path for path in sorted(base.keys() | new.keys()) if base.get(path) != new.get(path)]


def _contents(folder: Path, name: str) -> dict[str, bytes]:
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob(name)}
