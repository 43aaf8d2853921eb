"""This module asks git about the commits that asv measured, if their repository can be found."""

import re
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

# A full commit hash has 40 hexadecimal digits with SHA-1, and 64 with SHA-256.
_COMMIT_HASH = re.compile("[0-9a-f]{40,64}")
_ASV_SETTINGS_FILES = ("asv.conf.json", "asv.conf.jsonc")


@dataclass(frozen=True)
class Repository:
    """A git repository, which may know none of the measured commits."""

    folder: Path
    subjects: dict[str, str]  # of the measured commits that it knows, each after its ancestors

    def count_commits(self, earlier: str, later: str) -> int | None:
        """Return how many commits lead from `earlier` to `later`, the latter included.

        A merge counts as one commit, as it does for asv. Return None if a commit is unknown, or if
        `earlier` is no ancestor of `later`.
        """
        if earlier not in self.subjects or later not in self.subjects:
            return None
        options = ["--count", "--left-right", "--first-parent"]
        counts = _rev_list(self.folder, [*options, f"{earlier}...{later}", "--"]).split()
        if not counts or counts[0] != "0":
            return None
        return int(counts[1])


def find_repository(asv_folders: list[Path], commits: set[str]) -> Repository:
    """Return the repository that knows the most of these commits.

    It is sought around each results folder and the current folder, and where asv's settings say.
    """
    hashes = {commit for commit in commits if _COMMIT_HASH.fullmatch(commit)}
    best = Repository(Path(), {})
    for folder in _candidate_folders([*asv_folders, Path()]):
        subjects = _subjects(folder, hashes)
        if len(subjects) > len(best.subjects):
            best = Repository(folder, subjects)
        if len(best.subjects) == len(hashes):
            break
    return best


def in_order_of_ancestry(results: pd.DataFrame, repository: Repository) -> pd.DataFrame:
    """Return the results with each commit after its ancestors, as far as git knows them.

    asv stores the author's date, which a rebase does not change, so dates can give the wrong order.
    A commit that git does not know keeps its position by date.
    """
    by_date = list(results.sort_values("date", kind="stable")["commit"].unique())
    by_ancestry = list(repository.subjects)

    # The commits that git knows are rearranged among the positions that they have by date.
    positions = {commit: position for position, commit in enumerate(by_date)}
    known_positions = sorted(positions[commit] for commit in by_ancestry)
    positions.update(zip(by_ancestry, known_positions, strict=True))
    return results.sort_values(
        "commit", key=lambda commits: commits.map(positions), kind="stable", ignore_index=True
    )


def _candidate_folders(starts: list[Path]) -> Iterator[Path]:
    """Yield the folders themselves, and then those that asv's settings in or above them name."""
    yield from starts
    for start in map(Path.resolve, starts):
        for folder in (start, *start.parents):
            for name in _ASV_SETTINGS_FILES:
                yield from _folders_named_in(folder / name)


def _folders_named_in(settings_file: Path) -> list[Path]:
    """Return where asv's settings put the repository, or nothing if they cannot be read."""
    # Importing asv is slow, and a report without a history has no need of it.
    from asv.config import Config
    from asv.util import UserError

    try:
        settings = Config.load(str(settings_file))
    except (UserError, OSError, ValueError, TypeError):
        return []
    # If `repo` is a URL, asv keeps a clone of it under the project's name.
    return [settings_file.parent / str(name) for name in (settings.repo, settings.project)]


def _subjects(folder: Path, hashes: set[str]) -> dict[str, str]:
    """Return the subject of each commit that the repository around `folder` has, oldest first."""
    options = ["--date-order", "--reverse", "--encoding=UTF-8", "--format=%x00%H %s"]
    output = _rev_list(
        folder,
        [*options, "--ignore-missing", "--stdin"],
        "".join(f"{commit}\n" for commit in sorted(hashes)),
    )
    subjects = {}
    for entry in output.split("\0")[1:]:
        commit, _, subject = entry.partition("\n")[0].partition(" ")
        if commit in hashes:
            subjects[commit] = subject
    return subjects


def _rev_list(folder: Path, arguments: list[str], given: str = "") -> str:
    """Return the output of `git rev-list`, which is empty if there is no git or no repository."""
    command = ["git", "-C", str(folder), "rev-list", *arguments]
    try:
        output = subprocess.check_output(command, input=given.encode(), stderr=subprocess.DEVNULL)
    except (OSError, subprocess.CalledProcessError):
        return ""
    return output.decode(errors="replace")
