"""A real scheduler and worker that speak TLS, on loopback."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from support import cli, read_records, wait_until, write_study

pytest.importorskip("distributed", reason="needs the extra `cluster`")


def certified(folder, name):
    """Dask's settings for a certificate that is its own authority."""
    if not shutil.which("openssl"):
        pytest.skip("needs openssl")
    key, cert = str(folder / f"{name}.key"), str(folder / f"{name}.pem")
    request = f"openssl req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN={name}"
    subprocess.run([*request.split(), "-keyout", key, "-out", cert], check=True)
    files = {"CA_FILE": cert}
    for role in ("CLIENT", "SCHEDULER", "WORKER"):
        files |= {f"{role}__CERT": cert, f"{role}__KEY": key}
    return os.environ | {f"DASK_DISTRIBUTED__COMM__TLS__{k}": v for k, v in files.items()}


@pytest.mark.slow
def test_a_study_runs_over_tls_and_a_strangers_certificate_is_explained(tmp_path):
    ours, file, processes = certified(tmp_path, "ours"), tmp_path / "scheduler.json", []
    common = "--host 127.0.0.1 --protocol tls --no-dashboard --dashboard-address 127.0.0.1:0"
    try:
        for role in ("scheduler --port 0", "worker --no-nanny"):
            command = [sys.executable, "-m", "dask", *role.split(), *common.split()]
            processes.append(subprocess.Popen([*command, "--scheduler-file", file], env=ours))
            wait_until(lambda: file.exists() and file.read_text().strip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        words = "run", write_study(tmp_path), "--out", tmp_path, "--no-report", "--scheduler"
        refused = cli(*words, address, env=certified(tmp_path, "theirs"))
        assert (refused.returncode, refused.stderr.count("\n")) == (2, 1)
        assert "check both sides' certificates" in refused.stderr
        refused = cli(*words, address.replace("tls:", "tcp:"))
        assert (refused.returncode, refused.stderr.count("\n")) == (2, 1)
        assert "starts with tls://" in refused.stderr
        assert cli(*words, address, env=ours).returncode == 0
        assert {record["status"] for record in read_records(tmp_path)} == {"ok"}
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.parametrize(
    ("scheme", "cause"),
    [("tls", "TLS needs certificates"), ("http", "a web address"), ("ftp", "no Dask scheduler")],
)
def test_an_address_that_cannot_work_gets_one_line(tmp_path, scheme, cause):
    address = f"{scheme}://127.0.0.1:1"
    refused = cli("run", write_study(tmp_path), "--out", tmp_path, "--scheduler", address)
    assert (refused.returncode, refused.stderr.count("\n")) == (2, 1)
    assert cause in refused.stderr
