"""Two hosts and a hub, each with its own network, host name and folder. One link is cut."""

import json
import os
import shutil
import subprocess
import sys
import time

import pytest

from support import COMMAND, read_records, wait_until, write_study

pytest.importorskip("distributed", reason="needs the extra `cluster`")
pytestmark = pytest.mark.slow

SCHEDULER = "tcp://10.77.0.1:8786"
DASK = [sys.executable, "-P", "-m", "dask"]
STATED_SECONDS = 10  # in docs/studies.md


class Network:
    """Each namespace lives as long as its processes, so none outlasts the test."""

    def __init__(self, folder):
        self.folder, self.holders, self.processes = folder, {}, []

    def build(self):
        self.add("hub")
        self.ip("hub", "link add hub type bridge", "addr add 10.77.0.1/24 dev hub")
        self.ip("hub", "link set hub up")
        self.start("hub", *DASK, "scheduler", "--host", "10.77.0.1", "--no-dashboard")
        for number, name in enumerate(("left", "right"), start=2):
            pair = f"link add {name} type veth peer name eth0 netns {self.add(name)}"
            self.ip("hub", pair, f"link set {name} master hub up")
            self.ip(name, f"addr add 10.77.0.{number}/24 dev eth0", "link set eth0 up")
            self.start(name, *DASK, "worker", SCHEDULER, "--no-nanny", "--no-dashboard")
        ready = f"import distributed as d; d.Client({SCHEDULER!r}, timeout=99).wait_for_workers(2)"
        assert self.start("hub", sys.executable, "-c", ready).wait(timeout=180) == 0

    def add(self, name):
        (self.folder / name).mkdir()
        hold = f"import socket, sys; socket.sethostname({name!r}); print(flush=True); input()"
        command = ["unshare", "--net", "--uts", sys.executable, "-c", hold]
        holder = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.processes.append(holder)
        if not holder.stdout.readline():
            pytest.skip("network namespaces are not allowed here")
        self.holders[name] = holder.pid
        self.ip(name, "link set lo up")
        return holder.pid

    def start(self, name, *command, **options):
        entering = ["nsenter", "--net", "--uts", f"--target={self.holders[name]}"]
        own = dict.fromkeys(("TMPDIR", "XDG_CACHE_HOME"), str(self.folder / name))
        options |= {"cwd": self.folder / name, "env": os.environ | own}
        self.processes.append(subprocess.Popen([*entering, *map(str, command)], **options))
        return self.processes[-1]

    def ip(self, name, *commands):
        for command in commands:
            if self.start(name, "ip", *command.split()).wait():
                pytest.skip(f"`ip {command}` is not possible here")


@pytest.fixture
def network(tmp_path):
    if not all(map(shutil.which, ("ip", "unshare", "nsenter"))):
        pytest.skip("needs ip, unshare and nsenter")
    network = Network(tmp_path)
    try:
        network.build()
        yield network
    finally:
        for process in network.processes:
            process.kill()
            process.wait()


@pytest.mark.parametrize("is_split", [False, True])
def test_a_cut_link_loses_no_run_and_is_noticed_in_the_stated_time(network, is_split):
    hub = network.folder / "hub"
    study = write_study(hub, instances=["uniform-30", "uniform-31"], runs=6, baseline="serial")
    words = [*COMMAND, "run", study, "--out", hub, "--no-report", "--scheduler", SCHEDULER]
    words += ["--split"] * is_split

    def recorded():
        text = (hub / "runs.jsonl").read_text() if (hub / "runs.jsonl").exists() else ""
        return [json.loads(line) for line in text.split("\n")[:-1]]

    def indices(*hosts):
        return {r["index"] for r in read_records(hub) if r["host"]["name"] in hosts}

    running = network.start("hub", *words, stderr=subprocess.PIPE, text=True)
    wait_until(lambda: any(run["host"]["name"] == "left" for run in recorded()))
    network.ip("hub", "link set left nomaster")  # packets vanish, and neither end is told
    cut, before = time.monotonic(), recorded()
    assert any("left has no Dask worker left" in line for line in running.stderr)
    assert STATED_SECONDS - 2 < time.monotonic() - cut < STATED_SECONDS + 8
    assert running.wait(timeout=300) == (0 if is_split else 1)
    assert read_records(hub)[: len(before)] == before
    assert indices("left") < set(range(24))
    assert indices("right", *["left"] * is_split) == set(range(24))
    if not is_split:
        network.ip("hub", "link set left master hub")
        network.start("left", *DASK, "worker", SCHEDULER, "--no-nanny", "--no-dashboard")
        wait_until(lambda: network.start("hub", *words).wait() == 0 and len(indices("left")) == 24)
        assert read_records(hub)[: len(before)] == before
