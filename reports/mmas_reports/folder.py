"""The report's folder."""

from pathlib import Path

from mmas_core.files import write_atomically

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
        write_atomically(folder / name, content)
