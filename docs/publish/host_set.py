"""`python -m publish.host_set FOLDER`: measures this CPU for the docs, and keeps the records."""

import sys
from pathlib import Path

from mmas_bench.cli.common import exiting_on_errors, fail
from mmas_bench.workflow.running import run_and_report
from mmas_core import InputError, build_info
from publish.kept import DOCS, HOST_SET, keep


def main(folder: Path) -> None:
    """Run each study of the set into `folder`, and keep the records if all of them succeed."""
    commit = build_info()["commit"]
    if not commit or commit.endswith("-dirty"):
        raise InputError("published figures must be of a commit: commit your changes first")
    files = {study: str(DOCS / "studies" / f"{study}.toml") for study in HOST_SET}
    # The dry runs come first, so that a missing program or instance shows at once.
    for study, file in files.items():
        run_and_report(file, folder / study, dry_run=True)
    for study, file in files.items():
        problem = run_and_report(file, folder / study)
        if problem:
            fail(f"{study} in {folder}: {problem}")
    # Records are kept only now, because that makes the checkout dirty for the next study.
    for study in HOST_SET:
        keep(study, [folder / study])


if __name__ == "__main__":
    with exiting_on_errors():
        main(Path(sys.argv[1]))
