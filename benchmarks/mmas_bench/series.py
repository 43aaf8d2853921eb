"""What the records of one series share, and what may join a folder's records."""

import hashlib
import json
import uuid
from collections.abc import Callable, Iterable

from mmas_bench.best_tours import with_tour_if_best
from mmas_bench.host import describe_host
from mmas_bench.plan import Plan
from mmas_bench.records import SCHEMA, Journal, Warn
from mmas_bench.runs import Json
from mmas_core import InputError, build_info

Aspects = dict[str, Callable[[Json], object]]

SAME_SERIES: Aspects = {
    "another host": lambda record: record["host"],
    "another build": lambda record: record["build"],
    "another study, other instances or another baseline": lambda record: record.get("plan_sha256"),
    "a split study": lambda record: record.get("split", False),
}


def new_header(plan: Plan) -> Json:
    """On the host that will do the runs."""
    work = [
        [run.describe(), plan.contenders[run.settings.contender].identity()] for run in plan.runs
    ]
    return {
        "schema": SCHEMA,
        "series": uuid.uuid4().hex[:12],
        "study": plan.study.name,
        "study_text": plan.study.text,
        "study_is_built_in": plan.study.is_built_in,
        "split": False,
        "plan_sha256": hashlib.sha256(json.dumps(work).encode()).hexdigest(),
        "planned": len(plan.runs),
        "baseline": plan.baseline,
        "host": describe_host(),
        "build": build_info(),
    }


def difference(header: Json, others: Iterable[Json], aspects: Aspects) -> str | None:
    """The first aspect in which one of the others differs."""
    listed = list(others)
    differing = (
        name for name, of in aspects.items() if any(of(other) != of(header) for other in listed)
    )
    return next(differing, None)


def check_joinable(header: Json, earlier: list[Json], aspects: Aspects) -> None:
    if cause := difference(header, earlier, aspects):
        raise InputError(f"the output folder holds runs from {cause}: choose a new --out")


def continued(header: Json, earlier: list[Json], aspects: Aspects) -> Json:
    """The header for runs that continue the earlier ones' series."""
    header = header | {"series": earlier[0]["series"]} if earlier else header
    check_joinable(header, earlier, aspects | {"several series": lambda record: record["series"]})
    return header


def record_run(
    journal: Journal, header: Json, plan: Plan, index: int, outcome: Json, warn: Warn
) -> None:
    run = plan.runs[index]
    program = plan.contenders[run.settings.contender].identity()
    record = {**header, "index": index, **run.describe(), "program": program, **outcome}
    journal.append(with_tour_if_best(record, run.instance, journal.records))
    if outcome["status"] != "ok":
        warn(f"{run.settings.contender} failed on {run.instance.name}: {outcome['reason']}")
