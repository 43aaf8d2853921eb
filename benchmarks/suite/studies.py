"""Running a study through the command line, for what the Python API does not measure."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any


def run_study(**keys: object) -> list[dict[str, Any]]:
    """The records of a study with these keys."""
    study = "\n".join(f"{key} = {json.dumps(value)}" for key, value in keys.items())
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.toml").write_text(study)
        command = [sys.executable, "-m", "mmas_bench", "run", "study.toml", "--out", "."]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        if "unknown key" in done.stderr or "unknown contender" in done.stderr:
            raise NotImplementedError(f"this commit is too old: {done.stderr}")
        if done.returncode != 0:
            raise RuntimeError(done.stderr)
        return [json.loads(line) for line in Path(folder, "runs.jsonl").read_text().splitlines()]
