"""This module gathers from a series' records where it came from, and how to repeat it.

A series is one study carried out once.
"""

import hashlib
import shlex

from mmas_bench.analysis.samples import grouped
from mmas_bench.contenders.catalogue import traits_of, traits_of_program
from mmas_bench.records.record import InstanceFacts, Record
from mmas_results.provenance import Provenance


def provenance_of(series: list[Record]) -> Provenance:
    """Return the facts about the series' study, host, build and programs."""
    first = series[0]
    starts = sorted(record.started for record in series if record.started)
    program_hashes: dict[str, str | None] = {}
    file_hashes: dict[str, dict[str, str]] = {}
    for record in series:
        contender = record.settings.contender
        if record.program:
            digest = record.program.get("sha256")
            program_hashes[contender] = str(digest) if digest else None
        if len(record.file_hashes) > 1:
            file_hashes.setdefault(contender, {}).update(record.file_hashes)
    instances = {record.instance.name: record.instance for record in series}
    by_row = grouped(instances.values(), lambda instance: instance.row_name)
    return Provenance(
        study=first.study,
        study_text=first.study_text,
        series=first.series,
        command=_command_to_repeat(series),
        runs=len(series),
        failed_runs=sum(record.status != "ok" for record in series),
        seeds=tuple(sorted({record.settings.seed for record in series})),
        started=(starts[0], starts[-1]) if starts else None,
        hosts=tuple(dict.fromkeys(record.host.name for record in series)),
        cpu=first.host.cpu,
        physical_cores=first.host.physical_cores,
        logical_cores=first.host.logical_cores,
        usable_cores=first.host.usable_cores,
        system=first.host.system,
        python=first.host.python,
        governors=tuple(dict.fromkeys(record.governor for record in series if record.governor)),
        turbo_states=tuple(
            dict.fromkeys(record.turbo for record in series if record.turbo is not None)
        ),
        version=first.build.version,
        commit=first.build.commit,
        compiler=first.build.compiler,
        flags=first.build.flags,
        instance_hashes={row[0].row_name: _content_hash(row) for row in by_row},
        set_sizes={row[0].row_name: len(row) for row in by_row if row[0].set_name},
        program_hashes=program_hashes,
        file_hashes=file_hashes,
    )


def _content_hash(instances: list[InstanceFacts]) -> str:
    """Return the hash of a single instance, or a hash of the sorted hashes of a set's instances."""
    if instances[0].set_name is None:
        return instances[0].content_hash
    hashes = sorted(instance.content_hash for instance in instances)
    return hashlib.sha256("".join(hashes).encode()).hexdigest()


def _command_to_repeat(series: list[Record]) -> str:
    """Return a shell command that runs the study again, with placeholders for the user to fill."""
    first = series[0]
    study = first.study if first.study_is_built_in else f"./{first.study}.toml"
    words = ["mmas-bench", "run", study, "--out", "results/again"]
    # The baseline is asked for even if it has no record, since it may have refused every instance.
    options = [traits_of_program(first.baseline).command_options]
    options += [traits_of(record.settings).command_options for record in series]
    for option in dict.fromkeys(options):
        words += option
    if first.split:
        words += ["--scheduler", "ADDRESS", "--split"]
    return shlex.join(words)
