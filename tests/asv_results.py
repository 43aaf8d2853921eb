"""Folders of asv's results, and git repositories, with known content."""

import itertools
import json
import os
import subprocess

REFERENCE = "reference.Acotsp.track_time_per_iteration"
DAY = 86_400_000  # in milliseconds
FIRST_DATE = 1_767_268_800_000  # noon on 1 January 2026


def git(folder, *words, date="2020-01-01"):
    dates = dict.fromkeys(("GIT_AUTHOR_DATE", "GIT_COMMITTER_DATE"), f"{date}T00:00:00")
    command = ["git", "-C", folder, "-c", "user.name=a", "-c", "user.email=a@b", *words]
    return subprocess.check_output(command, env=os.environ | dates, text=True).strip()


def commit(folder, subject, date="2020-01-01"):
    git(folder, "commit", "--quiet", "--allow-empty", "--no-gpg-sign", "-m", subject, date=date)
    return git(folder, "rev-parse", "HEAD")


def repository(folder, subjects):
    """Make a repository with a commit for each subject, and return their hashes."""
    folder.mkdir(exist_ok=True)
    git(folder, "init", "--quiet")
    return [commit(folder, subject) for subject in subjects]


def hashes(count):
    """Return hashes that no repository knows."""
    return [f"{number:02x}" * 20 for number in range(count)]


def benchmark(values, unit="seconds", **parameters):
    """`values` has for each commit a number, or a list with one for each choice of parameters."""
    return {"values": values, "unit": unit, "parameters": parameters}


def save_results(folder, commits, benchmarks, machine="lab"):
    """Write the benchmarks' results in asv's format. The commits are a day apart."""
    (folder / machine).mkdir(parents=True)
    index = {
        name: {"unit": each["unit"], "param_names": list(each["parameters"]), "version": "1"}
        for name, each in benchmarks.items()
    }
    (folder / "benchmarks.json").write_text(json.dumps(index | {"version": 2}))
    for number, commit_hash in enumerate(commits):
        results = {}
        for name, each in benchmarks.items():
            literals = [list(map(repr, values)) for values in each["parameters"].values()]
            values = each["values"][number]
            if not hasattr(values, "__len__"):
                values = [values for _ in itertools.product(*literals)]
            results[name] = [list(values), literals, "1"]
        content = {
            "version": 2,
            "commit_hash": commit_hash,
            "date": FIRST_DATE + number * DAY,
            "env_name": "py",
            "params": {"machine": machine},
            "result_columns": ["result", "params", "version"],
            "results": results,
        }
        (folder / machine / f"{commit_hash[:8]}-py.json").write_text(json.dumps(content))
    return folder
