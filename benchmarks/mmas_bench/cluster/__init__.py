"""This package runs a study on the hosts of a Dask cluster. Only `--scheduler` loads Dask."""

import contextlib
import importlib.util
from collections.abc import Iterator

from rich.console import Console

from mmas_bench.measure.local import StudyExecutor
from mmas_bench.study.instances import load_instances
from mmas_bench.study.keys import Study
from mmas_core import InputError


@contextlib.contextmanager
def cluster_executor(
    address: str, study: Study, acotsp: str | None, split: bool, console: Console
) -> Iterator[StudyExecutor]:
    """Connect to the Dask scheduler at `address`, and yield an executor for the study.

    With `split`, the hosts share the study among them. Otherwise each host runs all of it.
    """
    if importlib.util.find_spec("distributed") is None:
        raise InputError(
            "--scheduler needs Dask, which is not installed. In mmas-bench's source folder, run "
            '`pip install ".[cluster]"`'
        )
    # These modules import Dask, which is optional.
    from mmas_bench.cluster.connection import connect
    from mmas_bench.cluster.dispatch import ClusterExecutor

    instances = load_instances(study)
    with connect(address) as cluster:
        yield ClusterExecutor(cluster, study, instances, acotsp, split, console)
