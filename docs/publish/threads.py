"""How the kernels scale on the cores at hand, and what their serial share allows on more."""

import pandas as pd

from mmas_reports.frames import Row, rows_of
from mmas_reports.tables.cells import fixed
from mmas_reports.tables.columns import algorithm_column, count_column, estimate_column
from mmas_reports.tables.table import Caption, Table, number_column
from publish.kept import host_of, series_of
from publish.shared import cpu_name, for_each_cpu, table_by_kernel

_INSTANCE = "pr1002"
_PREDICTED_CORES = 64


def scaling() -> list[Table]:
    """Return the measured scaling on each CPU, and a prediction for many cores."""
    make_measured_tables = for_each_cpu(_measured_tables)
    return [*make_measured_tables(), _prediction_table()]


def _measured_tables(host: str) -> list[Table]:
    groups = series_of(f"{host}/table1").table1.groupby("instance", sort=False)
    frames_by_instance = {str(instance): frame for instance, frame in groups}
    title = "Speed-up over one thread"
    return [table_by_kernel(title, frames_by_instance, "thread_scaling", notes=[])]


def _prediction_table() -> Table:
    host = host_of("serial-share")
    frame = pd.concat([series_of(f"{host}/table1").main, series_of("serial-share").main])
    rows = rows_of(frame[frame["instance"] == _INSTANCE].dropna(subset="serial_percent"))
    predictions = [fixed(_amdahl_speedup(row), 0) for row in rows]
    columns = [
        algorithm_column(rows, "Kernel"),
        count_column("Iterations", rows, "iterations"),
        count_column("Ants", rows, "ants"),
        estimate_column("On 2 cores", rows, "over_one_thread"),
        estimate_column("Serial share (%)", rows, "serial_percent"),
        number_column(f"Predicted on {_PREDICTED_CORES} cores, at most", predictions),
    ]
    notes = [
        Caption(
            "The serial share is the CPU time outside the parallel region, as a share of all CPU "
            "time, on two threads."
        ),
        Caption(
            "The prediction is Amdahl's law for that share, with no more cores at work than there "
            "are ants. It is not verified, and leaves out barriers, uneven loads and memory."
        ),
        Caption(
            "The prediction for focused is thus for 32 cores. Its first population likewise has "
            "work for about 32. Its constants were tuned on this instance, among others."
        ),
    ]
    return Table(f"{cpu_name(host)}. Speed-up over one thread on {_INSTANCE}", columns, notes)


def _amdahl_speedup(row: Row) -> float:
    serial_share: float = row["serial_percent"] / 100
    busy_cores: int = min(_PREDICTED_CORES, row["ants"])
    return 1 / (serial_share + (1 - serial_share) / busy_cores)
