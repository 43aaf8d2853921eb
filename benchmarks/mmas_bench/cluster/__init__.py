"""Running a study on the hosts of a Dask cluster. Only `--scheduler` loads Dask."""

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
    if importlib.util.find_spec("distributed") is None:
        raise InputError('--scheduler needs Dask: in the checkout, run pip install ".[cluster]"')
    from mmas_bench.cluster.connection import connect
    from mmas_bench.cluster.dispatch import ClusterExecutor

    instances = load_instances(study)
    with connect(address) as cluster:
        yield ClusterExecutor(cluster, study, instances, acotsp, split, console)
