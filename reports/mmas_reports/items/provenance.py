"""The table of where a series came from: its study, host, build and programs."""

import pandas as pd

from mmas_reports.conditions import UNKNOWN, host_names
from mmas_reports.report_item import ReportItem
from mmas_reports.tables.table import Table, label_column, prose_column
from mmas_results.labels import setting_value
from mmas_results.provenance import Provenance
from mmas_results.series import Series

_INSTANCE_HASH_DIGITS = 12


def provenance_item(series: Series) -> ReportItem:
    """Return the table of the facts that someone needs to repeat the series."""
    facts = _facts(series.provenance)
    columns = [label_column("Fact", facts.keys()), prose_column("Value", facts.values())]
    return ReportItem(
        name="provenance",
        tables=[Table("Provenance", columns)],
        data=pd.DataFrame({"fact": list(facts.keys()), "value": list(facts.values())}),
    )


def _facts(provenance: Provenance) -> dict[str, str]:
    """Return each fact's value by its name."""
    instances = [
        f"{name} ({digest[:_INSTANCE_HASH_DIGITS]})"
        for name, digest in provenance.instance_hashes.items()
    ]
    facts = {
        "Study": provenance.study,
        "Series": provenance.series,
        "Runs": f"{provenance.runs}, of which {provenance.failed_runs} failed",
        "Started": " to ".join(provenance.started or ()),
        "Host": host_names(provenance),
        "CPU": provenance.cpu,
        "Cores": _cores(provenance),
        "System": f"{provenance.system or UNKNOWN}, Python {provenance.python or UNKNOWN}",
        "Version": provenance.version,
        "Commit": provenance.commit,
        "Compiler": provenance.compiler,
        "Flags": provenance.flags,
        "Instances (content hash)": ", ".join(instances),
    }
    for contender, digest in provenance.program_hashes.items():
        facts[f"SHA-256 of {contender}"] = digest
    for contender, digests in provenance.file_hashes.items():
        for file, digest in digests.items():
            facts[f"SHA-256 of {contender}'s {file}"] = digest
    if provenance.governors:
        facts["Governor"] = ", then ".join(provenance.governors)
    if provenance.turbo_states:
        facts["Turbo"] = ", then ".join(map(setting_value, provenance.turbo_states))
    return {name: value or UNKNOWN for name, value in facts.items()}


def _cores(provenance: Provenance) -> str:
    """Return the counts of cores, or nothing if none is known."""
    counts = {
        "physical": provenance.physical_cores,
        "logical": provenance.logical_cores,
        "usable": provenance.usable_cores,
    }
    if not any(counts.values()):
        return ""
    return ", ".join(
        f"{count} {kind}" if count else f"{kind} {UNKNOWN}" for kind, count in counts.items()
    )
