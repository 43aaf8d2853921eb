"""Where a series came from, and how to repeat it."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Provenance:
    """The facts about a series' study, host, build and programs. None stands for unknown."""

    study: str
    study_text: str
    series: str
    command: str  # a shell command that runs the study again

    runs: int
    failed_runs: int
    seeds: tuple[int, ...]
    started: tuple[str, str] | None  # the ISO times at which the first and the last run began

    hosts: tuple[str, ...]  # several only in a split study
    cpu: str
    physical_cores: int | None
    logical_cores: int | None
    usable_cores: int | None
    system: str | None
    python: str | None
    governors: tuple[str, ...]  # each that was seen, in order; empty if the host does not show it
    turbo_states: tuple[bool, ...]  # likewise

    version: str | None
    commit: str | None  # ends in "-dirty" if there were uncommitted changes
    compiler: str | None
    flags: str | None

    instance_hashes: dict[str, str]  # by name; a set has one for all its instances
    set_sizes: dict[str, int]  # the number of instances in each set
    program_hashes: dict[str, str | None]  # the SHA-256 of each contender that is no kernel
    file_hashes: dict[str, dict[str, str]]  # by contender and file, for those with several files

    @property
    def has_uncommitted_changes(self) -> bool:
        """Whether the code differed from its commit."""
        return self.commit is not None and self.commit.endswith("-dirty")
