"""`python -m publish.host_set FOLDER`: measures this CPU for the docs, and keeps the records."""

import sys
from pathlib import Path

from mmas_bench.cli.common import clear_errors, fail
from mmas_bench.workflow.running import run_and_report
from mmas_core import InputError, build_info
from publish.kept import DOCS, HOST_SET, keep


def main(folder: Path) -> None:
    commit = build_info()["commit"]
    if not commit or commit.endswith("-dirty"):
        raise InputError("published figures must be of a commit: commit your changes first")
    files = {study: str(DOCS / "studies" / f"{study}.toml") for study in HOST_SET}
    for study, file in files.items():  # so that a missing program or instance shows at once
        run_and_report(file, folder / study, dry_run=True)
    for study, file in files.items():
        if problem := run_and_report(file, folder / study):
            fail(f"{study} in {folder}: {problem}")
    # Only now, since keeping one study would make the checkout dirty for the next.
    for study in HOST_SET:
        keep(study, [folder / study])


if __name__ == "__main__":
    with clear_errors():
        main(Path(sys.argv[1]))
