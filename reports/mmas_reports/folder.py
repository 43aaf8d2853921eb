"""This module writes a report's files into its folder, in place of an earlier report's."""

from pathlib import Path

from mmas_core.files import write_atomically

_MANIFEST = ".mmas-bench-report"  # lists the report's files, one on each line


def replace_files(folder: Path, contents_by_name: dict[str, bytes]) -> None:
    """Write the files, and delete an earlier report's other files, which would mislead.

    Files that no report wrote are the user's, and stay.
    """
    folder.mkdir(parents=True, exist_ok=True)
    manifest = folder / _MANIFEST
    if manifest.is_file():
        earlier_names = set(manifest.read_text(errors="replace").split("\n"))
        stale_names = earlier_names - contents_by_name.keys()
        for path in folder.iterdir():
            if path.name in stale_names:
                path.unlink()
    write_atomically(manifest, "\n".join(contents_by_name).encode())
    for name, content in contents_by_name.items():
        write_atomically(folder / name, content)
