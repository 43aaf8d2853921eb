import os
import subprocess

import pandas as pd

from mmas_bench.analysis.history import in_order_of_ancestry


def test_a_rebased_commit_follows_its_parent_and_a_lost_one_keeps_its_date(tmp_path):
    def git(*words, date="2020-01-01"):
        dates = dict.fromkeys(("GIT_AUTHOR_DATE", "GIT_COMMITTER_DATE"), f"{date}T00:00:00")
        command = ["git", "-C", tmp_path, "-c", "user.name=a", "-c", "user.email=a@b", *words]
        return subprocess.check_output(command, env=os.environ | dates, text=True).strip()

    git("init", "--quiet")
    dates, commits = ["2022-01-01", "2023-01-01", "2021-01-01"], []
    for date in dates:
        git("commit", "--quiet", "--allow-empty", "--no-gpg-sign", "--message=change", date=date)
        commits.append(git("rev-parse", "HEAD"))
    history = pd.DataFrame({"commit": [*commits, "f" * 40], "date": [*dates, "2019-01-01"]})
    ordered = in_order_of_ancestry(history, [tmp_path / "absent", tmp_path])
    assert list(ordered["commit"]) == ["f" * 40, *commits]
    assert list(in_order_of_ancestry(history, [tmp_path / "absent"])["date"]) == sorted(
        history["date"]
    )
