"""This module puts the three metrics of `mmas-bench profile` into words."""

from collections.abc import Mapping
from typing import NamedTuple

from mmas_profiling.interface import L1_HIT_RATIO, THREAD_USAGE, VECTOR_INTENSITY, Reading
from mmas_reports.names import counted

_LABEL_WIDTH = 24
_TOOL_NAMES = {"perf": "perf", "vtune": "VTune"}


class _MetricFormat(NamedTuple):
    """This says how a metric is printed."""

    label: str
    number_format: str
    unit: str = ""


_METRIC_FORMATS = {
    L1_HIT_RATIO: _MetricFormat("L1 hit ratio", ".1%"),
    VECTOR_INTENSITY: _MetricFormat(
        "Vectorisation intensity", ".2f", " active lanes per vector instruction"
    ),
    THREAD_USAGE: _MetricFormat("Thread usage", ".1%"),
}


def describe_readings(readings: Mapping[str, Reading]) -> str:
    """Return each metric's value, with a line beneath it that says how it was measured."""
    lines = []
    for metric, reading in readings.items():
        label = _METRIC_FORMATS[metric].label
        if reading.value is None:
            lines.append(labelled(label, f"not measured: {reading.reason}"))
        else:
            lines.append(labelled(label, _value_text(metric, reading)))
            lines.append(labelled("", _method_text(reading)))
    return "\n".join(lines)


def labelled(label: str, text: str) -> str:
    """Return a line with the label and the text in the same columns as those of the metrics."""
    return f"{label:<{_LABEL_WIDTH}} {text}"


def _value_text(metric: str, reading: Reading) -> str:
    _, number_format, unit = _METRIC_FORMATS[metric]
    text = f"{reading.value:{number_format}}{unit}"
    low = reading.low
    without_prefetching = reading.details.get("without_prefetching")
    if without_prefetching is not None:  # A modelled hit ratio is shown as a range.
        text = f"{without_prefetching:{number_format}} to {text}"
        low = reading.details.get("without_prefetching_low")
    if low is not None and reading.high is not None:
        interval = f"{low:{number_format}} to {reading.high:{number_format}}"
        text += f" (95% confidence interval: {interval})"
    return text


def _method_text(reading: Reading) -> str:
    """Return a sentence or two that say where a value came from."""
    details = reading.details
    if "threads" in details:
        text = f"Measured from the CPU time of {counted(int(details['threads']), 'thread')}"
        if idle_threads := int(details.get("idle_threads", 0)):
            text += f", leaving out {counted(idle_threads, 'idle thread')}"
        return f"{text}."
    if "without_prefetching" in details:
        return (
            f"Simulated by the `{reading.source}` source. The low value assumes no prefetching, "
            "and the high value that no prefetch is late."
        )

    if reading.source in _TOOL_NAMES:
        text = f"Measured with hardware counters by {_TOOL_NAMES[reading.source]}"
    elif reading.modelled:
        text = f"Simulated by the `{reading.source}` source"
    else:
        text = f"Counted in a sample of the instructions by the `{reading.source}` source"
    return f"{text} ({reading.note})." if reading.note else f"{text}."
