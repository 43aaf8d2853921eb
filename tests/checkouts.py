"""A git checkout that a test makes commits in."""

import subprocess


class Checkout:
    def __init__(self, folder):
        self.folder = folder
        folder.mkdir(exist_ok=True)
        self.git("init", "-q")

    def git(self, *words):
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
        return subprocess.check_output(["git", *identity, *words], cwd=self.folder, text=True)

    def commit(self, subject):
        """Commit all files, and return the commit's hash."""
        self.git("add", "--all")
        self.git("commit", "-q", "--allow-empty", "--allow-empty-message", "-m", subject)
        return self.git("rev-parse", "HEAD").strip()

    def edit(self, name, old, new):
        path = self.folder / name
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new, 1))

    def state(self):
        """All that a command which leaves the checkout alone must keep."""
        commands = (["status", "--porcelain", "--ignored"], ["diff"], ["reflog"], ["for-each-ref"])
        return [self.git(*words) for words in commands]
