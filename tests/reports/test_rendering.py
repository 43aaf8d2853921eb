"""Figures are drawn by workers where that is safe, and in the main process otherwise.

Each test runs a script without a `__main__` guard, because a test runner has threads of its own.
"""

import fcntl
import subprocess
import sys
import textwrap
import time

import psutil
import pytest

# The script has two cores on any host. Its figure's "SVG" is the ID of the process that drew it.
PRELUDE = """
import fcntl, multiprocessing, os, signal, sys, threading, time
from mmas_reports import rendering
from mmas_reports.figures.images import FigureImages
from mmas_reports.rendering import FigurePool

os.sched_getaffinity = lambda _: {0, 1}
rendering.render = lambda draw: FigureImages(svg=draw(), pdf=b"")
MAIN_PROCESS = os.getpid()

def drawer(draw=os.getpid):
    with FigurePool() as pool:
        return "main" if pool.submit(draw).images().svg == os.getpid() else "worker"
"""


def command(folder, body):
    script = folder / "script.py"
    script.write_text(PRELUDE + textwrap.dedent(body))
    return [sys.executable, "-P", script]


def run(folder, body):
    return subprocess.run(command(folder, body), cwd=folder, capture_output=True, timeout=120)


def printed_by(folder, body):
    done = run(folder, body)
    assert (done.returncode, done.stderr) == (0, b"")
    return done.stdout.decode().split()


def is_running(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_workers_draw_for_each_report_and_do_not_run_the_script_again(tmp_path):
    body = """
        print("once")
        print(drawer(), drawer(), len(multiprocessing.active_children()))
    """
    assert printed_by(tmp_path, body) == ["once", "worker", "worker", "0"]


def test_the_main_process_draws_where_there_can_be_no_workers(tmp_path):
    body = """
        from unittest.mock import patch

        with patch("os.sched_getaffinity", return_value={0}):
            print(drawer())

        with patch("mmas_reports.rendering.ProcessPoolExecutor", side_effect=NotImplementedError):
            print(drawer())

        with patch("threading.Thread.start", side_effect=RuntimeError):
            print(drawer())

        real_fork = os.fork
        def fork_only_once():
            if multiprocessing.active_children():
                raise BlockingIOError
            return real_fork()
        with patch("os.fork", fork_only_once):
            print(drawer(), flush=True)

        daemon = multiprocessing.get_context("fork").Process(target=lambda: print(drawer()))
        daemon.daemon = True
        daemon.start()
        daemon.join()

        threading.Thread(target=time.sleep, args=[600], daemon=True).start()
        print(drawer(), len(multiprocessing.active_children()))
    """
    assert printed_by(tmp_path, body) == ["main"] * 6 + ["0"]


def test_the_main_process_draws_every_figure_that_a_broken_pool_owes(tmp_path):
    body = """
        def kill_a_worker():
            if os.getpid() != MAIN_PROCESS:
                os.kill(os.getpid(), signal.SIGKILL)
            return os.getpid()

        def keep_a_worker_busy():
            if os.getpid() != MAIN_PROCESS:
                time.sleep(600)
            return os.getpid()

        signal.signal(signal.SIGTERM, lambda *_: None)  # which the busy worker must not inherit
        with FigurePool() as pool:
            figures = [pool.submit(draw) for draw in (keep_a_worker_busy, kill_a_worker, os.getpid)]
            figures[1].images()
            figures.append(pool.submit(os.getpid))
            print(*[figure.images().svg == MAIN_PROCESS for figure in figures])
    """
    assert printed_by(tmp_path, body) == ["True"] * 4


def test_a_fault_in_a_figure_is_raised_in_the_main_process(tmp_path):
    body = """
        def faulty():
            raise ValueError(os.getpid() == MAIN_PROCESS)

        drawer(faulty)
    """
    errors = run(tmp_path, body).stderr.decode()
    assert errors.count("Traceback") == 1
    assert "in faulty" in errors
    assert errors.endswith("ValueError: True\n")


def test_no_worker_outlives_a_killed_parent_or_keeps_its_lock(tmp_path):
    """One of the two workers is drawing when the parent is killed, and the other is idle."""
    body = """
        def slow():
            print("drawing", flush=True)
            time.sleep(600)

        journal = open("runs.jsonl", "w")
        fcntl.flock(journal, fcntl.LOCK_EX)
        drawer(slow)
    """
    with subprocess.Popen(command(tmp_path, body), cwd=tmp_path, stdout=subprocess.PIPE) as parent:
        try:
            assert parent.stdout.readline() == b"drawing\n"
            workers = psutil.Process(parent.pid).children()
        finally:
            parent.kill()
    assert len(workers) == 2

    deadline = time.monotonic() + 30
    while any(map(is_running, workers)) and time.monotonic() < deadline:
        time.sleep(0.01)
    survivors = list(filter(is_running, workers))
    for worker in survivors:
        worker.kill()
    assert not survivors
    with (tmp_path / "runs.jsonl").open() as journal:
        try:
            fcntl.flock(journal, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            pytest.fail("the killed parent's lock is still held")
