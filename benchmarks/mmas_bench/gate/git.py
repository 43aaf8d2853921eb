"""This module reads revisions and their history from a git checkout, and never writes to it."""

import os
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

from mmas_core import InputError

_SHORT_COMMIT_DIGITS = 10


@dataclass(frozen=True)
class Revision:
    """A version of the source that can be built."""

    label: str  # its name in messages and in the comparison
    checkout: Path  # the top folder of the git checkout
    commit: str | None  # None for the uncommitted tree: the files as they are


@dataclass(frozen=True)
class RangeCommit:
    """A commit in a range of history."""

    hash: str
    parents: tuple[str, ...]
    date: str  # the author's, as YYYY-MM-DD
    subject: str

    @property
    def short_hash(self) -> str:
        """The first digits of the hash."""
        return self.hash[:_SHORT_COMMIT_DIGITS]


def find_revision(name: str) -> Revision:
    """Return the revision that a name stands for. Raise InputError if there is none.

    A dot, or the folder of a checkout, stands for that checkout's uncommitted tree. Any other name
    is looked up by git, in the checkout that holds the current folder.
    """
    if os.path.isdir(name) and (name == "." or Path(name, ".git").exists()):
        return Revision("the uncommitted tree", _top_of_checkout(Path(name), name), commit=None)
    checkout = _top_of_checkout(Path(), name)
    as_commit = f"{name}^{{commit}}"  # git's notation for the commit that a name leads to
    output = _git(checkout, "rev-parse", "--verify", "--quiet", "--end-of-options", as_commit)
    if not output:
        raise InputError(f"{name} is neither a folder with runs.jsonl nor a git revision")
    commit = output.decode().strip()
    if commit.startswith(name):
        return Revision(name, checkout, commit)
    return Revision(f"{name} ({commit[:_SHORT_COMMIT_DIGITS]})", checkout, commit)


def commits_between(first: Revision, last: Revision) -> list[RangeCommit]:
    """Return the commits that descend from `first` and lead to `last`, with parents first.

    The list ends with `last`. It is empty unless `first` is an ancestor of `last`.
    """
    # Unlike `git log`, this command ignores the user's settings for how a log is shown.
    options = ["--ancestry-path", "--topo-order", "--reverse", "--format=%P%n%as%n%s."]
    output = _git(last.checkout, "rev-list", *options, f"{first.commit}..{last.commit}", "--")
    lines = (output or b"").decode(errors="replace").split("\n")
    commits = []
    for start in range(0, len(lines) - 1, 4):
        heading, parents, date, subject = lines[start : start + 4]
        commit_hash = heading.removeprefix("commit ")
        # The full stop in the format keeps git from dropping the line of an empty subject.
        commits.append(RangeCommit(commit_hash, tuple(parents.split()), date, subject[:-1]))
    return commits


def export(revision: Revision, folder: Path) -> None:
    """Copy a revision's files into a new folder."""
    if revision.commit:
        _export_commit(revision.checkout, revision.commit, folder)
    else:
        _export_uncommitted_tree(revision.checkout, folder)


def _git(folder: Path, *arguments: str, index_file: Path | None = None) -> bytes | None:
    """Run git in a folder. Return what it prints, or None if it fails."""
    environment = dict(os.environ)
    if index_file:
        environment["GIT_INDEX_FILE"] = str(index_file)
    command = ["git", "-C", str(folder), *arguments]
    completed = subprocess.run(command, capture_output=True, env=environment)
    return completed.stdout if completed.returncode == 0 else None


def _top_of_checkout(folder: Path, name: str) -> Path:
    """Return the top of the checkout that holds the folder. `name` is for the error message."""
    output = _git(folder, "rev-parse", "--show-toplevel")
    if not output:
        raise InputError(
            f"cannot look up the revision {name}, because this folder is not in a git checkout"
        )
    return Path(os.fsdecode(output.removesuffix(b"\n")))


def _export_commit(checkout: Path, commit: str, folder: Path) -> None:
    """Copy a commit's files through a temporary git index, which leaves the checkout's alone."""
    index_file = folder.with_name("index")
    _git(checkout, "read-tree", commit, index_file=index_file)
    _git(checkout, "checkout-index", "--all", f"--prefix={folder}/", index_file=index_file)


def _export_uncommitted_tree(checkout: Path, folder: Path) -> None:
    """Copy every file that git tracks, and every other file that it does not ignore."""
    listing = _git(checkout, "ls-files", "-z", "--cached", "--others", "--exclude-standard") or b""
    for name in os.fsdecode(listing).split("\0"):
        if (checkout / name).is_file():  # a tracked file may have been deleted
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(checkout / name, folder / name)
