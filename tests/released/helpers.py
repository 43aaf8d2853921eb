"""What the programs written against each release share."""

from support import cli


def keys_in(value, path=""):
    """Every key at every depth, as paths such as `rows.ratio`."""
    if isinstance(value, list):
        return {key for item in value for key in keys_in(item, path)}
    if not isinstance(value, dict):
        return set()
    return {k for key, item in value.items() for k in {path + key, *keys_in(item, f"{path}{key}.")}}


def succeeded(*arguments, **options):
    done = cli(*arguments, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout
