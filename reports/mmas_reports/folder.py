"""The report's folder."""

import os
from pathlib import Path

_MANIFEST = ".mmas-bench-report"


def replace_files(folder: Path, files: dict[str, bytes]) -> None:
    """An earlier report's other files would mislead, so they go. The user's own stay."""
    folder.mkdir(parents=True, exist_ok=True)
    manifest = folder / _MANIFEST
    earlier = set(manifest.read_text(errors="replace").split("\n")) if manifest.is_file() else set()
    for path in folder.iterdir():
        if path.name in earlier - files.keys():
            path.unlink()
    for name, content in {_MANIFEST: "\n".join(files).encode(), **files}.items():
        # Whole or not at all, should the disk fill up.
        unfinished = folder / f"{_MANIFEST}.part"
        try:
            unfinished.write_bytes(content)
            os.replace(unfinished, folder / name)
        except OSError as error:
            unfinished.unlink(missing_ok=True)
            raise OSError(error.errno, error.strerror, str(folder / name)) from error
