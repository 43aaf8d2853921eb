"""How the kernels scale on the cores at hand, and what their serial share allows on more."""

import pandas as pd

from mmas_reports.exhibit import Row, estimate, table_of, text
from mmas_reports.formats import Table
from mmas_results.labels import algorithm_name
from publish.kept import host_of, series_of
from publish.results import by_kernel, cells_of, cpu_name, for_each_cpu

_INSTANCE, _CORES = "pr1002", 64


def scaling() -> list[Table]:
    return [*for_each_cpu(_measured)(), _predicted()]


def _measured(host: str) -> list[Table]:
    columns = {
        str(instance): cells_of(own, estimate("thread_scaling"))
        for instance, own in series_of(f"{host}/table1").table1.groupby("instance", sort=False)
    }
    return [by_kernel("One thread's time over that of several", columns, [])]


def _predicted() -> Table:
    host = host_of("serial-share")
    rows = pd.concat(series_of(name).main for name in (f"{host}/table1", "serial-share"))
    rows = rows[rows["instance"] == _INSTANCE].dropna(subset="serial_percent")
    labels = {"Kernel": lambda row: algorithm_name(row["algorithm"])}
    numbers = {
        "Iterations": text("iterations"),
        "Ants": text("ants"),
        "On 2 cores": estimate("over_one_thread"),
        "Serial share (%)": estimate("serial_percent"),
        f"Predicted on {_CORES} cores, at most": _amdahl,
    }
    notes = [
        "Serial share: the CPU time outside the parallel region, over all of it, on two threads.",
        "The prediction is Amdahl's law for that share, with no more cores at work than there are "
        "ants. Nothing has checked it, and it leaves out barriers, uneven loads and memory.",
    ]
    title = f"{cpu_name(host)}. Speed-up over one thread on {_INSTANCE}"
    return table_of(title, rows, labels, numbers, notes)


def _amdahl(row: Row) -> str:
    serial = row["serial_percent"] / 100
    return f"{1 / (serial + (1 - serial) / min(_CORES, row['ants'])):.0f}"
